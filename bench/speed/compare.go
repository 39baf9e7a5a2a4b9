//go:build linux

package main

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"log"
	"path/filepath"
	"time"

	"github.com/starling-graph/starling/internal/message"
)

const peersScript = "bench/speed/peers.py"

// A method is a way to cluster a graph from scratch.
type method string

const (
	paper      method = "paper"
	standard   method = "default"
	oneThread  method = "default, one thread"
	atFixed    method = "normalized, given λ"
	modularity method = "modularity"
	plm        method = "PLM"
	leiden     method = "Leiden"
)

func allMethods() []method {
	return []method{paper, standard, oneThread, atFixed, modularity, plm, leiden}
}

// A timing is one method's result on one graph.
type timing struct {
	message.Measures
	Seconds     float64 `json:"seconds"` // from the graph in memory to the partition
	ReadSeconds float64 `json:"read_seconds"`
	// WallSeconds run from the file to the output, without a report. Only the default has them.
	WallSeconds float64 `json:"wall_seconds"`
	PeakBytes   float64 `json:"peak_bytes"`
}

// A comparison holds the methods' results on one graph.
type comparison struct {
	Graph           string
	Vertices, Edges int
	Timings         map[method]timing
}

func (s *suite) full(ctx context.Context) error {
	return s.comparePlanted(ctx, &s.results.Full, allMethods(), smallSize, mainSize)
}

// huge leaves out the runs that would take longest or say least.
func (s *suite) huge(ctx context.Context) error {
	return s.comparePlanted(ctx, &s.results.Huge, []method{paper, standard, plm}, hugeSize)
}

func (s *suite) comparePlanted(ctx context.Context, into *[]comparison, methods []method, sizes ...int) error {
	all, err := collect(sizes, func(size int) (comparison, error) {
		g, err := s.cachedGraph(s.scaled(size))
		if err != nil {
			return comparison{}, err
		}
		return s.compare(ctx, g, methods)
	})
	if err == nil {
		*into = all
	}
	return err
}

// files keeps the earlier results if no file is named.
func (s *suite) files(ctx context.Context) error {
	all, err := collect(s.graphFiles, func(path string) (comparison, error) {
		g, _, err := s.importGraph(path)
		if err != nil {
			return comparison{}, err
		}
		return s.compare(ctx, g, allMethods())
	})
	if len(all) == 0 {
		return err
	}
	epochs, err := collect(s.graphFiles, func(path string) (epochCost, error) { return s.replayFile(ctx, path) })
	if err == nil {
		s.results.Files, s.results.FileEpochs = all, epochs
	}
	return err
}

// collect returns every input's result, or none.
func collect[In, Out any](inputs []In, measure func(In) (Out, error)) (all []Out, err error) {
	for _, input := range inputs {
		result, err := measure(input)
		if err != nil {
			return nil, err
		}
		all = append(all, result)
	}
	return all, nil
}

func (s *suite) compare(ctx context.Context, g graph, methods []method) (comparison, error) {
	c := comparison{Graph: g.name, Timings: map[method]timing{}}
	for _, m := range methods {
		t, err := fastest(func() (timing, error) { return s.cluster(ctx, g, m) })
		if err != nil {
			return c, err
		}
		if c.Edges == 0 {
			c.Vertices, c.Edges = t.Vertices, t.Edges
		} else if t.Edges != c.Edges {
			return c, fmt.Errorf("%s saw %d edges, and %s saw %d", m, t.Edges, methods[0], c.Edges)
		}
		log.Printf("%s, %s edges, %s: %s, modularity %.4f, %s",
			g.name, count(t.Edges), m, duration(t.Seconds), t.Modularity, mebibytes(t.PeakBytes))
		c.Timings[m] = t
	}
	return c, nil
}

// fastest takes the best of up to three runs, and starts none after five seconds.
func fastest(run func() (timing, error)) (best timing, err error) {
	for i, began := 0, time.Now(); i < 3 && time.Since(began) < 5*time.Second; i++ {
		t, err := run()
		if err != nil {
			return t, err
		}
		if i == 0 || t.Seconds < best.Seconds {
			best = t
		}
	}
	return best, nil
}

func (s *suite) cluster(ctx context.Context, g graph, m method) (t timing, err error) {
	if m == plm || m == leiden {
		var stdout bytes.Buffer
		if t.PeakBytes, err = peakOf(ctx, &stdout, s.python, peersScript, string(m), g.text()); err != nil {
			return t, err
		}
		err = json.Unmarshal(stdout.Bytes(), &t)
		return t, err
	}
	command := []string{s.binary(), "cluster", g.text()}
	switch m {
	case paper:
		command = append(command, "--algorithm=paper")
	case oneThread:
		command = append([]string{"env", "GOMAXPROCS=1"}, command...)
	case atFixed:
		command = append(command, "--lambda=-0.2")
	case modularity:
		command = append(command, "--objective=modularity")
	}
	report := filepath.Join(s.work, "report.json")
	if t.PeakBytes, err = peakOf(ctx, nil, command[0], append(command[1:], "--report", report)...); err != nil {
		return t, err
	}
	if err := readJSON(report, &t); err != nil || m != standard {
		return t, err
	}
	began := time.Now()
	t.PeakBytes, err = peakOf(ctx, nil, command[0], command[1:]...)
	t.WallSeconds = time.Since(began).Seconds()
	return t, err
}
