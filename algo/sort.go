package algo

import (
	"cmp"
	"math/bits"
	"slices"
)

// sorter sorts by radix, and keeps its buffers for the next time.
type sorter struct {
	keys, spareKeys []uint64
	spareItems      []int32
}

// sort orders items by key, stably and in linear time, unless the context ends. It skips the bits
// that all keys share.
func (s *sorter) sort(pool workers, items []int32, key func(int32) uint64) {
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
	for shift := bits.TrailingZeros64(varying); varying>>shift != 0 && !pool.stopped(); shift += digitBits {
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
