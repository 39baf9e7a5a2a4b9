package engine

import (
	"context"

	"github.com/starling-graph/starling/algo"
	"github.com/starling-graph/starling/internal/engine/incremental"
	"github.com/starling-graph/starling/internal/objective"
)

// What another λ must gain to replace the one in use, in units of modularity.
const (
	// clearModularityGain is more than runs on nearly the same graph differ by.
	clearModularityGain = 0.02
	// clearBalancedGain is lower, since that gain is net of what the other clusters cost.
	clearBalancedGain = 0.01
	// moveCost is added, at stability 1, if every vertex has to move for it: about what their tolls come to.
	moveCost = 0.03
)

// A solution is what a full run found.
type solution struct {
	*algo.Result
	floor *float64 // the paper's objective, where its guarantee holds
}

// searchMain clusters the main level afresh. An automatic λ stays at the one in use, unless another pays.
func (b *builder) searchMain(ctx context.Context, current []int32) (solution, error) {
	g, o := b.frozen(), b.options.search(0, nil)
	best, err := algo.Cluster(ctx, g, o)
	if err != nil {
		return solution{}, err
	}
	if b.lambda != nil && *b.lambda != best.Lambda {
		same, err := algo.Cluster(ctx, g, at(o, *b.lambda))
		if err != nil {
			return solution{}, err
		}
		if !b.pays(best, same, current) {
			best = same
		}
	}
	guaranteed := o.Objective == algo.Normalized && best.Lambda >= 0 && best.Lambda <= 1 && o.MaxClusterSize == 0 && o.MinClusterSize <= 1
	if !guaranteed || current == nil {
		return solution{Result: best}, nil
	}
	o.Algorithm = algo.Paper
	paper, err := algo.Cluster(ctx, g, at(o, best.Lambda))
	if err != nil {
		return solution{}, err
	}
	return solution{best, &paper.Objective}, nil
}

// pays reports whether a fresh result at another λ is so much better than one at the λ in use
// that it is worth the further moves from the current labels.
func (b *builder) pays(other, same *algo.Result, current []int32) bool {
	moves := max(incremental.Distance(current, other.Cluster)-incremental.Distance(current, same.Cluster), 0)
	cost := b.options.Stability * moveCost * float64(moves) / float64(max(b.census.Vertices, 1))
	if b.options.Algo.Objective == algo.Balanced {
		sameAtOther := same.Score + (other.Lambda-same.Lambda)*float64(same.Clusters)
		return (other.Score-sameAtOther)/objective.Mu >= clearBalancedGain+cost
	}
	// Unlike Measures.Modularity, this score has an m that no crowd of tiny components dilutes.
	modularity := func(r *algo.Result) float64 {
		return algo.Measure(b.frozen(), r.Cluster, algo.Options{Objective: algo.Modularity, Threads: 1}).Score
	}
	return modularity(other)-modularity(same) >= clearModularityGain+cost
}

// offerTo has c take what is clearly better. No stability is worth a score below the paper's,
// and since adoption never lowers the score, it is enough to look beforehand.
func (s solution) offerTo(ctx context.Context, c *incremental.Clustering) (*incremental.Plan, error) {
	if s.floor != nil && c.Totals().Scored.Score(c.Function) < *s.floor {
		return c.AdoptAll(s.Cluster), nil
	}
	return c.Adopt(ctx, s.Cluster)
}
