//go:build linux

// Speed measures Starling beside its peers, and writes the results into docs/benchmarks.md.
// Run it from the root of the checkout.
package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/pflag"
)

// The sizes at which the targets are set, in edges.
const (
	smallSize   = 1_000_000
	mainSize    = 10_000_000
	hugeSize    = 100_000_000
	backlogSize = 3_000_000

	edgesPerVertex = 10
)

// A part measures its peers itself, so that each ratio comes from one run.
type part struct {
	name    string
	measure func(*suite, context.Context) error
}

func parts() []part {
	return []part{
		{"full", (*suite).full}, {"files", (*suite).files}, {"epochs", (*suite).epochs}, {"shapes", (*suite).shapes},
		{"backlog", (*suite).backlog}, {"decoding", (*suite).decoding}, {"live", (*suite).live}, {"window", (*suite).window},
		{"ids", (*suite).ids}, {"shards", (*suite).shards}, {"huge", (*suite).huge}, {"huge-live", (*suite).hugeLive},
	}
}

type suite struct {
	scratch, docs, python string
	only, graphFiles      []string
	brokers               []string
	scale                 float64
	limit                 time.Duration

	work    string // a folder that lasts as long as one part
	results results
}

func main() {
	log.SetFlags(log.Ltime)
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	err := parseFlags().run(ctx)
	stop()
	if err != nil {
		log.Fatal(err)
	}
}

func parseFlags() *suite {
	var s suite
	var names []string
	for _, p := range parts() {
		names = append(names, p.name)
	}
	pflag.StringSliceVar(&s.only, "only", names, "The `parts` to run. With --only= it just rewrites the page.")
	pflag.Float64Var(&s.scale, "scale", 1, "Multiply every size and rate by this `factor`, from 0.01.")
	pflag.DurationVar(&s.limit, "limit", 20*time.Minute, "Give up on a part after this `time`.")
	pflag.StringVar(&s.scratch, "scratch", filepath.Join(os.TempDir(), "starling-bench"), "The `folder` for graphs and results.json.")
	pflag.StringVar(&s.docs, "docs", "docs", "The `folder` of benchmarks.md. If empty, the tables are only printed.")
	pflag.StringVar(&s.python, "python", "python3", "The `interpreter` that has bench/speed/requirements.txt.")
	pflag.StringSliceVar(&s.brokers, "brokers", nil, "Use these `addresses` instead of starting Apache Kafka.")
	pflag.Usage = func() {
		fmt.Fprintf(os.Stderr, "Usage: go run ./bench/speed [FLAG]... [GRAPH FILE]...\n\n%s", pflag.CommandLine.FlagUsages())
	}
	pflag.Parse()
	s.graphFiles = pflag.Args()
	return &s
}

// run goes on after a part that fails, and keeps the results of the others.
func (s *suite) run(ctx context.Context) error {
	if err := s.prepare(ctx); err != nil {
		return err
	}
	var failures []error
	for _, p := range parts() {
		if !slices.Contains(s.only, p.name) {
			continue
		}
		if err := s.runPart(ctx, p); err != nil {
			log.Printf("%s: %v", p.name, err)
			failures = append(failures, fmt.Errorf("part %s failed", p.name))
		}
		if ctx.Err() != nil {
			return errors.New("interrupted; the finished parts are kept")
		}
	}
	return errors.Join(append(failures, s.report(ctx))...)
}

// prepare finds the mistakes that would otherwise show after minutes, and builds Starling.
func (s *suite) prepare(ctx context.Context) error {
	for _, name := range s.only {
		if !slices.ContainsFunc(parts(), func(p part) bool { return p.name == name }) {
			return fmt.Errorf("--only: there is no part %q; see --help", name)
		}
	}
	if !(s.scale >= 0.01 && s.scale <= 10) {
		return fmt.Errorf("--scale is %v; it must be from 0.01 to 10", s.scale)
	}
	if _, err := os.Stat(peersScript); err != nil {
		return fmt.Errorf("run this from the root of the checkout: %w", err)
	}
	for _, path := range s.graphFiles {
		if _, err := os.Stat(path); err != nil {
			return err
		}
	}
	const probe = "import importlib.metadata as m; [m.version(p) for p in ('networkit', 'igraph', 'matplotlib')]"
	if _, err := output(ctx, s.python, "-c", probe); err != nil {
		return fmt.Errorf("--python must name an interpreter with bench/speed/requirements.txt installed: %w", err)
	}
	if err := errors.Join(os.MkdirAll(s.scratch, 0o755), s.results.load(s.resultsFile())); err != nil || len(s.only) == 0 {
		return err
	}
	_, err := output(ctx, "go", "build", "-o", s.binary(), "./cmd/starling")
	return err
}

func (s *suite) runPart(ctx context.Context, p part) (err error) {
	ctx, cancel := context.WithTimeoutCause(ctx, s.limit, fmt.Errorf("it took longer than --limit %v", s.limit))
	defer cancel()
	if s.work, err = os.MkdirTemp(s.scratch, p.name+"-"); err != nil {
		return err
	}
	defer os.RemoveAll(s.work)

	log.Printf("%s: starting", p.name)
	began, conditions := time.Now(), observeConditions(ctx)
	if err := p.measure(s, ctx); ctx.Err() != nil {
		return context.Cause(ctx)
	} else if err != nil {
		return err
	}
	log.Printf("%s: done in %v", p.name, time.Since(began).Round(time.Second))
	s.results.Conditions[p.name] = conditions
	return s.results.save(s.resultsFile())
}

func (s *suite) scaled(size int) int { return int(float64(size) * s.scale) }
func (s *suite) binary() string      { return filepath.Join(s.scratch, "starling") }
func (s *suite) resultsFile() string { return filepath.Join(s.scratch, "results.json") }

// environment is this process's without Starling's settings, which would change what is measured.
func environment() []string {
	return slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "STARLING_") })
}
