package algo

import (
	"context"
	"fmt"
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

// Sweep clusters g at values of λ from 0 down to where no more clusters merge, or to -1 under
// Balanced, and returns a row for each, by falling λ. It ignores Lambda, AutoLambda and K, and
// refuses an objective that has no λ.
//
// Under Paper, whose clusters are the same for all λ ≤ 0, there is one row. On a large graph AutoLambda
// tries few values, so even under Normalized another row can have a higher modularity.
func Sweep(ctx context.Context, g *Graph, o Options) ([]SweepRow, error) {
	whole, p, err := newProblems(ctx, g, o)
	if err != nil {
		return nil, err
	}
	if !o.Objective.hasLambda() {
		return nil, fmt.Errorf("the objective %v has no λ to sweep", o.Objective)
	}
	if o.Algorithm == Paper || len(p.order) == 0 {
		row := sweepRow(whole.extend(p, p.paper(p.assign(p.reduce()), 0)))
		row.Chosen = true
		return unlessStopped(ctx, []SweepRow{row})
	}
	p.seed()
	chosen := p.chooseLambda()
	s := p.leadingSolver()
	if s == nil {
		return nil, ctx.Err()
	}
	var rows []SweepRow
	for _, lambda := range s.sweepLambdas(chosen) {
		if p.stopped() {
			break
		}
		row := sweepRow(whole.extend(p, p.solve(lambda)))
		row.Chosen = lambda == chosen
		rows = append(rows, row)
	}
	return unlessStopped(ctx, rows)
}

// sweepLambdas lists the values of the table, falling.
func (s *solver) sweepLambdas(chosen float64) []float64 {
	lambdas := []float64{0, chosen}
	if s.problem.options.Objective == Balanced {
		for tenths := 1.0; tenths <= 10; tenths++ {
			lambdas = append(lambdas, -tenths/10)
		}
	} else {
		for _, row := range tableRows(s.forecast(func(estimate) bool { return false })) {
			lambdas = append(lambdas, row.lambda)
		}
	}
	slices.Sort(lambdas)
	slices.Reverse(lambdas)
	return slices.Compact(lambdas)
}

// tableRows takes an estimate each time the number of clusters has fallen by a third. That shows
// the whole range in a short table.
func tableRows(forecast []estimate) (rows []estimate) {
	shown := math.MaxInt
	for i, e := range forecast {
		if e.clusters <= shown/3*2 || len(forecast) < 12 || i == len(forecast)-1 {
			rows, shown = append(rows, e), e.clusters
		}
	}
	return rows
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
