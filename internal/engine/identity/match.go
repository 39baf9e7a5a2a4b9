package identity

import (
	"cmp"
	"iter"
	"slices"
)

// An overlap counts the vertices that an old cluster and a new one share.
type overlap struct {
	from, to int32
	vertices int
}

// match pairs old and new clusters, both numbered below count, in the order of how many vertices they
// share. Equal overlaps go in the order that ties gives their old clusters, and then in their own.
// It returns the old cluster of each new one, or absent.
func match(overlaps []overlap, count int, ties func(a, b int32) int) []int32 {
	slices.SortStableFunc(overlaps, func(a, b overlap) int {
		if a.vertices != b.vertices {
			return b.vertices - a.vertices
		}
		return ties(a.from, b.from)
	})
	matches, taken := slices.Repeat([]int32{absent}, count), make([]bool, count)
	for _, o := range overlaps {
		if !taken[o.from] && matches[o.to] == absent {
			taken[o.from], matches[o.to] = true, o.from
		}
	}
	return matches
}

// Match pairs the clusters of two partitions as a Ledger would. For each label of next it returns
// the label of old whose id it would inherit, or -1. A negative label marks an absent vertex.
func Match(old, next []int32) []int32 {
	routes, count := make([]uint64, 0, len(next)), int32(0)
	for v, to := range next {
		count = max(count, to+1)
		if v < len(old) && old[v] >= 0 && to >= 0 {
			routes, count = append(routes, pack(old[v], to)), max(count, old[v]+1)
		}
	}
	var overlaps []overlap
	for route, n := range countEach(routes) {
		from, to := unpack(route)
		overlaps = append(overlaps, overlap{from, to, n})
	}
	return match(overlaps, int(count), cmp.Compare)
}

func pack(high, low int32) uint64 { return uint64(high)<<32 | uint64(low) }

func unpack(pair uint64) (high, low int32) { return int32(pair >> 32), int32(pair) }

// countEach sorts the values, and yields each distinct one with its count.
func countEach(values []uint64) iter.Seq2[uint64, int] {
	slices.Sort(values)
	return func(yield func(uint64, int) bool) {
		for start, end := 0, 0; start < len(values); start = end {
			for end < len(values) && values[end] == values[start] {
				end++
			}
			if !yield(values[start], end-start) {
				return
			}
		}
	}
}
