package engine

import (
	"context"
	"runtime"
	"slices"

	"github.com/starling-graph/starling/algo"
	"github.com/starling-graph/starling/internal/engine/incremental"
)

// adoptionBudget is the number of edge ends after which an epoch leaves the rest of a run
// to the next.
const adoptionBudget = 1 << 21

// A Run starts afresh from a snapshot. It bounds the objective, and finds which of its differences
// from the live clustering are worth publishing, on a copy, so that an epoch only has to repeat those.
type Run struct {
	options    Options
	epoch      int64
	generation int
	graph      *algo.Graph
	labels     []int32 // of the live clustering; nil if only the bound is wanted

	lambda float64
	bound  *float64 // set once Do has succeeded
	plan   *incremental.Plan
}

// Recompute freezes the graph for a full run. Call it right after an Epoch, and not again
// until that run has been offered.
func (e *Engine) Recompute() *Run {
	r := &Run{options: e.options, epoch: e.epoch, generation: e.generation, graph: freeze(e.graph), lambda: e.clustering.Function.Lambda}
	if e.drift > 0 && e.options.Algo.Algorithm == algo.Refined {
		r.labels = slices.Clone(e.clustering.Labels())
	}
	r.options.Algo.Threads = max(runtime.GOMAXPROCS(0)-1, 1)
	e.drift, e.boundStale = 0, false
	return r
}

// Do does the run's work, once, on any goroutine. It touches nothing live, and leaves a core free.
func (r *Run) Do(ctx context.Context) error {
	g, labels := r.graph, r.labels
	r.graph, r.labels = nil, nil // the snapshot is the size of the graph, and must not outlive this call
	if labels != nil {
		fresh, err := search(ctx, g, r.options.Algo, &r.lambda)
		if err != nil {
			return err
		}
		r.lambda = fresh.Lambda
		r.plan, err = fresh.offerTo(ctx, incremental.New(frozen{g}, labels, r.options.incremental(r.lambda)))
		if err != nil {
			return err
		}
	}
	bound, err := algo.UpperBound(ctx, g, at(r.options.Algo, r.lambda))
	if err != nil {
		return err
	}
	r.bound = &bound
	return nil
}

// Offer hands over a run after its Do. The next epochs adopt what is still clearly better.
func (e *Engine) Offer(r *Run) {
	if r.bound == nil { // Do failed, so its work is still to be done
		e.drift, e.boundStale = e.drift+1, true
		return
	}
	e.offered = r
}

// adopt goes on with the offered run, for a budget of edge ends.
func (e *Engine) adopt(budget int) {
	r := e.offered
	if r == nil {
		return
	}
	// An epoch that clustered afresh has seen a later graph than the run has.
	current := r.generation == e.generation
	if current {
		e.clustering.Function.Lambda = r.lambda
	}
	if r.lambda == e.clustering.Function.Lambda {
		e.bound, e.boundEpoch, e.boundLambda = r.bound, r.epoch, r.lambda
	}
	if !current || r.plan == nil || e.clustering.Follow(r.plan, budget) {
		e.offered = nil
	}
}
