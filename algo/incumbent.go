package algo

import (
	"math"
	"slices"

	"github.com/starling-graph/starling/internal/unionfind"
)

// incumbent is the best connected partition of the base level so far. Its clusters are labelled by
// their first nodes, so that labels from two partitions cannot clash.
type incumbent struct {
	labels []int32
	terms  []float64 // by label: the cluster's term; empty before the first partition

	// Buffers of keepBest.
	first   []int32 // by label of the current partition: the cluster's first node
	regions unionfind.Forest
	leads   []float64 // by region: how far the current partition is ahead
}

// forget leaves an incumbent that any partition beats.
func (b *incumbent) forget() { b.terms = b.terms[:0] }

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
	p, b := &s.current, &s.best
	b.first = filled(b.first, len(p.clusters), -1)
	for v, label := range slices.Backward(p.labels) {
		b.first[label] = int32(v)
	}
	if len(b.terms) > 0 {
		return b.takeLeads(p, r)
	}
	b.terms = resized(b.terms, len(p.labels))
	for v, label := range p.labels {
		b.labels[v] = b.first[label]
		b.terms[b.first[label]] = r.Term(p.clusters[label])
	}
	return math.Inf(1)
}

func (b *incumbent) takeLeads(p *partition, r *rules) (gain float64) {
	b.regions, b.leads = identity(b.regions, len(p.labels)), filled(b.leads, len(p.labels), 0)
	first, regions := b.first, b.regions
	for v, label := range p.labels {
		regions.Join(int32(v), first[label])
		regions.Join(int32(v), b.labels[v])
	}
	for v, label := range p.labels {
		lead := &b.leads[regions.Root(int32(v))]
		if first[label] == int32(v) {
			*lead += r.Term(p.clusters[label])
		}
		if b.labels[v] == int32(v) {
			*lead -= b.terms[v]
		}
	}
	for v, label := range p.labels {
		if b.leads[regions.Root(int32(v))] > 0 {
			b.labels[v], b.terms[v] = first[label], r.Term(p.clusters[label])
			gain += b.leads[v]
		}
	}
	return gain
}
