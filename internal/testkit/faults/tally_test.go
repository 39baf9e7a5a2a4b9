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

// Totals that a tally keeps beside the count of each fault.
const (
	kills          = "total: kills"
	brokerRestarts = "total: broker restarts"
	leaderChanges  = "total: changes of partition leaders"
)

// A tally gathers the figures of a round.
type tally struct {
	mu     sync.Mutex
	counts map[string]int
	times  map[string][]time.Duration
}

func newTally() *tally {
	return &tally{counts: make(map[string]int), times: make(map[string][]time.Duration)}
}

func (t *tally) count(what string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.counts[what]++
}

// time notes how long publishing paused. Only scenarios at default settings are telling.
func (t *tally) time(cause string, p plan, took time.Duration) {
	if !p.defaults {
		return
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	row := cause + ", " + p.String()
	t.times[row] = append(t.times[row], took)
}

func (t *tally) String() string {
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
