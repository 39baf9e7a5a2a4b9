package view

import (
	"cmp"
	"math"
	"slices"
	"sync"

	"github.com/cespare/xxhash/v2"
	"github.com/tidwall/btree"

	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/storage/intern"
)

// An epoch that changes more than one vertex in rebuildShare is indexed afresh:
// one sort then beats that many updates of the trees.
const rebuildShare = 8

// An index is a clustering with its orders. No entry holds a pointer, so the
// garbage collector has little to trace.
type index struct {
	names     intern.Table
	clusterOf []message.ClusterID // by slot of names
	clusters  map[message.ClusterID]Cluster
	measured  bool // some epoch came with measures

	members    *btree.BTreeG[member]
	bySize     *btree.BTreeG[sizeRank]
	byName     *btree.BTreeG[int32] // slots; nil unless searchable
	searchable bool
}

// A Place orders the members of a cluster: the hash of a vertex's id, then its slot.
// The first members are thus a uniform sample, and one that lasts between epochs.
type Place uint64

func placeOf(vertex []byte, slot int32) Place {
	return Place(xxhash.Sum64(vertex)<<32 | uint64(slot))
}

func (p Place) slot() int32 { return int32(p & math.MaxInt32) }

type member struct {
	cluster message.ClusterID
	place   Place
}

func (a member) compare(b member) int {
	if a.cluster != b.cluster {
		return cmp.Compare(a.cluster, b.cluster)
	}
	return cmp.Compare(a.place, b.place)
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
		previous, place := x.clusterOf[slot], placeOf(x.names.Bytes(slot), slot)
		if !added {
			x.members.Delete(member{previous, place})
			resize(previous, -1)
		}
		if change.Cluster != message.NoCluster {
			x.members.Set(member{change.Cluster, place})
			resize(change.Cluster, +1)
		}
		if x.searchable && change.Cluster == message.NoCluster {
			x.byName.Delete(slot) // before the name is released, since the tree compares names
		} else if x.searchable && added {
			x.byName.Set(slot)
		}
		x.set(slot, change.Cluster)
		moved(change, previous)
	}
	for id, before := range sizeBefore {
		x.rerank(id, int(before))
	}
}

// grow makes room for n more vertices.
func (x *index) grow(n int) {
	x.names.Grow(max(n, 0))
	x.clusterOf = slices.Grow(x.clusterOf, max(n, 0))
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
	x.bySize.Delete(sizeRank{sizeBefore, id})
	if size := int(x.clusters[id].Size); size > 0 {
		x.bySize.Set(sizeRank{size, id})
	} else {
		delete(x.clusters, id)
	}
}

// rebuild derives the sizes and the orders from clusterOf.
func (x *index) rebuild() {
	var sorting sync.WaitGroup
	defer sorting.Wait()
	if x.searchable {
		sorting.Go(func() { x.byName = treeOf(x.slotsByName(), x.compareNames) })
	}

	members := make([]member, 0, x.names.Len())
	for slot, cluster := range x.clusterOf {
		if cluster != message.NoCluster {
			members = append(members, member{cluster, placeOf(x.names.Bytes(int32(slot)), int32(slot))})
		}
	}
	slices.SortFunc(members, member.compare)
	x.members = treeOf(members, member.compare)

	ranks := countMembers(members)
	clusters := make(map[message.ClusterID]Cluster, len(ranks))
	for _, rank := range ranks {
		c := x.clusters[rank.cluster]
		c.Size = int32(rank.size)
		clusters[rank.cluster] = c
	}
	x.clusters = clusters
	slices.SortFunc(ranks, sizeRank.compare)
	x.bySize = treeOf(ranks, sizeRank.compare)
}

func countMembers(sorted []member) (ranks []sizeRank) {
	for i, m := range sorted {
		if i == 0 || m.cluster != sorted[i-1].cluster {
			ranks = append(ranks, sizeRank{cluster: m.cluster})
		}
		ranks[len(ranks)-1].size++
	}
	return ranks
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

func treeOf[T any](sorted []T, compare func(a, b T) int) *btree.BTreeG[T] {
	tree := btree.NewBTreeGOptions(func(a, b T) bool { return compare(a, b) < 0 }, btree.Options{NoLocks: true})
	for _, item := range sorted {
		tree.Load(item)
	}
	return tree
}
