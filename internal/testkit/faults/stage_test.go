//go:build linux

package faults

import (
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cespare/xxhash/v2"
)

// A stage is a cluster on which scenarios play side by side.
type stage struct {
	cluster
	totals *totals

	calm    atomic.Bool // the cluster has made all its trouble
	settled sync.Map    // by running scenario, when it was last up to date
}

// perform plays the plans while the cluster makes trouble the given number of times.
func perform(t *testing.T, c cluster, troubles int, totals *totals, plans []plan) {
	st := &stage{cluster: c, totals: totals}
	var running sync.WaitGroup
	defer running.Wait()
	for _, p := range plans {
		p.faults = slices.DeleteFunc(p.faults, func(f fault) bool { return !strings.Contains(f.name, *only) })
		if len(p.faults) == 0 {
			continue
		}
		st.settled.Store(p.String(), time.Time{})
		running.Go(func() {
			defer st.settled.Delete(p.String())
			t.Run(p.String(), func(t *testing.T) { play(t, p, st, *seed^xxhash.Sum64String(t.Name())) })
		})
	}

	defer st.calm.Store(true)
	random := rand.New(rand.NewPCG(*seed, 2))
	for round := range troubles {
		st.awaitRecovery()
		time.Sleep(time.Duration(random.Int64N(int64(2 * time.Second))))
		c.trouble(round, totals)
	}
}

// awaitRecovery keeps a slow machine from spending all its time on restarts. It ends,
// since a scenario that does not recover fails.
func (st *stage) awaitRecovery() {
	since := time.Now()
	for waiting := true; waiting; time.Sleep(50 * time.Millisecond) {
		waiting = false
		for _, at := range st.settled.Range {
			waiting = waiting || at.(time.Time).Before(since)
		}
	}
}
