package daemon

import (
	"context"
	"time"

	"github.com/starling-graph/starling/internal/engine"
)

// A recomputer runs the engine's full runs in the background, one at a time.
type recomputer struct {
	interval  time.Duration
	began     time.Time // of the latest run, or of the term
	running   bool
	unbounded bool // the last epoch had no bound, or one that it has outgrown
	frozen    *engine.Run
	finished  chan *engine.Run
}

func newRecomputer(interval time.Duration) recomputer {
	return recomputer{interval: interval, began: time.Now(), finished: make(chan *engine.Run, 1)}
}

// freezeIfDue copies the graph for a run if one is needed. The caller holds the state,
// and the engine's last epoch describes the graph.
func (r *recomputer) freezeIfDue(e *engine.Engine) {
	if r.running || !e.Stale() || !r.unbounded && !e.Drifted() && time.Since(r.began) < r.interval {
		return
	}
	r.running, r.began = true, time.Now()
	r.frozen = e.Recompute()
}

// start sets a frozen run going, if there is one.
func (r *recomputer) start(ctx context.Context) {
	run := r.frozen
	if r.frozen = nil; run == nil {
		return
	}
	go func() {
		if run.Do(ctx) == nil { // it fails only when the term has ended
			r.finished <- run
		}
	}()
}

// finish notes that the run was received, and returns how long it took.
func (r *recomputer) finish() time.Duration {
	r.running = false
	return time.Since(r.began)
}
