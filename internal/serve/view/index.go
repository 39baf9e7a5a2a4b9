package view

import (
	"cmp"
	"math"
	"slices"

	"github.com/cespare/xxhash/v2"
	"github.com/tidwall/btree"

	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/objective"
	"github.com/starling-graph/starling/internal/storage/intern"
)

// An epoch that changes more than one vertex in rebuildShare is indexed afresh:
// one sort then beats that many updates of the trees.
const rebuildShare = 8

// An index is a clustering, ordered two ways. No entry holds a pointer, so the
// garbage collector has little to trace.
type index struct {
	names     intern.Table
	clusterOf []message.ClusterID                  // by slot of names
	clusters  map[message.ClusterID]objective.Sums // Volume is 0 while only Size is known
	members   *btree.BTreeG[member]
	ranks     *btree.BTreeG[Rank]
}

// A Place orders the members of a cluster: the hash of a vertex's id, then its slot.
// The first members are thus a uniform sample, and one that lasts between epochs.
type Place uint64

func placeOf(vertex string, slot int32) Place {
	return Place(xxhash.Sum64String(vertex)<<32 | uint64(slot))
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

// A Rank orders clusters: the larger first, then by id.
type Rank struct {
	Size    int
	Cluster message.ClusterID
}

// Top comes before every cluster's Rank.
func Top() Rank { return Rank{Size: math.MaxInt} }

func (a Rank) compare(b Rank) int {
	if a.Size != b.Size {
		return cmp.Compare(b.Size, a.Size)
	}
	return cmp.Compare(a.Cluster, b.Cluster)
}

func newIndex() *index {
	x := &index{}
	x.rebuild()
	return x
}

func (x *index) apply(changes []message.Assignment) {
	if len(changes) > x.names.Len()/rebuildShare {
		x.grow(len(changes) - x.names.Len())
		for _, change := range changes {
			x.assign(change.Vertex, change.Cluster)
		}
		x.rebuild()
		return
	}

	sizeBefore := map[message.ClusterID]int{}
	resize := func(id message.ClusterID, by int32) {
		t := x.clusters[id]
		if _, seen := sizeBefore[id]; !seen {
			sizeBefore[id] = int(t.Size)
		}
		t.Size += by
		x.clusters[id] = t
	}
	for _, change := range changes {
		slot, previous := x.assign(change.Vertex, change.Cluster)
		place := placeOf(change.Vertex, slot)
		if previous != message.NoCluster {
			x.members.Delete(member{previous, place})
			resize(previous, -1)
		}
		if change.Cluster != message.NoCluster {
			x.members.Set(member{change.Cluster, place})
			resize(change.Cluster, +1)
		}
	}
	for id, before := range sizeBefore {
		x.rerank(id, before)
	}
}

// grow makes room for n more vertices.
func (x *index) grow(n int) {
	x.names.Grow(max(n, 0))
	x.clusterOf = slices.Grow(x.clusterOf, max(n, 0))
}

// assign sets a vertex's cluster, and leaves the orders to its caller.
func (x *index) assign(vertex string, cluster message.ClusterID) (slot int32, previous message.ClusterID) {
	slot, _ = x.names.Intern(vertex)
	if int(slot) == len(x.clusterOf) {
		x.clusterOf = append(x.clusterOf, message.NoCluster)
	}
	previous, x.clusterOf[slot] = x.clusterOf[slot], cluster
	if cluster == message.NoCluster {
		x.names.Release(slot)
	}
	return slot, previous
}

func (x *index) rerank(id message.ClusterID, sizeBefore int) {
	x.ranks.Delete(Rank{sizeBefore, id})
	if size := int(x.clusters[id].Size); size > 0 {
		x.ranks.Set(Rank{size, id})
	} else {
		delete(x.clusters, id)
	}
}

// rebuild derives the sizes and both orders from clusterOf.
func (x *index) rebuild() {
	members := make([]member, 0, x.names.Len())
	for slot, cluster := range x.clusterOf {
		if cluster != message.NoCluster {
			members = append(members, member{cluster, placeOf(x.names.Name(int32(slot)), int32(slot))})
		}
	}
	slices.SortFunc(members, member.compare)
	ranks := countMembers(members)

	x.members = treeOf(members, member.compare)

	clusters := make(map[message.ClusterID]objective.Sums, len(ranks))
	for _, rank := range ranks {
		t := x.clusters[rank.Cluster]
		t.Size = int32(rank.Size)
		clusters[rank.Cluster] = t
	}
	x.clusters = clusters
	slices.SortFunc(ranks, Rank.compare)
	x.ranks = treeOf(ranks, Rank.compare)
}

func countMembers(sorted []member) []Rank {
	ranks := make([]Rank, 0, len(sorted)/2)
	for i, m := range sorted {
		if i == 0 || m.cluster != sorted[i-1].cluster {
			ranks = append(ranks, Rank{Cluster: m.cluster})
		}
		ranks[len(ranks)-1].Size++
	}
	return ranks
}

func treeOf[T any](sorted []T, compare func(a, b T) int) *btree.BTreeG[T] {
	tree := btree.NewBTreeGOptions(func(a, b T) bool { return compare(a, b) < 0 }, btree.Options{NoLocks: true})
	for _, item := range sorted {
		tree.Load(item)
	}
	return tree
}

func (x *index) measure(measures []message.ClusterMeasures) {
	for _, m := range measures {
		if t, live := x.clusters[m.Cluster]; live {
			x.clusters[m.Cluster] = objective.Sums{Size: t.Size, Inside: m.Inside, Volume: m.Volume, Weight: m.Weight}
		}
	}
}
