package incremental

import (
	"math"

	"github.com/starling-graph/starling/snapshot"
)

// Apply takes in the graph's changes, all those since New or the last Apply. Afterwards the
// measures are right and the clusters connected; a new vertex is alone until Improve.
func (c *Clustering) Apply(changes snapshot.Changes) {
	c.growToFit()
	for _, e := range changes.Edges {
		c.applyEdge(e)
	}
	for _, e := range changes.Edges {
		c.remeasure(e.U)
		c.remeasure(e.V)
	}
	for _, v := range changes.Reweighted {
		c.remeasure(v)
	}
	for _, label := range c.changed {
		c.keepExact(label)
	}
	for _, e := range changes.Edges {
		change := math.Abs(counted(e.New) - counted(e.Old))
		c.noteChange(e.U, change)
		c.noteChange(e.V, change)
	}
	if c.given != nil {
		for _, v := range changes.Reweighted {
			c.noteChange(v, c.vertices[v].degree)
		}
	}
	c.reviews.budget += reviewBudget * (len(changes.Edges) + len(changes.Reweighted))
	c.reconnect()
}

func (c *Clustering) applyEdge(e snapshot.EdgeChange) {
	for _, v := range [...]int32{e.U, e.V} {
		if c.labels[v] == None {
			c.addMember(v, c.create(1))
			c.makeRoot(v)
		}
	}
	label := c.labels[e.U]
	if label != c.labels[e.V] {
		return
	}
	c.clusters[label].inside.add(counted(e.New))
	c.clusters[label].inside.add(-counted(e.Old))
	if e.Old == 0 {
		c.clusters[label].edges++
	}
	if e.New == 0 {
		c.clusters[label].edges--
		c.cut(e.U, e.V)
		c.cut(e.V, e.U)
	}
}

// remeasure counts v's present degree and weight, and drops v if it has no edge left.
func (c *Clustering) remeasure(v int32) {
	if c.labels[v] == None {
		return
	}
	c.markChanged(c.labels[v])
	c.addSums(v, -1)
	c.measure(v)
	c.addSums(v, 1)
	if c.vertices[v].ends == 0 {
		c.detach(v)
		c.removeMember(v)
	}
}

// noteChange notes, for v and its cluster, that edges of some weight changed at v.
func (c *Clustering) noteChange(v int32, weight float64) {
	label := c.labels[v]
	if label == None {
		return
	}
	c.disturb(v, weight)
	cl := &c.clusters[label]
	cl.lastChurn = v
	cl.churn += float32(min(weight/cl.volume.value*float64(cl.ends), maxChurn))
	if cl.churn >= cl.churnLimit() {
		c.reviews.schedule(cl, label)
	}
}

// Improve re-optimises the clustering around the changes that it has taken in.
func (c *Clustering) Improve() {
	c.settle()
	c.reviewDue()
}

// ImproveAll also reconsiders every vertex, for when it is not known what changed.
func (c *Clustering) ImproveAll() {
	for v := range c.labels {
		c.enqueue(int32(v))
	}
	c.Improve()
}
