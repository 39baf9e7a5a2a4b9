package algo

import (
	"cmp"
	"math/bits"
	"slices"
)

// sortByKey orders items stably and in linear time, unless the context ends. It is a radix sort
// that skips the bits that all keys share.
func (w workers) sortByKey(items []int32, key func(int32) uint64) {
	const digitBits = 11
	const digits = 1 << digitBits
	if len(items) < digits/4 {
		slices.SortStableFunc(items, func(a, b int32) int { return cmp.Compare(key(a), key(b)) })
		return
	}
	keys, varying := make([]uint64, len(items)), uint64(0)
	for i, item := range items {
		keys[i] = key(item)
		varying |= keys[i] ^ keys[0]
	}
	if slices.IsSorted(keys) {
		return
	}
	from, to, toKeys := items, make([]int32, len(items)), make([]uint64, len(items))
	for shift := bits.TrailingZeros64(varying); varying>>shift != 0 && !w.stopped(); shift += digitBits {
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
