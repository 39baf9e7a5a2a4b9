//go:build linux

package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"runtime"
	"slices"
	"strings"
	"time"
)

// results hold the latest run of each part. A part sets its field only when it succeeds.
type results struct {
	Conditions map[string]conditions // by part

	Full, Files, Huge []comparison
	Epochs            []epochCost // on the small graph, then on the main one
	Backlog           []backlogTimes
	FileEpochs        []epochCost
	Shapes            shapeCosts
	Decoding          *decodingTimes
	IDs               []idCost
	Shards            *shardFigures
	Live, HugeLive    *liveFigures
	Window            *windowFigures
}

// conditions say where and on what a part ran.
type conditions struct {
	Machine, Commit, Date string
}

func observeConditions(ctx context.Context) conditions {
	commit, err := output(ctx, "git", "rev-parse", "--short", "HEAD")
	if err != nil {
		commit = "unknown"
	}
	return conditions{
		Machine: fmt.Sprintf("%s, %d cores, %.0f GiB, Linux, %s", procField("/proc/cpuinfo", "model name"),
			runtime.NumCPU(), procBytes("/proc/meminfo", "MemTotal")/(1<<30), runtime.Version()),
		Commit: strings.TrimSpace(commit), Date: time.Now().Format(time.DateOnly),
	}
}

func (r *results) load(path string) error {
	r.Conditions = map[string]conditions{}
	if err := readJSON(path, r); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

func (r *results) save(path string) error {
	data, err := json.MarshalIndent(r, "", "  ")
	if err != nil {
		return err
	}
	return os.WriteFile(path, data, 0o644)
}

func readJSON(path string, into any) error {
	data, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	if err := json.Unmarshal(data, into); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

// A spread summarises times, in seconds.
type spread struct {
	Count                  int
	Mean, Median, P99, Max float64
}

func spreadOf(seconds []float64) spread {
	sorted := slices.Sorted(slices.Values(seconds))
	n, sum := len(sorted), 0.0
	for _, x := range sorted {
		sum += x
	}
	rank := func(percent int) float64 { return sorted[(n*percent+99)/100-1] }
	return spread{Count: n, Mean: sum / float64(n), Median: rank(50), P99: rank(99), Max: rank(100)}
}
