// Package unionfind keeps disjoint sets of the numbers from 0.
package unionfind

import "sync/atomic"

// A Forest holds disjoint sets: each entry is a parent, and a root is its own. A set's root is its
// lowest member, whatever the order of the joins.
type Forest []int32

// New returns n sets of one member each.
func New(n int) Forest {
	f := make(Forest, n)
	for i := range f {
		f[i] = int32(i)
	}
	return f
}

// Root returns the lowest member of v's set.
func (f Forest) Root(v int32) int32 {
	for f[v] != v {
		f[v] = f[f[v]]
		v = f[v]
	}
	return v
}

// Join reports whether u and v were apart.
func (f Forest) Join(u, v int32) bool {
	u, v = f.Root(u), f.Root(v)
	f[max(u, v)] = min(u, v)
	return u != v
}

// JoinShared is Join for workers that run at once. It climbs from both ends, and hangs the one with the
// higher parent under the other's parent, which also keeps the paths short (Rem's algorithm).
func (f Forest) JoinShared(u, v int32) {
	for {
		low, high := atomic.LoadInt32(&f[u]), atomic.LoadInt32(&f[v])
		if low == high {
			return
		}
		if low > high {
			u, v, low, high = v, u, high, low
		}
		if atomic.CompareAndSwapInt32(&f[v], high, low) {
			v = high
		}
	}
}

// Numbered returns each element's set, numbered from 0, and the number of sets.
func (f Forest) Numbered() (sets []int32, count int) {
	sets = make([]int32, len(f))
	for v := range int32(len(f)) {
		sets[v] = sets[f.Root(v)]
		if f[v] == v {
			sets[v] = int32(count)
			count++
		}
	}
	return sets, count
}

// JoinPairs changes the pairs. Their first steps towards the roots are taken together, so that the cache misses overlap.
func (f Forest) JoinPairs(pairs [][2]int32) {
	for i, p := range pairs {
		pairs[i] = [2]int32{f[f[p[0]]], f[f[p[1]]]}
	}
	for _, p := range pairs {
		f.Join(p[0], p[1])
	}
}
