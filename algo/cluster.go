package algo

import (
	"context"
	"errors"
	"slices"
)

// Result is a partition with its measures.
type Result struct {
	// Cluster holds each vertex's cluster, or -1 for a vertex without edges. Clusters are numbered
	// from 0 in the order of their lowest keys, so equal partitions are equal slices.
	Cluster []int32
	Measures
}

// Cluster partitions g into connected clusters with a high Q^λ.
func Cluster(ctx context.Context, g *Graph, o Options) (*Result, error) {
	p, err := newProblem(ctx, g, o)
	if err != nil {
		return nil, err
	}
	if o.K > 0 {
		return nil, errors.New("exactly k clusters are not supported yet")
	}
	if !o.AutoLambda {
		return p.finish(p.solve(o.Lambda))
	}
	best := p.solve(0)
	for i := 1; i < 10 && o.Algorithm == Refined; i++ {
		if r := p.solve(float64(-i) / 10); r.Modularity > best.Modularity {
			best = r
		}
	}
	return p.finish(best)
}

// Refine improves the partition start at o.Lambda.
func Refine(ctx context.Context, g *Graph, start []int32, o Options) (*Result, error) {
	p, err := newProblem(ctx, g, o)
	if err != nil {
		return nil, err
	}
	if err := p.checkPartition(start); err != nil {
		return nil, err
	}
	return p.finish(p.refine(p.result(slices.Clone(start), o.Lambda)))
}

func (p *problem) solve(lambda float64) *Result {
	seed := p.paper(lambda)
	if p.options.Algorithm == Paper {
		return seed
	}
	return p.refine(seed)
}

func (p *problem) refine(start *Result) *Result {
	labels := make([]int32, len(p.order))
	for i, v := range p.order {
		labels[i] = start.Cluster[v]
	}
	s := p.newSearch()
	if p.stopped() {
		return start
	}
	for i, label := range s.improve(labels, start.Lambda) {
		start.Cluster[p.order[i]] = label
	}
	return p.result(start.Cluster, start.Lambda)
}

// finish withholds a result that was cut short.
func (p *problem) finish(r *Result) (*Result, error) {
	if err := p.ctx.Err(); err != nil {
		return nil, err
	}
	return r, nil
}
