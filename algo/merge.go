package algo

import (
	"cmp"
	"math"
	"slices"
)

// The steps in this file merge whole clusters along edges, so they keep clusters connected. They
// leave the search on a coarse level.

// bestMerge is the best merge of the cluster that consists of the node v alone.
func (s *search) bestMerge(v int32, r *rules) move {
	p := &s.current
	if p.clusters[p.labels[v]].Size != p.net.nodes[v].Size {
		return move{node: v, to: p.labels[v], gain: math.Inf(-1)}
	}
	s.work += p.net.costOf(v)
	return p.bestMove(v, s.links[0].of(p.net, v, p.labels), r)
}

// collapse makes each cluster one node.
func (s *search) collapse() {
	if s.current.count() < len(s.current.labels) {
		s.coarsen(&s.current)
	}
}

// mergeAll merges clusters until a round gains little or nothing.
func (s *search) mergeAll(r *rules) {
	merges := *r
	merges.onlyMerges = true
	for more := true; more; {
		s.collapse()
		s.activateAll()
		more = 100*s.sweep(&merges) > s.current.net.unfinished()
	}
}

// mergeCandidate is what a cluster gains by its best merge. If that is at λ = 0, the merge pays for
// any λ below the gain.
type mergeCandidate struct {
	node int32
	gain float64
}

// mergeCandidates lists the clusters that can merge, the cheapest first.
func (s *search) mergeCandidates(r *rules) []mergeCandidate {
	s.collapse()
	merges := make([]mergeCandidate, 0, len(s.current.labels))
	for v := range int32(len(s.current.labels)) {
		if s.stoppedAt(int(v)) {
			return nil
		}
		if m := s.bestMerge(v, r); m.gain > math.Inf(-1) {
			merges = append(merges, mergeCandidate{v, m.gain})
		}
	}
	slices.SortFunc(merges, func(a, b mergeCandidate) int { return cmp.Or(cmp.Compare(b.gain, a.gain), cmp.Compare(a.node, b.node)) })
	return merges
}

// mergeDownTo makes the cheapest merges until k clusters are left or none can merge, and returns to
// the base. It reports what the last merge gained, or price if there was none.
//
// A round takes a fixed share of the surplus, so there are O(log n) of them. A priority queue
// would take quadratic time on a hub, whose every merge changes all its neighbours' gains.
func (s *search) mergeDownTo(r *rules, k int, price float64) float64 {
	defer s.uncoarsenToBase()
	p := &s.current
	for p.count() > k {
		merges := s.mergeCandidates(r)
		if len(merges) == 0 {
			break
		}
		for i, o := range merges[:max(1, min(len(merges)/3, (p.count()-k)*3/4))] {
			if s.stoppedAt(i) {
				break
			}
			if m := s.bestMerge(o.node, r); m.gain > math.Inf(-1) {
				p.apply(m)
				price = m.gain
			}
		}
	}
	return price
}
