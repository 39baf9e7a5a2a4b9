package algo

import "context"

// SweepRow describes the result of [Cluster] at one λ.
type SweepRow struct {
	Measures
	LargestShare float64 // of the vertices, in the largest cluster
	Singletons   int     // clusters of one vertex
	Chosen       bool    // AutoLambda picks this λ
}

// Sweep clusters g at a range of λ, and returns a row for each, by falling λ.
func Sweep(ctx context.Context, g *Graph, o Options) ([]SweepRow, error) {
	p, err := newProblem(ctx, g, o)
	if err != nil {
		return nil, err
	}
	rows, best := make([]SweepRow, 10), 0
	for i := range rows {
		rows[i] = sweepRow(p.solve(float64(-i) / 10))
		if rows[i].Modularity > rows[best].Modularity {
			best = i
		}
	}
	rows[best].Chosen = true
	return rows, ctx.Err()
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
