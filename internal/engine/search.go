package engine

import (
	"context"

	"github.com/starling-graph/starling/algo"
	"github.com/starling-graph/starling/internal/engine/incremental"
)

// clearModularityGain is what another λ must add to the modularity to replace the one in use.
// Runs on nearly the same graph differ by less.
const clearModularityGain = 0.02

// A solution is what a full run found.
type solution struct {
	*algo.Result
	floor *float64 // the paper's objective, where its guarantee holds
}

// searchMain clusters the main level afresh. An automatic λ stays at the one in use, unless another is clearly better.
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
		if best.Modularity < same.Modularity+clearModularityGain {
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

// offerTo has c take what is clearly better. No stability is worth a score below the paper's,
// and since adoption never lowers the score, it is enough to look beforehand.
func (s solution) offerTo(ctx context.Context, c *incremental.Clustering) (*incremental.Plan, error) {
	if s.floor != nil && c.Totals().Scored.Score(c.Function) < *s.floor {
		return c.AdoptAll(s.Cluster), nil
	}
	return c.Adopt(ctx, s.Cluster)
}
