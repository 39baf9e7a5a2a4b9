package algo

import (
	"cmp"
	"math"
	"slices"

	"github.com/starling-graph/starling/internal/objective"
)

// enforceLimit rebuilds the clusters if one is above the size limit: groups grow inside them for as
// long as that gains and the limit allows. Arbitrary cuts would leave full clusters that block moves.
func (s *search) enforceLimit(r *rules) {
	p := &s.current
	if !slices.ContainsFunc(p.clusters, func(c objective.Sums) bool { return c.Size > s.limit }) {
		return
	}
	for s.shrinks(s.subdivide(r)) && !s.stopped() {
		s.coarsen(&s.groups)
	}
	p.isolate(p.net)
	s.uncoarsenToBase()
	s.connect()
}

// mergeSmall returns labels, a partition of the base into connected clusters, after each cluster
// below minSize has joined the neighbour where that loses least. The smallest go first.
func (s *search) mergeSmall(r *rules, labels []int32, minSize int) []int32 {
	if minSize <= 1 {
		return labels
	}
	p := &s.current
	copy(p.labels, labels)
	s.connect()
	for more := true; more && !s.stopped(); more = p.count() < len(p.labels) {
		s.collapse()
		nodes := p.net.nodes
		small := slices.DeleteFunc(identity(nil, len(nodes)), func(v int32) bool { return int(nodes[v].Size) >= minSize })
		s.sortByKey(small, func(v int32) uint64 { return uint64(nodes[v].Size) })
		for _, v := range small {
			if m := s.bestMerge(v, r); m.gain > math.Inf(-1) {
				p.apply(m)
			}
		}
	}
	s.uncoarsenToBase()
	return p.labels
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
