package algo

import (
	"context"
	"errors"
	"fmt"
)

// Level returns the options of a finer level at λ below a clustering made with o. Its objective is
// Normalized below Normalized, and Balanced below the others.
func (o Options) Level(lambda float64) Options {
	if o.Objective == CPM {
		o.Resolution = 0
	}
	if o.Objective != Normalized {
		o.Objective = Balanced
	}
	o.Lambda, o.AutoLambda, o.K = lambda, false, 0
	return o
}

// ClusterLevels returns the result of [Cluster], followed by a finer level for each of the lambdas,
// which must rise. Each cluster lies within one cluster of the level before it.
func ClusterLevels(ctx context.Context, g *Graph, o Options, lambdas ...float64) ([]*Result, error) {
	if err := o.checkLevels(lambdas); err != nil {
		return nil, err
	}
	main, err := Cluster(ctx, g, o)
	if err != nil {
		return nil, err
	}
	levels := []*Result{main}
	for i, lambda := range lambdas {
		level, err := Subdivide(ctx, g, levels[i].Cluster, o.Level(lambda))
		if err != nil {
			return nil, err
		}
		levels = append(levels, level)
	}
	return levels, nil
}

func (o Options) checkLevels(lambdas []float64) error {
	if len(lambdas) > 0 && o.Algorithm == Paper {
		return errPaperLevels
	}
	above, given := o.Lambda, o.Objective.hasLambda() && !o.AutoLambda && o.K == 0
	for i, lambda := range lambdas {
		if err := o.Level(lambda).check(); err != nil {
			return fmt.Errorf("level %d: %w", i+1, err)
		}
		if given && lambda <= above {
			return fmt.Errorf("level %d has λ = %v, below a level at %v: a finer level needs a higher λ", i+1, lambda, above)
		}
		above, given = lambda, true
	}
	return nil
}

var errPaperLevels = errors.New("the paper's algorithm makes one level: use the refined one")

// Subdivide is [Cluster] at o.Lambda, among the partitions whose every cluster lies within one
// cluster of parent. Degrees and m are those of the whole graph. It ignores AutoLambda and K, and
// reads labels as [Measure] does. See [Options.Level].
func Subdivide(ctx context.Context, g *Graph, parent []int32, o Options) (*Result, error) {
	whole, p, err := newProblems(ctx, g, o)
	if err != nil {
		return nil, err
	}
	if err := whole.checkPartition(parent); err != nil {
		return nil, err
	}
	if o.Algorithm == Paper {
		return nil, errPaperLevels
	}
	inner := p.within(parent)
	inner.seed()
	return unlessStopped(ctx, whole.extend(p, p.result(inner.solve(o.Lambda).Cluster, o.Lambda)))
}
