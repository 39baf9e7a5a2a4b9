package incremental

// disjointSets gives each element's parent. The root of a set is its lowest element, and its own parent.
type disjointSets []int32

func newDisjointSets(elements int) disjointSets { return sequence(elements) }

func (s disjointSets) find(x int32) int32 {
	for s[x] != x {
		s[x] = s[s[x]]
		x = s[x]
	}
	return x
}

func (s disjointSets) join(x, y int32) {
	x, y = s.find(x), s.find(y)
	s[max(x, y)] = min(x, y)
}

// joinPairs changes the pairs. Their first steps towards the roots are taken together, so that the cache misses overlap.
func (s disjointSets) joinPairs(pairs [][2]int32) {
	for i, p := range pairs {
		pairs[i] = [2]int32{s[s[p[0]]], s[s[p[1]]]}
	}
	for _, p := range pairs {
		s.join(p[0], p[1])
	}
}
