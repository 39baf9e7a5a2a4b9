package view

import (
	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/objective"
)

// A Reader answers from one epoch. It is valid only within View.Read.
type Reader struct {
	Epoch     int64 // 0 before the first
	Objective objective.Function
	Loaded    bool // the View has been written to; until then, an absent vertex says nothing

	index   *index
	history *history
	moves   *moveLog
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

// Cluster returns what is known of a cluster: nothing unless it lives.
func (r Reader) Cluster(id message.ClusterID) Cluster { return r.index.clusters[id] }

// Measured reports whether the clusters' measures are known, as they are on the leader.
func (r Reader) Measured() bool { return r.index.measured || r.Clusters() == 0 }

// Members returns up to limit members of a cluster from a Place on, and where the rest
// begin, if any. A member keeps its Place, so paging on across epochs lists exactly
// once each vertex that stayed. Members whose hashes collide are never parted, whatever the limit.
func (r Reader) Members(id message.ClusterID, from Place, limit int) (page []string, next *Place) {
	x := r.index
	page = make([]string, 0, min(limit, r.Size(id)))
	first := x.members.firstWhere(func(slot int32) bool {
		return x.clusterOf[slot] > id || x.clusterOf[slot] == id && x.place(slot) >= from
	})
	var previous Place
	for slot := range x.members.between(first, x.names.Len()) {
		if x.clusterOf[slot] != id {
			break
		}
		place := x.place(slot)
		if len(page) >= limit && (len(page) == 0 || place != previous) {
			return page, new(place)
		}
		page, previous = append(page, x.names.Name(slot)), place
	}
	return page, nil
}
