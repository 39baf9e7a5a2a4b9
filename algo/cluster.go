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

// Cluster partitions g into connected clusters with a high score under o.Objective.
//
// Under Normalized with λ ≥ 0 and no MinClusterSize, Refined scores at least what Paper does. Under
// AutoLambda the result is the one that Cluster gives when asked for the λ that it reports.
func Cluster(ctx context.Context, g *Graph, o Options) (*Result, error) {
	whole, p, err := newProblems(ctx, g, o)
	if err != nil {
		return nil, err
	}
	lambda := o.Lambda
	if o.AutoLambda {
		lambda = 0
	}
	var r *Result
	switch {
	case o.Algorithm == Paper:
		r = p.paper(p.assign(p.reduce()), lambda)
	case o.K > 0:
		r, err = p.exactly(o.K, len(whole.order)-len(p.order), lambda)
	default:
		p.seed()
		if o.AutoLambda && o.Objective.hasLambda() {
			lambda = p.chooseLambda()
		}
		r = p.solve(lambda)
	}
	if err != nil {
		return nil, err
	}
	return unlessStopped(ctx, whole.extend(p, r))
}

// solve clusters a seeded problem at λ.
func (p *problem) solve(lambda float64) *Result {
	labels, f := make([]int32, p.slots()), p.function(lambda)
	enumerators := make([]enumerator, p.threads)
	p.eachComponent(func(worker, i int) {
		if i > 0 && enumerators[worker].solve(p, &f, p.components[i].vertices, labels) {
			return
		}
		if s := p.solverOf(i); s != nil {
			s.label(labels, s.mergeSmall(s.at(lambda), s.solve(lambda, p.options.Effort), p.options.MinClusterSize))
		}
	})
	r := p.result(labels, lambda)
	if p.options.Objective != Normalized || lambda < 0 || p.options.MinClusterSize > 1 || p.options.Contraction != nil || p.stopped() {
		return r
	}
	// The search rounds weights, so the paper's guarantee is secured on the graph itself.
	return better(r, p.paper(p.stars, lambda))
}

// Refine improves the partition start at o.Lambda; it ignores Algorithm, AutoLambda and K. Labels
// are read as by [Measure].
//
// The clusters of start are first cut into connected parts within the size limit, and hubs are taken
// out of them. Without a MinClusterSize, the result never scores below that partition, and is that
// partition if nothing gains.
func Refine(ctx context.Context, g *Graph, start []int32, o Options) (*Result, error) {
	whole, p, err := newProblems(ctx, g, o)
	if err != nil {
		return nil, err
	}
	if err := p.checkPartition(start); err != nil {
		return nil, err
	}
	start = slices.Clone(start)
	p.renumber(start)
	p.prepare()
	if len(p.order) > cachedNodes {
		p.communities = p.roughCommunities(identity(nil, p.slots()))
	}
	given, refined := make([]int32, p.slots()), make([]int32, p.slots())
	p.eachComponent(func(_, i int) {
		s := p.solverOf(i)
		if s == nil {
			return
		}
		r := s.at(o.Lambda)
		s.begin(r, func(v int32) int32 { return start[v] })
		s.keepBest(r)
		s.label(given, s.best.labels)
		s.label(refined, s.mergeSmall(r, s.refine(r, o.Effort), o.MinClusterSize))
	})
	r := p.result(refined, o.Lambda)
	if o.MinClusterSize <= 1 {
		r = better(r, p.result(given, o.Lambda))
	}
	return unlessStopped(ctx, whole.extend(p, r))
}

// better returns the result with the higher score; the second, if they tie.
func better(a, b *Result) *Result {
	if a.Score > b.Score {
		return a
	}
	return b
}

// unlessStopped withholds a value whose computation was cut short.
func unlessStopped[T any](ctx context.Context, value T) (T, error) {
	if err := ctx.Err(); err != nil {
		var none T
		return none, err
	}
	return value, nil
}
