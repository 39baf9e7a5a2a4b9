package algo

import (
	"cmp"
	"math"
	"slices"

	"github.com/starling-graph/starling/internal/objective"
)

// enforceLimit rebuilds the clusters if one is above the size limit: groups grow inside them for as
// long as Q^λ gains and the limit allows. Arbitrary cuts would leave full clusters that block moves.
func (s *search) enforceLimit(lambda float64) {
	p := &s.current
	if !slices.ContainsFunc(p.clusters, func(c objective.Sums) bool { return c.Size > s.limit }) {
		return
	}
	for s.shrinks(s.subdivide(lambda)) && !s.stopped() {
		s.coarsen(&s.groups)
	}
	p.isolate(p.net)
	s.uncoarsenToBase()
	s.connect()
}

// dissolveSmallest lowers the number of clusters towards k when the size limit lets no two merge: it hands
// the nodes of the smallest clusters to neighbours that have room. Clusters stay connected.
func (s *search) dissolveSmallest(k int) {
	p := &s.current
	members := make([][]int32, len(p.clusters))
	for v, label := range p.labels {
		members[label] = append(members[label], int32(v))
	}
	members = slices.DeleteFunc(members, func(nodes []int32) bool { return nodes == nil })
	slices.SortStableFunc(members, func(a, b []int32) int { return cmp.Compare(len(a), len(b)) })
	for _, nodes := range members {
		if p.count() == k || s.stopped() {
			return
		}
		if int(p.clusters[p.labels[nodes[0]]].Size) == len(nodes) { // it has taken in none
			s.dissolve(nodes)
		}
	}
}

// dissolve moves all nodes of a cluster to other clusters, or none.
func (s *search) dissolve(nodes []int32) {
	p, home := &s.current, s.current.labels[nodes[0]]
	r, t := &rules{Function: objective.Normalized(0), limit: s.limit, noNewClusters: true}, &s.links[0]
	var undo []move
	for queue := slices.Clone(nodes); len(queue) > 0 && !s.stoppedAt(len(queue)); queue = queue[1:] {
		v := queue[0]
		if p.labels[v] != home {
			continue
		}
		if m := p.bestMove(v, t.of(p.net, v, p.labels), r); m.gain > math.Inf(-1) {
			p.apply(m)
			undo = append(undo, move{node: v, to: home, leaves: m.enters, enters: m.leaves})
			queue = append(queue, p.net.neighbors(v)...)
		}
	}
	if len(undo) < len(nodes) {
		for _, m := range slices.Backward(undo) {
			p.apply(m)
		}
	}
}
