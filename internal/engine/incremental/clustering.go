// Package incremental keeps a clustering good while its graph changes, with work in proportion
// to the change.
//
// It maximises an objective.Function less a toll on each vertex that ends an epoch
// outside the cluster in which it began:
//
//	Φ = Σ_C term(C) − Σ_{v moved} toll(v)
//
// Whatever costs more than a change itself waits until enough has changed to pay for it:
// a vertex is reconsidered (settle.go), and a cluster reviewed for group moves, a split or
// a merge (review.go), once a share of its edges has changed. Small groups are looked for next to
// each change (probe.go), and both searches run at the pace that their gains pay for (pace.go).
// A spanning tree in each cluster shows when it falls apart (forest.go). The result of a full run
// is adopted in steps, each only if it pays its tolls (adopt.go).
//
// Clusters keep to limits on their size (sizes.go), to those of a level above (nesting.go),
// and ignore the edges of hubs (hubs.go).
//
// Everything here is deterministic, and a Clustering belongs to one goroutine.
package incremental

import (
	"iter"

	"github.com/starling-graph/starling/algo"
	"github.com/starling-graph/starling/internal/objective"
)

// A Graph has densely numbered vertices. A vertex without edges is absent, unless a HubFilter hides them.
type Graph interface {
	Slots() int
	// Neighbors returns v's neighbours and the weights of the edges to them; nil means all 1.
	Neighbors(v int32) ([]int32, []float64)
	Degree(v int32) float64
	VertexWeight(v int32) float64
}

// Options define the objective and the price of a move.
type Options struct {
	Function       objective.Function
	VertexWeight   algo.VertexWeight
	MinClusterSize int
	MaxClusterSize int     // 0: no limit
	Stability      float64 // scales the tolls; 0 takes every gain
	TinyLimit      int32   // components of up to this many vertices have no say in the tolls
	Crowd          []int32 // the vertices of those components, for New
}

// None is the label of an absent vertex, and stands for no vertex or no cluster elsewhere.
const None int32 = -1

// A Clustering assigns each vertex of a Graph to a connected cluster.
// Its arrays hold no pointers, so the garbage collector does not read them.
type Clustering struct {
	graph Graph
	hubs  *HubFilter // the graph, if it is one
	Options

	labels    []int32 // by vertex; apart from vertices because every scan of edges reads it
	vertices  []vertex
	degrees   []float64 // by vertex, as counted in its cluster's volume; nil while each is its number of edges
	given     []float64 // by vertex, under algo.GivenWeight only
	hidden    []float64 // by vertex, under a HubFilter only: the weight of its edges that are left out
	parents   []int32   // by vertex, in a finer level only: its label in the level above
	clusters  []cluster // by label
	free      []int32   // labels out of use
	inherited int32     // labels below this were given to New

	core, crowd, whole sumTree
	price              float64 // of a move, in this epoch
	priced             int     // vertices from which the price was taken

	// What happened in this epoch.
	moved   vertexList
	changed []int32 // labels
	log     []move  // each move with the label that it left, until it is final
	gain    gain    // of the present trial
	paid    float64 // tolls, in the present trial
	work    int     // edge ends visited
	away    int     // vertices outside their home
	adopted int     // moves taken from a plan
	churn   float64 // weight of the edge ends that changed in the core

	queue   vertexList  // to reconsider
	small   []int32     // labels that may be too small
	links   accumulator // scratch: edge weight by label
	forest  forest
	probes  probes
	reviews reviews
}

// A vertex fills half a cache line.
type vertex struct {
	rank       int32   // above its parent's
	parent     int32   // in the spanning tree, or one of the states in forest.go
	tree       int32   // the label for which parent and rank hold
	home       int32   // its label when the epoch began
	prev, next int32   // in the list of its cluster's members
	ends       int32   // number of edges
	changed    float32 // share of its edges that changed since it was last considered
}

type cluster struct {
	inside, weight, volume sum
	size                   int32
	first                  int32 // of its members

	hidden    sum
	tollBase  tollBase
	ends      int     // number of edge ends, the cost of scanning it
	edges     int     // inside it
	root      int32   // of its spanning tree
	unspanned int32   // members that are loose
	churn     float32 // edge ends that changed since its last review
	lastChurn int32   // the vertex at which one last did
	reviewed  uint8   // how often, modulo 256
	class     class
	unsure    bool // of its class, since it has lost an edge to another cluster, or has other members
	watched   bool // is listed as small
	inUse     bool
	changed   bool
	due       bool // awaits a review
}

// New returns the clustering that labels describe, which it copies. Labels may be anything:
// a cluster that is disconnected, too large or not within one cluster of the level above is split,
// and a vertex that has no label is put alone. above is nil for the main level.
// The first Finish reports every vertex and every cluster.
func New(g Graph, labels []int32, above *Clustering, o Options) *Clustering {
	c := &Clustering{graph: g, Options: o, inherited: labelLimit(labels)}
	c.hubs, _ = g.(*HubFilter)
	if above != nil {
		c.parents = append([]int32{}, above.labels...)
		labels = intersect(labels, c.parents)
	}
	c.growToFit()
	c.populate(labels)
	c.presumeCore(o.Crowd)
	c.Crowd = nil
	c.updateTolls()
	c.stagger()
	return c
}

// populate makes the first clusters. It takes one at a time, so that its members' edges are still
// in the cache when its tree is built.
func (c *Clustering) populate(labels []int32) {
	count := labelLimit(labels)
	c.clusters, c.changed = make([]cluster, 0, count), make([]int32, 0, count)
	for range count {
		c.create(1)
	}
	c.moved.vertices = make([]int32, 0, len(c.labels))
	labelled := make([]int32, 0, len(c.labels))
	for v := range int32(len(c.labels)) {
		c.moved.add(v)
		c.measure(v)
		if int(v) < len(labels) && labels[v] >= 0 && c.present(v) {
			labelled = append(labelled, v)
		}
	}
	clusters := groupBy(labelled, func(v int32) int32 { return labels[v] })
	i, fetched := 0, 0
	for label, members := range clusters.all {
		for _, v := range members {
			fetched = c.lookAhead(clusters.vertices, i, fetched)
			i++
			if c.hasRoom(label, 1) {
				c.vertices[v].home = label
				c.addMember(v, label)
				c.count(v)
			}
		}
		c.span(label)
	}
	for v := range int32(len(c.labels)) {
		if c.labels[v] == None && c.present(v) {
			c.admit(v)
			c.count(v)
			c.queue.add(v)
		}
	}
	c.splitLoose()
}

// Label returns the label of v's cluster, or None.
func (c *Clustering) Label(v int32) int32 { return c.labels[v] }

// Labels returns the label of each vertex. The caller must not change them.
func (c *Clustering) Labels() []int32 { return c.labels }

// Size returns the number of vertices under a label.
func (c *Clustering) Size(label int32) int {
	if label == None || int(label) >= len(c.clusters) {
		return 0
	}
	return int(c.clusters[label].size)
}

// Members yields the vertices under a label. The vertex at hand may be moved meanwhile.
func (c *Clustering) Members(label int32) iter.Seq[int32] {
	return func(yield func(int32) bool) {
		for v := c.clusters[label].first; v != None; {
			next := c.vertices[v].next
			if !yield(v) {
				return
			}
			v = next
		}
	}
}

// Finish ends an epoch. It returns the vertices whose label may have changed in it,
// and the labels in use whose measures may have.
func (c *Clustering) Finish() (moved, changed []int32) {
	for _, v := range c.moved.vertices {
		c.vertices[v].home = c.labels[v]
		c.moved.readmit(v)
	}
	c.updateTolls()
	changed = c.changed[:0]
	for _, label := range c.changed {
		cl := &c.clusters[label]
		cl.changed, cl.watched = false, false
		if cl.size > 0 {
			changed = append(changed, label)
		} else if cl.inUse {
			c.release(label)
		}
	}
	moved = c.moved.vertices
	c.moved.vertices, c.changed, c.log, c.small, c.forest.loose = nil, nil, nil, nil, nil
	c.probes.edges = nil
	c.forest.followed, c.churn, c.away, c.adopted = 0, 0, 0, 0
	return moved, changed
}

// growToFit makes room for the graph's new slots.
func (c *Clustering) growToFit() {
	missing := c.graph.Slots() - len(c.labels)
	c.labels = pad(c.labels, missing, None)
	c.vertices = pad(c.vertices, missing, vertex{parent: detached, tree: None, home: None})
	c.moved.fit(len(c.labels))
	c.queue.fit(len(c.labels))
	if c.degrees != nil {
		c.degrees = pad(c.degrees, missing, 0)
	}
	if c.VertexWeight == algo.GivenWeight {
		c.given = pad(c.given, missing, 0)
	}
	if c.hubs != nil {
		c.hidden = pad(c.hidden, missing, 0)
	}
	if c.parents != nil {
		c.parents = pad(c.parents, len(c.labels)-len(c.parents), None)
	}
}

// create returns the label of a new, empty cluster, which is about to get some number of vertices.
func (c *Clustering) create(size int) int32 {
	label := int32(len(c.clusters))
	if last := len(c.free) - 1; last >= 0 {
		label, c.free = c.free[last], c.free[:last]
	} else {
		c.clusters = append(c.clusters, cluster{first: None, root: None})
		c.links.fit(len(c.clusters))
	}
	c.clusters[label].inUse, c.clusters[label].tollBase = true, tollBase{size: int32(size), created: true}
	c.markChanged(label)
	return label
}

// release gives up the label of an empty cluster. No vertex may have it as its home.
func (c *Clustering) release(label int32) {
	c.clusters[label].inUse, c.clusters[label].churn = false, 0
	c.free = append(c.free, label)
}

// addMember and removeMember leave it to the caller to update the cluster's sums.
func (c *Clustering) addMember(v, label int32) {
	cl, x := &c.clusters[label], &c.vertices[v]
	x.prev, x.next = None, cl.first
	if cl.first != None {
		c.vertices[cl.first].prev = v
	}
	cl.first = v
	cl.size++
	cl.unsure = true
	c.labels[v] = label
	c.moved.add(v)
	c.markChanged(label)
	c.watchSize(label)
}

func (c *Clustering) removeMember(v int32) {
	cl, x := &c.clusters[c.labels[v]], &c.vertices[v]
	if x.prev != None {
		c.vertices[x.prev].next = x.next
	} else {
		cl.first = x.next
	}
	if x.next != None {
		c.vertices[x.next].prev = x.prev
	}
	cl.size--
	cl.unsure = true
	c.moved.add(v)
	c.markChanged(c.labels[v])
	c.watchSize(c.labels[v])
	c.labels[v] = None
}

func (c *Clustering) markChanged(label int32) {
	if !c.clusters[label].changed {
		c.clusters[label].changed = true
		c.changed = append(c.changed, label)
	}
}

// neighbors returns v's edges, and counts their scan as work.
func (c *Clustering) neighbors(v int32) ([]int32, weights) {
	ids, w := c.graph.Neighbors(v)
	c.work += len(ids) + 1
	return ids, w
}
