package view

import (
	"cmp"
	"iter"
	"slices"
)

// A sortKey holds a part of what orders a slot. Sorting these reads each vertex once,
// where comparing slots would miss the cache at every step.
type sortKey struct {
	part uint64
	slot int32
}

// keys returns a key for each slot in use.
func (x *index) keys() []sortKey {
	keys := make([]sortKey, 0, x.names.Len())
	for slot := range int32(x.names.Slots()) {
		if x.names.Has(slot) {
			keys = append(keys, sortKey{slot: slot})
		}
	}
	return keys
}

// sortedRuns sorts keys, and yields each run of equal parts, which may be changed then.
func sortedRuns(keys []sortKey) iter.Seq[[]sortKey] {
	return func(yield func([]sortKey) bool) {
		slices.SortFunc(keys, func(a, b sortKey) int { return cmp.Compare(a.part, b.part) })
		for rest := keys; len(rest) > 0; {
			n := 1
			for n < len(rest) && rest[n].part == rest[0].part {
				n++
			}
			if !yield(rest[:n]) {
				return
			}
			rest = rest[n:]
		}
	}
}

func slotsOf(keys []sortKey) []int32 {
	slots := make([]int32, len(keys))
	for i, key := range keys {
		slots[i] = key.slot
	}
	return slots
}
