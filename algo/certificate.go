package algo

import (
	"context"

	"github.com/starling-graph/starling/internal/unionfind"
)

// Certificate bounds what any partition of a graph can score.
type Certificate struct {
	// UpperBound is at least the highest Q^λ.
	UpperBound float64
	// ForestBound is the paper's 2M, which is at least the highest Q⁰ whatever λ is. M is the weight
	// of a maximum spanning forest in which an edge uv counts a(uv)/max(w(u), w(v)).
	ForestBound float64
}

// Certify bounds the highest Q^λ at o.Lambda, with the weights of o.VertexWeight. The bounds hold for
// all partitions, so also under a size limit or a fixed K. Objective and AutoLambda are ignored: pass
// the Lambda of the result to be judged.
func Certify(ctx context.Context, g *Graph, o Options) (Certificate, error) {
	p, err := newBoundProblem(ctx, g, o)
	if err != nil {
		return Certificate{}, err
	}
	return unlessStopped(ctx, Certificate{UpperBound: p.upperBound(o.Lambda), ForestBound: 2 * p.maximumForest()})
}

// UpperBound is the UpperBound of [Certify] alone. Its memory follows the vertices, not the edges.
func UpperBound(ctx context.Context, g *Graph, o Options) (float64, error) {
	p, err := newBoundProblem(ctx, g, o)
	if err != nil {
		return 0, err
	}
	return unlessStopped(ctx, p.upperBound(o.Lambda))
}

func newBoundProblem(ctx context.Context, g *Graph, o Options) (*problem, error) {
	if o.Contraction != nil {
		return nil, errContraction
	}
	return newProblem(ctx, g, o)
}

// maximumForest returns M by Borůvka's algorithm, which needs no list of edges. Ties may change
// the forest but not its set of weights.
func (p *problem) maximumForest() float64 {
	type edge struct {
		to     int32
		weight float64
	}
	trees := unionfind.New(p.slots())
	tree, heaviest := make([]int32, p.slots()), make([]edge, p.slots())
	var taken []float64
	for before := -1; len(taken) > before; {
		before = len(taken)
		for v := range tree {
			tree[v], heaviest[v] = trees.Root(int32(v)), edge{}
		}
		for v, own := range tree {
			if p.stoppedAt(v) {
				return 0
			}
			for i, u := range p.neighbors(int32(v)) {
				if tree[u] == own {
					continue
				}
				if w := p.edgeWeight(p.Offsets[v]+i) / max(p.weight[u], p.weight[v]); w > heaviest[own].weight {
					heaviest[own] = edge{u, w}
				}
			}
		}
		for v, e := range heaviest {
			if e.weight > 0 && trees.Join(int32(v), e.to) {
				taken = append(taken, e.weight)
			}
		}
	}
	return orderFreeSum(taken)
}
