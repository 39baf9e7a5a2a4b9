//go:build linux

package faults

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"text/tabwriter"
	"time"
)

// Counts that are kept beside the count of each fault.
const (
	kills           = "total: kills"
	brokerRestarts  = "total: broker restarts"
	quotas          = "total: spells under a quota"
	brokerThrottles = "total: writes that a broker throttled"
	partialCommits  = "total: commits of a part of an epoch"
	leaderChanges   = "total: changes of partition leaders"
)

// totals are the figures of a round.
type totals struct {
	mu     sync.Mutex
	counts map[string]int
	times  map[string][]time.Duration
}

func newTotals() *totals {
	return &totals{counts: make(map[string]int), times: make(map[string][]time.Duration)}
}

func (t *totals) count(what string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.counts[what]++
}

// time notes how long publishing paused. Only scenarios at default settings are telling.
func (t *totals) time(cause string, p plan, took time.Duration) {
	if !p.defaults {
		return
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	row := cause + ", " + p.String()
	t.times[row] = append(t.times[row], took)
}

func (t *totals) String() string {
	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	for _, what := range slices.Sorted(maps.Keys(t.counts)) {
		fmt.Fprintf(table, "%s\t%d\n", what, t.counts[what])
	}
	if len(t.times) > 0 {
		fmt.Fprint(table, "\nUntil the next epoch record, at default settings\truns\tmedian\tlongest\n")
	}
	for _, row := range slices.Sorted(maps.Keys(t.times)) {
		times := slices.Sorted(slices.Values(t.times[row]))
		fmt.Fprintf(table, "%s\t%d\t%.1f s\t%.1f s\n", row, len(times), times[len(times)/2].Seconds(), slices.Max(times).Seconds())
	}
	table.Flush()
	return text.String()
}
