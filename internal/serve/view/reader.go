package view

import (
	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/objective"
)

// A Reader answers from one epoch. It is valid only within View.Read.
type Reader struct {
	Epoch  int64 // 0 before the first
	Lambda float64

	index   *index
	history *history
}

// Vertices returns the number of vertices.
func (r Reader) Vertices() int { return r.index.names.Len() }

// Clusters returns the number of clusters.
func (r Reader) Clusters() int { return len(r.index.clusters) }

// ClusterOf returns a vertex's cluster, or NoCluster.
func (r Reader) ClusterOf(vertex string) message.ClusterID {
	slot, ok := r.index.names.Lookup(vertex)
	if !ok {
		return message.NoCluster
	}
	return r.index.clusterOf[slot]
}

// Size returns the number of a cluster's members: 0 unless it lives.
func (r Reader) Size(id message.ClusterID) int { return int(r.index.clusters[id].Size) }

// Sums returns a cluster's sums, if they are known.
func (r Reader) Sums(id message.ClusterID) (objective.Sums, bool) {
	return r.index.clusters[id], r.index.clusters[id].Volume > 0
}

// Ranks returns up to limit clusters from a Rank on, and where the rest begin, if any.
func (r Reader) Ranks(from Rank, limit int) (page []Rank, next *Rank) {
	r.index.ranks.Ascend(from, func(rank Rank) bool {
		if len(page) == limit {
			next = new(rank)
			return false
		}
		page = append(page, rank)
		return true
	})
	return page, next
}

// Members returns up to limit members of a cluster from a Place on, and where the rest
// begin, if any. A member keeps its Place, so paging on across epochs lists exactly
// once each vertex that stayed.
func (r Reader) Members(id message.ClusterID, from Place, limit int) (page []string, next *Place) {
	page = make([]string, 0, min(limit, r.Size(id)))
	r.index.members.Ascend(member{id, from}, func(m member) bool {
		if m.cluster != id {
			return false
		}
		if len(page) == limit {
			next = new(m.place)
			return false
		}
		page = append(page, r.index.names.Name(m.place.slot()))
		return true
	})
	return page, next
}
