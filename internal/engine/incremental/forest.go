package incremental

import (
	"cmp"
	"container/heap"
	"math"
	"slices"
)

// Each cluster has a spanning tree in which ranks rise away from the root. Most deletions miss
// the tree and cost nothing. A vertex that loses its parent is an orphan, and can take any neighbour
// of lower rank instead, since that is not its descendant. Failing that it comes loose, and its
// children are orphans. Loose vertices then reattach to the tree wherever they touch it,
// and those that do not touch it have split off.
type forest struct {
	orphans  orphans
	loose    []int32
	attached []int32 // scratch
	clock    int32   // the highest rank; its negative is the lowest
	followed int     // how much of the log the trees reflect
}

// The states of a vertex that has no parent.
const (
	detached int32 = -1 - iota // in no tree: absent or loose
	rooted
	orphaned
)

// makeRoot makes v the root of its cluster's tree.
func (c *Clustering) makeRoot(v int32) {
	c.forest.clock++
	x := &c.vertices[v]
	x.parent, x.rank, x.tree = rooted, -c.forest.clock, c.labels[v]
	c.clusters[x.tree].root = v
}

// detach takes v out of its tree, and leaves its children to the caller.
func (c *Clustering) detach(v int32) {
	x := &c.vertices[v]
	if x.parent == rooted {
		c.clusters[x.tree].root = None
	}
	x.parent = detached
}

// cut notes that child can no longer hang from parent.
func (c *Clustering) cut(child, parent int32) {
	if x := &c.vertices[child]; x.parent == parent {
		x.parent = orphaned
		heap.Push(&c.forest.orphans, orphan{x.rank, child})
	}
}

// reconnect brings the trees up to date with the log and the cuts, and splits what came apart.
func (c *Clustering) reconnect() {
	f := &c.forest
	for _, m := range c.log[f.followed:] {
		if c.vertices[m.vertex].tree != c.labels[m.vertex] {
			c.loosen(m.vertex)
		}
	}
	// In the order of rank, a new parent's own fate is already known.
	for len(f.orphans) > 0 {
		o := heap.Pop(&f.orphans).(orphan)
		if c.vertices[o.vertex].parent == orphaned {
			c.reparent(o.vertex)
		}
	}
	for _, v := range f.loose {
		if c.vertices[v].parent == detached {
			c.reattach(v)
		}
	}
	c.splitLoose()
}

func (c *Clustering) loosen(v int32) {
	x := &c.vertices[v]
	c.detach(v)
	ids, _ := c.neighbors(v)
	for _, u := range ids {
		if c.labels[u] == x.tree {
			c.cut(u, v)
		}
	}
	x.tree = c.labels[v]
	c.clusters[x.tree].unspanned++
	c.forest.loose = append(c.forest.loose, v)
}

// reparent finds a new place for an orphan, or loosens it.
func (c *Clustering) reparent(v int32) {
	x, cl := &c.vertices[v], &c.clusters[c.labels[v]]
	if parent := c.treeNeighbor(v, x.rank); parent != None {
		x.parent = parent
		return
	}
	// A vertex at which much of the cluster hangs is better made the root than taken apart.
	const hubShare = 4
	old := cl.root
	switch {
	case old == None:
		c.makeRoot(v)
	case int(x.ends)*hubShare > cl.ends && x.ends > c.vertices[old].ends:
		c.cut(old, rooted)
		c.makeRoot(v)
	default:
		c.loosen(v)
	}
}

// treeNeighbor returns a neighbour of v in its cluster's tree whose rank is below the given one.
func (c *Clustering) treeNeighbor(v int32, rank int32) int32 {
	ids, _ := c.graph.Neighbors(v)
	for _, u := range ids {
		c.work++
		if c.labels[u] == c.labels[v] && c.vertices[u].parent != detached && c.vertices[u].rank < rank {
			return u
		}
	}
	return None
}

// reattach joins a loose vertex to its cluster's tree if it touches it.
func (c *Clustering) reattach(v int32) {
	if parent := c.treeNeighbor(v, c.forest.clock+1); parent != None {
		c.attach(v, parent)
	}
}

// attach hangs the loose vertex v from a parent, and from v all loose members that it reaches.
// It returns them, v first, in a slice that is valid until the next call.
func (c *Clustering) attach(v, parent int32) []int32 {
	f, label := &c.forest, c.labels[v]
	cl := &c.clusters[label]
	f.attached = f.attached[:0]
	hang := func(child, parent int32) {
		f.clock++
		x := &c.vertices[child]
		x.parent, x.rank, x.tree = parent, f.clock, label
		cl.unspanned--
		f.attached = append(f.attached, child)
	}
	hang(v, parent)
	for i := 0; i < len(f.attached) && cl.unspanned > 0; i++ {
		ids, _ := c.neighbors(f.attached[i])
		for _, u := range ids {
			if c.labels[u] == label && c.vertices[u].parent == detached {
				hang(u, f.attached[i])
			}
		}
	}
	return f.attached
}

// span builds a cluster's first tree, from its busiest vertex. Members that it does not reach are left loose.
func (c *Clustering) span(label int32) {
	cl := &c.clusters[label]
	cl.unspanned, cl.root = cl.size, cl.first
	for v := range c.Members(label) {
		if c.vertices[v].ends >= c.vertices[cl.root].ends {
			cl.root = v
		}
	}
	c.attach(cl.root, rooted)
	if cl.unspanned > 0 {
		c.forest.loose = slices.AppendSeq(c.forest.loose, c.Members(label))
	}
}

// splitLoose gives each component of the vertices that are still loose a tree, from its busiest vertex.
func (c *Clustering) splitLoose() {
	f := &c.forest
	f.loose = slices.DeleteFunc(f.loose, func(v int32) bool { return c.vertices[v].parent != detached })
	slices.SortStableFunc(f.loose, func(u, v int32) int { return cmp.Compare(c.vertices[v].ends, c.vertices[u].ends) })
	for _, v := range f.loose {
		if c.vertices[v].parent != detached {
			continue
		}
		label := c.labels[v]
		cl := &c.clusters[label]
		component := c.attach(v, rooted)
		switch {
		case cl.root == None:
			cl.root = v
		case 2*len(component) <= int(cl.size):
			c.splitOff(component, v)
		default: // the larger part stays, so that the tolls fall on those whose id will change
			root := cl.root
			cl.root = v
			c.splitOff(c.rankedBelow(label, c.vertices[v].rank), root)
		}
	}
	f.loose, f.followed = f.loose[:0], len(c.log)
	// Until the next call, each vertex can become a root twice and be hung once.
	if int(f.clock) > math.MaxInt32-3*len(c.vertices) {
		c.rewindClock()
	}
}

// rewindClock closes the gaps between the ranks.
func (c *Clustering) rewindClock() {
	order := sequence(len(c.vertices))
	slices.SortFunc(order, func(u, v int32) int { return cmp.Compare(c.vertices[u].rank, c.vertices[v].rank) })
	for rank, v := range order {
		c.vertices[v].rank = int32(rank)
	}
	c.forest.clock = int32(len(order))
}

func (c *Clustering) rankedBelow(label int32, rank int32) (members []int32) {
	for v := range c.Members(label) {
		if c.vertices[v].parent != detached && c.vertices[v].rank < rank {
			members = append(members, v)
		}
	}
	return members
}

// splitOff makes a cluster of a component that has a tree. It may well belong in another cluster,
// so it is reviewed at once.
func (c *Clustering) splitOff(component []int32, root int32) {
	label := c.create(len(component))
	for _, v := range component {
		c.move(v, label)
		c.vertices[v].tree = label
	}
	c.clusters[label].root = root
	if len(component) == 1 {
		c.queue.add(root)
	} else {
		c.reviews.urgent = append(c.reviews.urgent, label)
	}
}

type orphan struct {
	rank   int32
	vertex int32
}

// orphans is a heap with the lowest rank on top.
type orphans []orphan

func (h *orphans) Len() int           { return len(*h) }
func (h *orphans) Less(i, j int) bool { return (*h)[i].rank < (*h)[j].rank }
func (h *orphans) Swap(i, j int)      { (*h)[i], (*h)[j] = (*h)[j], (*h)[i] }

func (h *orphans) Push(x any) { *h = append(*h, x.(orphan)) }

func (h *orphans) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}
