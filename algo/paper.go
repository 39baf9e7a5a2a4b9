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
	p.sortByKey(byWeight, func(v int32) uint64 { return math.Float64bits(p.weight[v]) })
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
	stars, place := make([]star, len(h.s)), filled(nil, p.slots(), int32(nowhere))
	for i, s := range h.s {
		stars[i], place[s] = star{capacity: 2 * p.weight[s], centre: s, vacancies: p.options.sizeLimit() - 1}, int32(i)
	}
	labels := p.firstChoices(h, stars, place)
	for step, t := range h.t {
		if p.stoppedAt(step) {
			break
		}
		i, w := labels[t], p.weight[t]
		if i != nowhere && !stars[i].admits(w) {
			i = lightestWithRoom(p.neighbors(t), i, w, stars, place)
		}
		labels[t] = t
		if i != nowhere {
			stars[i].taken += w
			stars[i].vacancies--
			labels[t] = stars[i].centre
		}
	}
	for _, s := range h.s {
		labels[s] = s
	}
	return labels
}

// star is a vertex of S with the leaves that it has taken. Stars are kept in the order of S.
type star struct {
	capacity, taken   float64
	centre, vacancies int32
}

// nowhere is the place of a vertex that is not in S.
const nowhere = math.MaxInt32

func (s *star) admits(weight float64) bool { return s.taken+weight <= s.capacity && s.vacancies > 0 }

// firstChoices gives each t the place of its lightest neighbour in H. Most get that one, and unlike
// the greedy this can read the edges in the order of memory, with all workers.
func (p *problem) firstChoices(h reduction, stars []star, place []int32) []int32 {
	choices, lightest := filled(nil, p.slots(), int32(nowhere)), 0
	for _, t := range h.t {
		for lightest < len(stars) && stars[lightest].capacity < 2*p.weight[t] {
			lightest++
		}
		choices[t] = int32(lightest) // for now, the first place that is as heavy as t
	}
	p.each(p.slots(), func(_ int, from, to int32) {
		for t := from; t < to; t++ {
			if first := choices[t]; first != nowhere {
				// As unsigned numbers, the distances of places before the first are the largest.
				distance := uint32(nowhere - first)
				for _, u := range p.neighbors(t) {
					distance = min(distance, uint32(place[u]-first))
				}
				choices[t] = first + int32(distance)
			}
		}
	})
	return choices
}

// lightestWithRoom returns the first place after the given one whose star is a neighbour and admits
// the weight.
func lightestWithRoom(neighbors []int32, after int32, weight float64, stars []star, place []int32) int32 {
	best := int32(nowhere)
	for _, u := range neighbors {
		if i := place[u]; uint32(i-after) < uint32(best-after) && stars[i].admits(weight) {
			best = i
		}
	}
	return best
}
