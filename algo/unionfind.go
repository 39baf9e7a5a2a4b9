package algo

import "sync/atomic"

// unionFind holds disjoint sets: each entry is a parent, and a root is its own. A set's root is its
// lowest member, whatever the order of the joins.
type unionFind []int32

func (f unionFind) root(v int32) int32 {
	for f[v] != v {
		f[v] = f[f[v]]
		v = f[v]
	}
	return v
}

// join reports whether u and v were apart.
func (f unionFind) join(u, v int32) bool {
	u, v = f.root(u), f.root(v)
	f[max(u, v)] = min(u, v)
	return u != v
}

// joinShared is join for workers that run at once. It climbs from both ends, and hangs the one with the
// higher parent under the other's parent, which also keeps the paths short (Rem's algorithm).
func (f unionFind) joinShared(u, v int32) {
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
