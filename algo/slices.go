package algo

import (
	"cmp"
	"math"
	"math/bits"
	"slices"
)

// resized returns a slice of length n, in buffer if that has the room. Its content is arbitrary.
func resized[T any](buffer []T, n int) []T {
	if cap(buffer) < n {
		return make([]T, n)
	}
	return buffer[:n]
}

func filled[T any](buffer []T, n int, value T) []T {
	buffer = resized(buffer, n)
	for i := range buffer {
		buffer[i] = value
	}
	return buffer
}

// identity returns 0, 1, …, n-1.
func identity(buffer []int32, n int) []int32 {
	buffer = resized(buffer, n)
	for i := range buffer {
		buffer[i] = int32(i)
	}
	return buffer
}

// sorter sorts by radix, and keeps its buffers for the next time.
type sorter struct {
	keys, spareKeys []uint64
	spareItems      []int32
}

// sort orders items by key, stably and in linear time. It skips the bits that all keys share.
func (s *sorter) sort(items []int32, key func(int32) uint64) {
	const digitBits = 11
	const digits = 1 << digitBits
	if len(items) < digits/4 {
		slices.SortStableFunc(items, func(a, b int32) int { return cmp.Compare(key(a), key(b)) })
		return
	}
	s.keys = resized(s.keys, len(items))
	keys, varying := s.keys, uint64(0)
	for i, item := range items {
		keys[i] = key(item)
		varying |= keys[i] ^ keys[0]
	}
	if slices.IsSorted(keys) {
		return
	}
	s.spareItems, s.spareKeys = resized(s.spareItems, len(items)), resized(s.spareKeys, len(items))
	from, to, toKeys := items, s.spareItems, s.spareKeys
	for shift := bits.TrailingZeros64(varying); varying>>shift != 0; shift += digitBits {
		var next [digits + 1]int32
		for _, k := range keys {
			next[k>>shift%digits+1]++
		}
		for d := range digits {
			next[d+1] += next[d]
		}
		for i, k := range keys {
			at := &next[k>>shift%digits]
			to[*at], toKeys[*at] = from[i], k
			*at++
		}
		from, to, keys, toKeys = to, from, toKeys, keys
	}
	copy(items, from)
}

// orderFreeSum adds terms that are not negative, with the same result in any order: it aligns
// them to the largest, to 63 bits, and adds them as integers.
func orderFreeSum(terms []float64) float64 {
	largest := 0.0
	for _, term := range terms {
		largest = max(largest, term)
	}
	_, exponent := math.Frexp(largest)
	scale := math.Ldexp(1, min(63-exponent, 1023))
	var high, low, carry uint64
	for _, term := range terms {
		low, carry = bits.Add64(low, uint64(int64(term*scale)), 0)
		high += carry
	}
	return (float64(high)*0x1p64 + float64(low)) / scale
}

// forest is a union-find structure: each entry is a parent, and a root is its own.
type forest []int32

func (f forest) root(v int32) int32 {
	for f[v] != v {
		f[v] = f[f[v]]
		v = f[v]
	}
	return v
}

// join reports whether u and v were apart. The lower root stays a root.
func (f forest) join(u, v int32) bool {
	u, v = f.root(u), f.root(v)
	f[max(u, v)] = min(u, v)
	return u != v
}
