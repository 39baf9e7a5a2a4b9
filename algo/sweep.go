package algo

import (
	"context"
	"math"
	"slices"
)

// SweepRow describes the result of [Cluster] at one λ.
type SweepRow struct {
	Measures
	LargestShare float64 // of the vertices, in the largest cluster
	Singletons   int     // clusters of one vertex
	Chosen       bool    // AutoLambda picks this λ
}

// Sweep clusters g at values of λ from 0 down to where no more clusters merge, and returns a row
// for each, by falling λ. It ignores Lambda, AutoLambda and K.
//
// Under Paper, whose clusters are the same for all λ ≤ 0, there is one row. AutoLambda tries
// only values near its forecast, so another row can have a higher modularity than the chosen one.
func Sweep(ctx context.Context, g *Graph, o Options) ([]SweepRow, error) {
	p, err := newProblem(ctx, g, o)
	if err != nil {
		return nil, err
	}
	var rows []SweepRow
	if o.Algorithm == Paper || len(p.order) == 0 {
		rows = append(rows, sweepRow(p.paper(p.assign(p.reduce()), 0)))
		rows[0].Chosen = true
	} else if s := p.newSeededSolver(); s != nil {
		rows = s.sweepRows(o.Effort)
	}
	return unlessStopped(ctx, rows)
}

func (s *solver) sweepRows(effort Effort) []SweepRow {
	known := map[float64]SweepRow{}
	chosen := s.auto(func(r *Result) { known[r.Lambda] = sweepRow(r) }).Lambda
	var rows []SweepRow
	for _, lambda := range s.sweepLambdas(chosen) {
		row, ok := known[lambda]
		if (!ok || effort != DefaultEffort) && !s.stopped() {
			row = sweepRow(s.solve(lambda, effort))
		}
		row.Chosen = lambda == chosen
		rows = append(rows, row)
	}
	return rows
}

// sweepLambdas takes a λ each time the number of clusters has fallen by a third. That shows the
// whole range in a short table.
func (s *solver) sweepLambdas(chosen float64) []float64 {
	lambdas, estimates, shown := []float64{0, chosen}, s.forecast(func(estimate) bool { return false }), math.MaxInt
	for i, st := range estimates {
		if st.clusters <= shown/3*2 || len(estimates) < 12 || i == len(estimates)-1 {
			lambdas, shown = append(lambdas, st.lambda), st.clusters
		}
	}
	slices.Sort(lambdas)
	slices.Reverse(lambdas)
	return slices.Compact(lambdas)
}

func sweepRow(r *Result) SweepRow {
	row, sizes := SweepRow{Measures: r.Measures}, make([]int, r.Clusters)
	for _, c := range r.Cluster {
		if c >= 0 {
			sizes[c]++
		}
	}
	for _, size := range sizes {
		row.LargestShare = max(row.LargestShare, float64(size)/float64(r.Vertices))
		if size == 1 {
			row.Singletons++
		}
	}
	return row
}
