package pipeline

import (
	"context"
	"time"

	"github.com/starling-graph/starling/internal/engine"
)

// fullRuns does the engine's full runs in the background, one at a time.
type fullRuns struct {
	interval  time.Duration
	slot      chan struct{} // taken while it has a snapshot
	began     time.Time     // of the latest run, or of the term
	running   bool
	unbounded bool // the last epoch had no bound, or one that it has outgrown
	frozen    *engine.Run
	finished  chan *engine.Run
}

func newFullRuns(interval time.Duration, slot chan struct{}) fullRuns {
	return fullRuns{interval: interval, slot: slot, began: time.Now(), finished: make(chan *engine.Run, 1)}
}

func (r *fullRuns) due(e *engine.Engine) bool {
	return !r.running && e.Stale() && (r.unbounded || e.Drifted() || time.Since(r.began) >= r.interval)
}

// freezeIfDue copies the graph for a run if one is needed. The engine has the loan of
// the graph that its last epoch describes.
func (r *fullRuns) freezeIfDue(e *engine.Engine) {
	if !r.due(e) {
		return
	}
	select {
	case r.slot <- struct{}{}:
		r.running, r.began = true, time.Now()
		r.frozen = e.Recompute()
	default: // another graph's run has the spare cores
	}
}

// abandon frees the slot of a run that was frozen but never started.
func (r *fullRuns) abandon() {
	if r.frozen != nil {
		<-r.slot
	}
}

// start sets a frozen run going, if there is one.
func (r *fullRuns) start(ctx context.Context) {
	run := r.frozen
	if run == nil {
		return
	}
	r.frozen = nil
	go func() {
		defer func() { <-r.slot }()
		if run.Do(ctx) == nil { // it fails only when the term has ended
			r.finished <- run
		}
	}()
}

// finish notes that the run was received, and returns how long it took.
func (r *fullRuns) finish() time.Duration {
	r.running = false
	return time.Since(r.began)
}
