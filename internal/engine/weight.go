package engine

import (
	"math"

	"github.com/starling-graph/starling/internal/engine/incremental"
)

// maxWeightError is how far the held m may be from the graph's, as a share of it.
const maxWeightError = 0.2

// A totalWeight is modularity's m. Every edge changes it, and with it every cluster's term, so moves
// are judged by a value that is held from one full run to the next, unless it goes too stale.
type totalWeight struct {
	held float64
	// A census gives m exactly. Until the next, m keeps its ratio to the weight of all edges,
	// or to that of the core if the census left out a crowd of tiny components.
	ratio  float64
	ofCore bool
}

// newTotalWeight takes m from a census of the graph that the totals describe.
func newTotalWeight(census incremental.Census, t incremental.Totals) totalWeight {
	const rounding = 1e-6
	m := census.TotalWeight
	w := totalWeight{held: m, ratio: 1}
	if 2*m < t.Scored.Volume*(1-rounding) {
		w.ofCore = t.Core.Volume > 0
		w.ratio = m / w.of(t)
	}
	return w
}

// of returns m for the graph that the totals describe.
func (w totalWeight) of(t incremental.Totals) float64 {
	switch {
	case !w.ofCore:
		return w.ratio * t.Scored.Volume / 2
	case t.Core.Volume > 0:
		return min(w.ratio*t.Core.Volume, t.Scored.Volume) / 2
	default:
		return t.Scored.Volume / 2
	}
}

// checkWeight renews the held m if it is too far from that of the main level's totals.
func (e *Engine) checkWeight() {
	if m := e.weight.of(e.levels[0].Totals()); math.Abs(e.weight.held-m) > m*maxWeightError {
		e.weight.held = m
		e.setFunctions()
	}
}

func (e *Engine) setFunctions() {
	for i, l := range e.levels {
		l.SetFunction(e.options.function(i, e.lambda, e.weight.held))
	}
}
