package algo

import (
	"math"
	"slices"
)

// paper completes the paper's algorithm from the greedy's stars: for λ > 0 it takes the better of
// them and all singletons.
func (p *problem) paper(stars []int32, lambda float64) *Result {
	r := p.result(slices.Clone(stars), lambda)
	if lambda > 0 && lambda*float64(r.Vertices) > r.Objective {
		return p.result(identity(r.Cluster, p.slots()), lambda)
	}
	return r
}

// reduction is the bipartite graph H of the paper. Its edges stay implicit: H has those edges of
// the graph that join some s in S to some t in T with w(s) ≥ w(t).
type reduction struct {
	s, t []int32 // each by rising weight, then by key
}

// reduce colours each vertex by a seeded hash of its key. Unlike fresh coins, that leaves the
// colours alone when the graph changes.
func (p *problem) reduce() reduction {
	byWeight := slices.Clone(p.order)
	p.sorter.sort(byWeight, func(v int32) uint64 { return math.Float64bits(p.weight[v]) })
	seed := random(p.options.Seed)
	salt := seed.next()
	h := reduction{s: byWeight[:0], t: make([]int32, 0, len(byWeight))}
	for _, v := range byWeight {
		if mix(p.key(v)+salt)&1 == 0 {
			h.s = append(h.s, v)
		} else {
			h.t = append(h.t, v)
		}
	}
	return h
}

// assign solves the capacitated vertex-weighted assignment problem (CVWAP) on h greedily, and
// labels each vertex with the centre of its star. A centre s takes leaves up to a weight of 2·w(s).
//
// The paper visits the edges by rising w(s) + w(t). Only the order among edges that share a vertex
// matters, so it is the same to visit T by rising weight and give each t its lightest neighbour
// that has room.
func (p *problem) assign(h reduction) []int32 {
	const none = math.MaxInt32
	type star struct {
		capacity, load float64
		leaves         int32
	}
	stars, place := make([]star, len(h.s)), filled(nil, p.slots(), int32(none))
	for i, s := range h.s {
		stars[i].capacity, place[s] = 2*p.weight[s], int32(i)
	}
	labels, maxLeaves := identity(nil, p.slots()), p.options.sizeLimit()-1
	lightest := int32(0) // the first place in S whose vertex is as heavy as t
	for step, t := range h.t {
		if p.stoppedAt(step) {
			break
		}
		w := p.weight[t]
		for int(lightest) < len(stars) && stars[lightest].capacity < 2*w {
			lightest++
		}
		best := int32(none)
		for _, u := range p.neighbors(t) {
			// One unsigned comparison tests lightest ≤ i < best.
			if i := place[u]; uint32(i-lightest) < uint32(best-lightest) &&
				stars[i].load+w <= stars[i].capacity && stars[i].leaves < maxLeaves {
				best = i
			}
		}
		if best != none {
			stars[best].load += w
			stars[best].leaves++
			labels[t] = h.s[best]
		}
	}
	return labels
}
