package algo

import "math"

// incumbent is the best connected partition of the base level so far. Its clusters are labelled by
// their first nodes, so that labels from two partitions cannot clash.
type incumbent struct {
	labels []int32
	terms  []float64 // by label: the cluster's term

	// Buffers of keepBest.
	first   []int32 // by label of the current partition: the cluster's first node
	regions unionFind
	leads   []float64 // by region: how far the current partition is ahead
}

// resetBest leaves an incumbent that any partition beats.
func (s *search) resetBest() {
	n := len(s.base().nodes)
	s.best.labels, s.best.terms = identity(s.best.labels, n), filled(s.best.terms, n, math.Inf(-1))
}

// restoreBest makes the incumbent the current partition.
func (s *search) restoreBest() {
	copy(s.current.labels, s.best.labels)
	s.connect()
}

// keepBest takes into the incumbent each region in which the current partition beats it, and returns
// the gain. A region is a smallest set that is a union of clusters in both. The score is a sum over
// clusters, so regions can be chosen one by one: a partition that is worse as a whole still
// contributes the places where it was lucky.
func (s *search) keepBest(r *rules) (gain float64) {
	if s.stopped() {
		return 0
	}
	p, b, n := &s.current, &s.best, len(s.current.labels)
	b.first, b.regions, b.leads = filled(b.first, n, -1), identity(b.regions, n), filled(b.leads, n, 0)
	first, regions := b.first, b.regions
	for v, label := range p.labels {
		if first[label] < 0 {
			first[label] = int32(v)
		}
		regions.join(int32(v), first[label])
		regions.join(int32(v), b.labels[v])
	}
	for v, label := range p.labels {
		lead := &b.leads[regions.root(int32(v))]
		if first[label] == int32(v) {
			*lead += r.Term(p.clusters[label])
		}
		if b.labels[v] == int32(v) {
			*lead -= b.terms[v]
		}
	}
	for v, label := range p.labels {
		if b.leads[regions.root(int32(v))] > 0 {
			b.labels[v], b.terms[v] = first[label], r.Term(p.clusters[label])
			gain += b.leads[v]
		}
	}
	return gain
}
