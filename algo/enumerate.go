package algo

import (
	"math"
	"math/bits"
	"slices"

	"github.com/starling-graph/starling/internal/objective"
)

// maxEnumerated is the size up to which trying all partitions costs less than a search.
const maxEnumerated = 8

// An enumerator finds the best partition of a small component into connected clusters. Real graphs
// hold such components by the hundred thousand. A set of vertices is an index, with a bit for each.
type enumerator struct {
	edges [maxEnumerated][maxEnumerated]float64
	sets  [1 << maxEnumerated]struct {
		sums      objective.Sums
		neighbors uint    // of any member
		term      float64 // -Inf if the set cannot be a cluster
		score     float64 // of its best partition
		first     uint    // the cluster of its lowest member in that partition
	}
}

// solve labels each of the vertices with a member of its cluster. It reports false if the component
// is too large, or its best partition has a cluster that must still grow.
func (e *enumerator) solve(p *problem, f *objective.Function, vertices, labels []int32) bool {
	if len(vertices) > maxEnumerated {
		return false
	}
	e.readEdges(p, vertices)
	all := uint(1)<<len(vertices) - 1
	for set := uint(1); set <= all; set++ {
		e.measure(p, vertices, set)
		s := &e.sets[set]
		s.term = math.Inf(-1)
		if s.sums.Size <= p.options.sizeLimit() && e.connected(set) {
			s.term = f.Term(s.sums)
		}
		s.score, s.first = s.term, set
		lowest := set & -set
		for rest := set ^ lowest; rest > 0; rest = (rest - 1) & (set ^ lowest) {
			if score := e.sets[set^rest].term + e.sets[rest].score; score > s.score+1e-12*math.Abs(score) {
				s.score, s.first = score, set^rest
			}
		}
	}
	for left := all; left > 0; left ^= e.sets[left].first {
		cluster := e.sets[left].first
		if cluster != all && bits.OnesCount(cluster) < p.options.MinClusterSize {
			return false
		}
		for members := cluster; members > 0; members &= members - 1 {
			labels[vertices[bits.TrailingZeros(members)]] = vertices[bits.TrailingZeros(cluster)]
		}
	}
	return true
}

func (e *enumerator) readEdges(p *problem, vertices []int32) {
	for i, v := range vertices {
		e.edges[i] = [maxEnumerated]float64{}
		for arc, u := range p.neighbors(v) {
			e.edges[i][slices.Index(vertices, u)] = p.edgeWeight(p.Offsets[v] + arc)
		}
	}
}

// measure derives a set's sums and neighbours from those of the set without its lowest member.
func (e *enumerator) measure(p *problem, vertices []int32, set uint) {
	lowest, rest := bits.TrailingZeros(set), &e.sets[set&(set-1)]
	link, neighbors := 0.0, rest.neighbors
	for i, weight := range e.edges[lowest][:len(vertices)] {
		link += weight * float64(set>>i&1)
		neighbors |= uint(oneIf(weight > 0)) << i
	}
	e.sets[set].sums, e.sets[set].neighbors = rest.sums.Plus(p.sums(vertices[lowest]), link), neighbors
}

func (e *enumerator) connected(set uint) bool {
	reached := set & -set
	for before := uint(0); reached != before; {
		before = reached
		reached |= e.sets[reached].neighbors & set
	}
	return reached == set
}
