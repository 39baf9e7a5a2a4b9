package distributed

import (
	"math"

	"github.com/starling-graph/starling/algo"
	"github.com/starling-graph/starling/internal/objective"
)

// A goal is the objective of the whole graph, by which each process judges its piece.
type goal struct {
	Options  algo.Options
	Evenness float64

	// Resumed says that the search goes on from a previous result. Toll is then what must be
	// gained for each vertex that leaves its cluster.
	Resumed         bool
	Stability, Toll float64
	// PreviousLambda is NaN unless the previous result tells what λ it was made at.
	PreviousLambda float64
}

func (g *goal) function() objective.Function {
	o := &g.Options
	return objective.Named(o.Objective.String(), o.Lambda, o.Resolution, o.TotalWeight)
}

func (g *goal) sums(s sums) objective.Sums {
	weight := s.Volume
	if g.Options.VertexWeight == algo.UnitWeight {
		weight = float64(s.Size)
	}
	return objective.Sums{Inside: s.Inside, Weight: weight, Volume: s.Volume, Size: int32(min(s.Size, math.MaxInt32))}
}

// fine returns the goal whose clusters those of g are made of.
func (g *goal) fine() goal {
	const fineLambda = -0.15
	fine, o := *g, &g.Options
	if o.VertexWeight == algo.DegreeWeight && o.Objective != algo.CPM && (o.AutoLambda || o.Objective == algo.Modularity || o.Lambda < fineLambda) {
		fine.Options.Objective, fine.Options.Lambda = algo.Balanced, fineLambda
	}
	fine.Options.AutoLambda = false
	return fine
}

// settleLambda takes the λ that a search has chosen, unless the previous one is close to it:
// any change of λ merges or splits many clusters.
func (g *goal) settleLambda(chosen float64) {
	const near = 0.25
	if !g.Options.AutoLambda {
		return
	}
	g.Options.Lambda, g.Options.AutoLambda = chosen, false
	if math.Abs(chosen-g.PreviousLambda) <= near*math.Abs(g.PreviousLambda) {
		g.Options.Lambda = g.PreviousLambda
	}
}

// setToll takes the daemon's price of a move: a share of what a vertex adds to the score.
func (g *goal) setToll(t objective.Totals) {
	const rate, leastShare = 0.06, 0.05
	if g.Resumed {
		f := g.function()
		rewards := f.Association*t.Association + f.Inside*t.Inside
		g.Toll = g.Stability * rate * max(t.Score(f), leastShare*rewards) / float64(t.Vertices)
	}
}
