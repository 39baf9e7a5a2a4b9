package incremental

import (
	"math"
	"slices"
)

// An accumulator adds up positive weights by index, and is cleared in proportion to what it holds.
type accumulator struct {
	weight []float64
	keys   []int32 // those with a weight, in the order in which they came
}

func (t *accumulator) fit(size int) { t.weight = pad(t.weight, size-len(t.weight), 0) }

func (t *accumulator) add(key int32, weight float64) {
	// No processor can predict whether a key is new, so this is written to compile without that branch.
	n, old := len(t.keys), t.weight[key]
	t.keys = append(t.keys, key)
	if math.Float64bits(old) == 0 {
		n++
	}
	t.keys, t.weight[key] = t.keys[:n], old+weight
}

func (t *accumulator) clear() {
	for _, key := range t.keys {
		t.weight[key] = 0
	}
	t.keys = t.keys[:0]
}

// A vertexList holds each vertex at most once.
type vertexList struct {
	vertices []int32
	listed   []uint64 // a bit for each vertex
}

func (l *vertexList) fit(size int) { l.listed = pad(l.listed, (size+63)/64-len(l.listed), 0) }

func (l *vertexList) add(v int32) {
	if word, bit := &l.listed[v>>6], uint64(1)<<(v&63); *word&bit == 0 {
		*word |= bit
		l.vertices = append(l.vertices, v)
	}
}

// readmit lets v be added again.
func (l *vertexList) readmit(v int32) { l.listed[v>>6] &^= 1 << (v & 63) }

// pad appends n copies of value, if n is positive.
func pad[T any](s []T, n int, value T) []T {
	room := max(n, 0)
	if s == nil {
		room += room / 32 // so that the next few do not grow it by a quarter
	}
	s = slices.Grow(s, room)
	for range n {
		s = append(s, value)
	}
	return s
}

// sequence returns the numbers below n.
func sequence(n int) []int32 {
	numbers := make([]int32, n)
	for i := range numbers {
		numbers[i] = int32(i)
	}
	return numbers
}
