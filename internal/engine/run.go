package engine

import (
	"context"
	"runtime"
	"slices"

	"github.com/starling-graph/starling/algo"
	"github.com/starling-graph/starling/internal/engine/incremental"
	"github.com/starling-graph/starling/snapshot"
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
	input      runInput

	lambda float64
	done   bool // Do has succeeded
	bound  *float64
	census *incremental.Census // nil if only the bound was wanted, and once it is adopted
	totals incremental.Totals  // of the snapshot
	plans  []*incremental.Plan // for the last so many levels
}

// runInput is the size of the graph, and must not outlive Do.
type runInput struct {
	graph  func() *snapshot.Frozen
	hubs   *incremental.HubFilter
	labels [][]int32 // of each live level; nil if only the bound is wanted
}

// Recompute freezes the graph for a full run. Call it right after an Epoch, and not again
// until that run has been offered.
func (e *Engine) Recompute() *Run {
	in := runInput{graph: e.graph.FreezeShared()}
	if e.drift.changes > 0 && e.options.Algo.Algorithm == algo.Refined {
		for _, l := range e.levels {
			in.labels = append(in.labels, slices.Clone(l.Labels()))
		}
		if e.hubs != nil {
			in.hubs = e.hubs.Clone()
		}
	}
	r := &Run{options: e.options, epoch: e.epoch, generation: e.generation, input: in, lambda: e.lambda, totals: e.levels[0].Totals()}
	r.options.Algo.Threads = max(runtime.GOMAXPROCS(0)-1, 1)
	e.drift, e.bound.current, e.running = drift{}, true, true
	return r
}

// Do does the run's work, once, on any goroutine. It touches nothing live, and leaves a core free.
func (r *Run) Do(ctx context.Context) error {
	in, g := r.input, (*algo.Graph)(r.input.graph())
	r.input = runInput{}
	if in.hubs != nil {
		in.hubs.Graph = frozen{g}
	}
	if in.labels != nil {
		if err := r.plan(ctx, withoutHubs(g, in.hubs), in.labels); err != nil {
			return err
		}
	}
	if !r.options.NoBound {
		bound, err := algo.UpperBound(ctx, g, r.options.search(0, &r.lambda))
		if err != nil {
			return err
		}
		r.bound = &bound
	}
	r.done = true
	return nil
}

func (r *Run) plan(ctx context.Context, g *algo.Graph, levels [][]int32) error {
	b := builder{
		options: r.options, graph: frozen{g}, frozen: func() *algo.Graph { return g },
		census: incremental.TakeCensus(frozen{g}), lambda: new(r.lambda),
	}
	for _, labels := range levels {
		fresh, err := b.search(ctx, labels)
		if err != nil {
			return err
		}
		plan, err := fresh.offerTo(ctx, b.push(labels))
		if err != nil {
			return err
		}
		r.plans = append(r.plans, plan)
	}
	r.lambda, r.census = *b.lambda, new(b.census)
	return nil
}

// Offer hands over a run after its Do. The next epochs adopt what is still clearly better.
func (e *Engine) Offer(r *Run) {
	if !r.done { // its work is still to be done
		e.drift.changes++
		e.bound.current, e.running = false, false
		return
	}
	e.offered = r
}

// adopt goes on with the offered run, for a budget of edge ends at each level.
func (e *Engine) adopt(budget int) {
	r := e.offered
	if r == nil {
		return
	}
	if r.generation != e.generation { // a rebuild has seen a later graph than the run has
		r.census, r.plans = nil, nil
	}
	if r.census != nil {
		e.adoptParameters(r)
	}
	if r.lambda == e.lambda {
		e.bound.value, e.bound.epoch, e.bound.lambda = r.bound, r.epoch, r.lambda
	}
	for ; len(r.plans) > 0; r.plans = r.plans[1:] {
		i := len(e.levels) - len(r.plans)
		done := e.levels[i].Follow(r.plans[0], budget)
		e.improve(i + 1)
		if !done {
			return
		}
	}
	e.offered, e.running = nil, false
}

// adoptParameters takes over a run's λ and what its census found.
func (e *Engine) adoptParameters(r *Run) {
	e.lambda, e.weight = r.lambda, newTotalWeight(*r.census, r.totals)
	for _, l := range e.levels {
		l.SetTinyLimit(r.census.TinyLimit)
	}
	e.setFunctions()
	e.checkWeight()
	r.census = nil
}
