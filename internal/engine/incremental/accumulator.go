package incremental

import "slices"

// An accumulator adds up positive weights by index, and is cleared in proportion to what it holds.
type accumulator struct {
	weight []float64
	keys   []int32 // those with a weight, in the order in which they came
}

func (t *accumulator) fit(size int) { t.weight = pad(t.weight, size-len(t.weight), 0) }

func (t *accumulator) add(key int32, weight float64) {
	if t.weight[key] == 0 {
		t.keys = append(t.keys, key)
	}
	t.weight[key] += weight
}

func (t *accumulator) clear() {
	for _, key := range t.keys {
		t.weight[key] = 0
	}
	t.keys = t.keys[:0]
}

// pad appends n copies of value, if n is positive.
func pad[T any](s []T, n int, value T) []T {
	s = slices.Grow(s, max(n, 0))
	for range n {
		s = append(s, value)
	}
	return s
}
