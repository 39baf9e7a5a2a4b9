package engine

import (
	"context"

	"github.com/starling-graph/starling/algo"
	"github.com/starling-graph/starling/internal/engine/incremental"
	"github.com/starling-graph/starling/snapshot"
)

// clearModularityGain is what another λ must add to the modularity to replace the one in use.
// Runs on nearly the same graph differ by less.
const clearModularityGain = 0.02

// A solution is what a full run found.
type solution struct {
	*algo.Result
	floor *float64 // the paper's objective, where its guarantee holds
}

// search clusters g afresh. An automatic λ stays at inUse, if given, unless another is clearly better.
func search(ctx context.Context, g *algo.Graph, o algo.Options, inUse *float64) (solution, error) {
	best, err := algo.Cluster(ctx, g, o)
	if err != nil {
		return solution{}, err
	}
	if inUse != nil && *inUse != best.Lambda {
		same, err := algo.Cluster(ctx, g, at(o, *inUse))
		if err != nil {
			return solution{}, err
		}
		if best.Modularity < same.Modularity+clearModularityGain {
			best = same
		}
	}
	if best.Lambda < 0 || best.Lambda > 1 || o.MaxClusterSize > 0 {
		return solution{Result: best}, nil
	}
	o.Algorithm = algo.Paper
	paper, err := algo.Cluster(ctx, g, at(o, best.Lambda))
	if err != nil {
		return solution{}, err
	}
	return solution{best, &paper.Objective}, nil
}

func at(o algo.Options, lambda float64) algo.Options {
	o.Lambda, o.AutoLambda = lambda, false
	return o
}

// offerTo has c take what is clearly better. No stability is worth a score below the paper's,
// and since adoption never lowers the score, it is enough to look beforehand.
func (f solution) offerTo(ctx context.Context, c *incremental.Clustering) (*incremental.Plan, error) {
	if f.floor != nil && c.Totals().Score(c.Function) < *f.floor {
		return c.AdoptAll(f.Cluster), nil
	}
	return c.Adopt(ctx, f.Cluster)
}

func freeze(g *snapshot.Graph) *algo.Graph { return (*algo.Graph)(g.Freeze()) }

// frozen lets package incremental read an algo.Graph.
type frozen struct{ *algo.Graph }

func (g frozen) Slots() int { return max(len(g.Offsets)-1, 0) }

func (g frozen) Neighbors(v int32) ([]int32, []float64) {
	start, end := g.Offsets[v], g.Offsets[v+1]
	if g.EdgeWeights == nil {
		return g.Graph.Neighbors[start:end], nil
	}
	return g.Graph.Neighbors[start:end], g.EdgeWeights[start:end]
}

func (g frozen) Degree(v int32) (degree float64) {
	ids, weights := g.Neighbors(v)
	if weights == nil {
		return float64(len(ids))
	}
	for _, w := range weights {
		degree += w
	}
	return degree
}

func (g frozen) VertexWeight(v int32) float64 {
	if g.VertexWeights == nil {
		return 1
	}
	return g.VertexWeights[v]
}
