package incremental

// weights are those of a vertex's edges; nil means all 1.
type weights []float64

func (w weights) at(i int) float64 {
	if w == nil {
		return 1
	}
	return counted(w[i])
}

func (w weights) total(edges int) (total float64) {
	for i := range edges {
		total += w.at(i)
	}
	return total
}

// Package algo counts weights within these bounds, so that no sum or ratio overflows.
const minWeight, maxWeight = 1e-100, 1e100

func counted(weight float64) float64 {
	if weight == 0 {
		return 0
	}
	return min(max(weight, minWeight), maxWeight)
}
