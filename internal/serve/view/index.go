package view

import (
	"cmp"
	"math/bits"
	"slices"
	"sync"

	"github.com/cespare/xxhash/v2"

	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/storage/intern"
)

// An epoch that changes more than one vertex in rebuildShare is indexed afresh:
// one sort then beats that many updates of the sets.
const rebuildShare = 32

// An index with more than minFreeSlots free slots, and three for each in use, gives them back.
const minFreeSlots = 1 << 12

// An index is a clustering with its orders. No entry holds a pointer, so the
// garbage collector has little to trace.
type index struct {
	names     intern.Table
	clusterOf []message.ClusterID // by slot of names
	clusters  map[message.ClusterID]Cluster
	measured  bool // some epoch came with measures

	members    sortedSet[int32] // slots, by cluster and Place
	bySize     sortedSet[sizeRank]
	byName     sortedSet[int32] // slots; empty unless searchable
	searchable bool
}

// A Place orders the members of a cluster. It is a hash of the vertex's id, so the first
// members are a uniform sample, and one that lasts between epochs.
type Place uint64

func (x *index) place(slot int32) Place {
	return Place(bits.RotateLeft64(xxhash.Sum64(x.names.Bytes(slot)), 32))
}

func (x *index) compareMembers(a, b int32) int {
	if x.clusterOf[a] != x.clusterOf[b] {
		return cmp.Compare(x.clusterOf[a], x.clusterOf[b])
	}
	return cmp.Or(cmp.Compare(x.place(a), x.place(b)), cmp.Compare(a, b))
}

// A sizeRank orders clusters: the larger first, then by id.
type sizeRank struct {
	size    int
	cluster message.ClusterID
}

func (a sizeRank) compare(b sizeRank) int {
	if a.size != b.size {
		return cmp.Compare(b.size, a.size)
	}
	return cmp.Compare(a.cluster, b.cluster)
}

// apply makes the changes in order, and calls moved for each with the cluster that the vertex was in.
func (x *index) apply(changes []message.Assignment, moved func(change message.Assignment, previous message.ClusterID)) {
	if len(changes) > x.names.Len()/rebuildShare {
		x.grow(len(changes) - x.names.Len())
		for _, change := range changes {
			moved(change, x.assign(change.Vertex, change.Cluster))
		}
		x.rebuild()
		return
	}

	sizeBefore := map[message.ClusterID]int32{}
	resize := func(id message.ClusterID, by int32) {
		c := x.clusters[id]
		if _, seen := sizeBefore[id]; !seen {
			sizeBefore[id] = c.Size
		}
		c.Size += by
		x.clusters[id] = c
	}
	for _, change := range changes {
		slot, added := x.intern(change.Vertex)
		previous, stays := x.clusterOf[slot], change.Cluster != message.NoCluster
		// The sets compare clusters and names, so a slot is taken out before those change.
		if !added {
			x.members.delete(slot)
			resize(previous, -1)
		}
		if x.searchable && !stays {
			x.byName.delete(slot)
		} else if x.searchable && added {
			x.byName.insert(slot)
		}
		x.set(slot, change.Cluster)
		if stays {
			x.members.insert(slot)
			resize(change.Cluster, +1)
		}
		moved(change, previous)
	}
	for id, before := range sizeBefore {
		x.rerank(id, int(before))
	}
	if x.sparse() {
		x.rebuild()
	}
}

// grow makes room for n more vertices.
func (x *index) grow(n int) {
	n = max(n+n/32, 0) // or the next vertex would make each array a quarter larger
	x.names.Grow(n)
	x.clusterOf = slices.Grow(x.clusterOf, n)
}

// assign sets a vertex's cluster, and leaves the orders to rebuild.
func (x *index) assign(vertex string, cluster message.ClusterID) (previous message.ClusterID) {
	slot, _ := x.intern(vertex)
	previous = x.clusterOf[slot]
	x.set(slot, cluster)
	return previous
}

func (x *index) intern(vertex string) (slot int32, added bool) {
	slot, added = x.names.Intern(vertex)
	if int(slot) == len(x.clusterOf) {
		x.clusterOf = append(x.clusterOf, message.NoCluster)
	}
	return slot, added
}

func (x *index) set(slot int32, cluster message.ClusterID) {
	x.clusterOf[slot] = cluster
	if cluster == message.NoCluster {
		x.names.Release(slot)
	}
}

func (x *index) rerank(id message.ClusterID, sizeBefore int) {
	x.bySize.delete(sizeRank{sizeBefore, id})
	if size := int(x.clusters[id].Size); size > 0 {
		x.bySize.insert(sizeRank{size, id})
	} else {
		delete(x.clusters, id)
	}
}

func (x *index) sparse() bool {
	return len(x.clusterOf)-x.names.Len() > max(3*x.names.Len(), minFreeSlots)
}

// renumber closes the gaps between the slots, and leaves the orders to rebuild.
func (x *index) renumber() {
	names, clusterOf := x.names, x.clusterOf
	x.names, x.clusterOf = intern.Table{}, nil
	x.grow(names.Len())
	for slot, cluster := range clusterOf {
		if cluster != message.NoCluster {
			x.assign(names.Name(int32(slot)), cluster)
		}
	}
}

// rebuild derives the sizes and the orders from clusterOf.
func (x *index) rebuild() {
	if x.sparse() {
		x.renumber()
	}
	var sorting sync.WaitGroup
	defer sorting.Wait()
	if x.searchable {
		sorting.Go(func() { x.byName = newSortedSet(x.slotsByName(), x.compareNames) })
	}

	members, ranks := x.slotsByCluster()
	x.members = newSortedSet(members, x.compareMembers)
	clusters := make(map[message.ClusterID]Cluster, len(ranks))
	for _, rank := range ranks {
		c := x.clusters[rank.cluster]
		c.Size = int32(rank.size)
		clusters[rank.cluster] = c
	}
	x.clusters = clusters
	slices.SortFunc(ranks, sizeRank.compare)
	x.bySize = newSortedSet(ranks, sizeRank.compare)
}

// slotsByCluster returns the slots in the order of compareMembers, and the size of each cluster.
func (x *index) slotsByCluster() (slots []int32, ranks []sizeRank) {
	keys := x.keys()
	for i, key := range keys {
		keys[i].part = uint64(x.clusterOf[key.slot])
	}
	for members := range sortedRuns(keys) {
		ranks = append(ranks, sizeRank{len(members), x.clusterOf[members[0].slot]})
		for i, key := range members {
			members[i].part = uint64(x.place(key.slot))
		}
		slices.SortFunc(members, func(a, b sortKey) int { return cmp.Or(cmp.Compare(a.part, b.part), cmp.Compare(a.slot, b.slot)) })
	}
	return slotsOf(keys), ranks
}

// describe gives the live clusters their measures and their epochs of birth.
func (x *index) describe(measures []message.ClusterMeasures, history []message.History) {
	for _, m := range measures {
		if c, live := x.clusters[m.Cluster]; live {
			c.Inside, c.Volume, c.Weight, c.Edges, c.Measured = m.Inside, m.Volume, m.Weight, int32(m.Edges), true
			x.clusters[m.Cluster], x.measured = c, true
		}
	}
	for _, event := range history {
		if c, live := x.clusters[event.Cluster]; live && event.Began() {
			c.Born = event.Epoch
			x.clusters[event.Cluster] = c
		}
	}
}
