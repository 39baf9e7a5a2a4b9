package incremental

import (
	"math"

	"github.com/starling-graph/starling/internal/objective"
)

const (
	// vertexShare: a vertex is reconsidered once one in this many of its edges has changed.
	vertexShare = 32
	// maxChurn is the most edges that one change counts for, however heavy it is. It bounds
	// what a change at a hub can cost.
	maxChurn = 256
	// maxCascade bounds the visits that one disturbed vertex can lead to.
	maxCascade = 256
	// noise is the relative gain that could be rounding.
	noise = 1e-9
)

// newCluster is the target of a move that creates a cluster.
const newCluster int32 = -2

// A move pairs a vertex with a label.
type move struct{ vertex, label int32 }

// A gain is a change of Φ, with the size of the terms that it is the difference of.
type gain struct{ value, scale float64 }

func (g gain) clear() bool { return g.value > noise*g.scale }

// A part is a vertex or a group of them, which could leave its cluster.
type part struct {
	objective.Sums
	home   int32
	payers int32 // those of its vertices whose home that is
}

func (c *Clustering) part(v int32) part {
	return part{objective.Sums{Weight: c.weight(v), Volume: c.degree(v), Size: 1}, c.vertices[v].home, 1}
}

// A choice is a target for a part, with what going there gains.
type choice struct {
	label int32
	gain
}

// choices returns the best neighbouring cluster for a part to join, and the choice of a new
// cluster. c.links must hold the part's edges to other vertices, and is cleared.
// A choice that is not open has the label None.
func (c *Clustering) choices(p *part, from int32) (join, split choice) {
	f, source := &c.Function, c.clusters[from].sums()
	closed := choice{None, gain{value: math.Inf(-1)}}
	join, split = closed, closed
	defer c.links.clear()
	if c.tooSmall(source.Size - p.Size) {
		return join, split
	}
	leave := gain{c.tollAt(p, from) - f.Term(source), f.Magnitude(source) + math.Abs(f.Lambda)}
	if source.Size > p.Size {
		leave.value += f.Term(source.Minus(p.Sums, c.links.weight[from]))
	}
	if source.Size > p.Size && !c.tooSmall(p.Size) {
		split = choice{newCluster, gain{leave.value + f.Term(p.Sums) - c.toll(p, tollBase{size: p.Size, created: true}), leave.scale + f.Magnitude(p.Sums)}}
	}
	for _, label := range c.links.keys {
		if label == from || !c.hasRoom(label, p.Size) || !c.sameParent(c.clusters[from].first, label) {
			continue
		}
		target := c.clusters[label].sums()
		value := leave.value + f.JoinGain(&target, &p.Sums, c.links.weight[label])
		if value <= join.value {
			continue
		}
		value -= c.tollAt(p, label)
		if value > join.value {
			join = choice{label, gain{value, leave.scale + f.Magnitude(target.Plus(p.Sums, c.links.weight[label]))}}
		}
	}
	return join, split
}

// move puts v under another label, and accounts for it in the sums, the gain and the log.
// The spanning trees follow at the next reconnect.
func (c *Clustering) move(v, to int32) {
	from, p := c.labels[v], c.part(v)
	before := c.score(from) + c.score(to)
	toll := c.tollAt(&p, to) - c.tollAt(&p, from)
	if from == p.home {
		c.away++
	} else if to == p.home {
		c.away--
	}
	c.addSums(v, -1)
	c.removeMember(v)
	c.addMember(v, to)
	c.addSums(v, 1)
	source, target := &c.clusters[from], &c.clusters[to]
	ids, w := c.neighbors(v)
	for i, u := range ids {
		switch c.labels[u] {
		case from:
			source.inside.add(-w.at(i))
			source.edges--
		case to:
			target.inside.add(w.at(i))
			target.edges++
		}
	}
	c.keepExact(from)
	c.keepExact(to)
	c.gain.value += c.score(from) + c.score(to) - before - toll
	c.paid += toll
	c.gain.scale = max(c.gain.scale, c.Function.Magnitude(source.sums())+c.Function.Magnitude(target.sums())+math.Abs(c.Function.Lambda))
	c.log = append(c.log, move{v, from})
}

// settle moves disturbed vertices, and those that their moves disturb, while that pays.
// It leaves the clusters connected, and none too small that could join another.
func (c *Clustering) settle() {
	// Splitting a cluster that came apart can lose what the moves gained, so Φ alone does not end this.
	visits := maxCascade * (len(c.queue.vertices) + 1)
	for {
		c.singletonsFirst()
		for i, fetched := 0, 0; i < len(c.queue.vertices); i++ {
			fetched = c.lookAhead(c.queue.vertices, i, fetched)
			v := c.queue.vertices[i]
			c.queue.readmit(v)
			c.vertices[v].changed = 0
			visits--
			if visits >= 0 && c.labels[v] != None {
				c.reconsider(v)
			}
		}
		c.queue.vertices = c.queue.vertices[:0]
		c.reconnect()
		if len(c.queue.vertices) == 0 && !c.mergeSmall() {
			return
		}
	}
}

// singletonsFirst orders the queue. Under a negative λ a singleton is a loss that any neighbour
// can lessen by joining it, so it must get the chance to join them before they are asked.
func (c *Clustering) singletonsFirst() {
	front := 0
	for i, v := range c.queue.vertices {
		if label := c.labels[v]; label != None && c.clusters[label].size == 1 {
			c.queue.vertices[front], c.queue.vertices[i] = v, c.queue.vertices[front]
			front++
		}
	}
}

// gatherLinks adds v's edges to c.links.
func (c *Clustering) gatherLinks(v int32) {
	ids, w := c.neighbors(v)
	for i, u := range ids {
		c.links.add(c.labels[u], w.at(i))
	}
}

func (c *Clustering) reconsider(v int32) {
	c.gatherLinks(v)
	p := c.part(v)
	join, split := c.choices(&p, c.labels[v])
	switch {
	case split.clear() && split.value > join.value:
		c.move(v, c.create(1))
	case join.clear():
		c.move(v, join.label)
	default:
		return
	}
	c.wake(v)
}

// wake disturbs the neighbours that v's move has left outside its cluster.
func (c *Clustering) wake(v int32) {
	ids, w := c.neighbors(v)
	for i, u := range ids {
		if c.labels[u] != c.labels[v] {
			c.disturb(u, w.at(i))
		}
	}
}

// disturb notes a change to edges of some weight at v.
func (c *Clustering) disturb(v int32, weight float64) {
	x := &c.vertices[v]
	x.changed += float32(min(weight/c.degree(v), maxChurn/float64(x.ends)))
	if x.changed*vertexShare >= 1 {
		c.queue.add(v)
	}
}
