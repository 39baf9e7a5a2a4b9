package algo

import (
	"context"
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
//
// Under Refined with λ ≥ 0 the result scores at least that of Paper. Under AutoLambda it is the
// result that Cluster gives when asked for the λ that it reports.
func Cluster(ctx context.Context, g *Graph, o Options) (*Result, error) {
	p, err := newProblem(ctx, g, o)
	if err != nil {
		return nil, err
	}
	lambda := o.Lambda
	if o.AutoLambda {
		lambda = 0
	}
	if o.Algorithm == Paper || len(p.order) == 0 && o.K == 0 {
		return unlessStopped(ctx, p.paper(p.assign(p.reduce()), lambda))
	}
	s := p.newSeededSolver()
	switch {
	case s == nil:
		return nil, ctx.Err()
	case o.K > 0:
		labels, err := s.exactly(o.K, o.Effort)
		if err != nil {
			return nil, err
		}
		return unlessStopped(ctx, s.result(labels, lambda))
	case o.AutoLambda:
		r := s.auto(func(*Result) {})
		if o.Effort == DefaultEffort {
			return unlessStopped(ctx, r)
		}
		lambda = r.Lambda
	}
	return unlessStopped(ctx, s.solve(lambda, o.Effort))
}

// Refine improves the partition start at o.Lambda; it ignores Algorithm, AutoLambda and K. Labels
// are read as by [Measure].
//
// The clusters of start are first cut into connected parts within the size limit. The result never
// scores below that partition, and is that partition if nothing gains.
func Refine(ctx context.Context, g *Graph, start []int32, o Options) (*Result, error) {
	p, err := newProblem(ctx, g, o)
	if err != nil {
		return nil, err
	}
	if err := p.checkPartition(start); err != nil {
		return nil, err
	}
	start = slices.Clone(start)
	if p.renumber(start) == 0 {
		return unlessStopped(ctx, p.result(start, o.Lambda))
	}
	order := p.order
	if len(order) > cachedNodes {
		order = p.layout(p.roughCommunities(identity(nil, p.slots())))
	}
	s := p.newSolver(order)
	if s == nil {
		return nil, ctx.Err()
	}
	s.begin(o.Lambda, func(v int32) int32 { return start[v] })
	s.keepBest(o.Lambda)
	given := s.result(s.best.labels, o.Lambda)
	s.moveNodes(s.at(o.Lambda))
	s.improve(o.Lambda)
	if o.Effort == BestEffort {
		s.searchLonger(o.Lambda, s.work)
	}
	return unlessStopped(ctx, better(s.result(s.best.labels, o.Lambda), given))
}

// unlessStopped withholds a value whose computation was cut short.
func unlessStopped[T any](ctx context.Context, value T) (T, error) {
	if err := ctx.Err(); err != nil {
		var none T
		return none, err
	}
	return value, nil
}
