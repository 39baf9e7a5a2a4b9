package algo

import (
	"math"
	"math/rand/v2"
	"slices"
)

// planted generates a graph of communities with skewed sizes and degrees, and shuffled ids. A
// quarter of the edges join vertices at random.
func planted(vertices, edges int, seed uint64) *Graph {
	rng := rand.New(rand.NewPCG(seed, 0))
	var starts, ends []int // of each vertex's community
	for len(starts) < vertices {
		from := len(starts)
		to := min(vertices, from+int(30*math.Pow(40, rng.Float64())))
		for range to - from {
			starts, ends = append(starts, from), append(ends, to)
		}
	}
	skewed := func(from, to int) int { return from + int(float64(to-from)*math.Pow(rng.Float64(), 2)) }
	member := func() int {
		v := rng.IntN(vertices)
		return skewed(starts[v], ends[v])
	}
	id, pairs := rng.Perm(vertices), make([]uint64, 0, edges)
	for len(pairs) < edges {
		for len(pairs) < edges {
			u, v := member(), member()
			if rng.IntN(4) > 0 {
				v = skewed(starts[u], ends[u])
			}
			if u, v = id[u], id[v]; u != v {
				pairs = append(pairs, uint64(min(u, v))<<32|uint64(max(u, v)))
			}
		}
		slices.Sort(pairs)
		pairs = slices.Compact(pairs)
	}
	list := make([]edge, edges)
	for i, pair := range pairs {
		list[i] = edge{int32(pair >> 32), int32(pair), 1}
	}
	return decorate(rng, vertices, list, false)
}
