package algo

// unionFind holds disjoint sets: each entry is a parent, and a root is its own.
type unionFind []int32

func (f unionFind) root(v int32) int32 {
	for f[v] != v {
		f[v] = f[f[v]]
		v = f[v]
	}
	return v
}

// join reports whether u and v were apart. The lower root stays a root.
func (f unionFind) join(u, v int32) bool {
	u, v = f.root(u), f.root(v)
	f[max(u, v)] = min(u, v)
	return u != v
}
