package incremental

import (
	"math"
	"slices"

	"github.com/starling-graph/starling/snapshot"
)

// Changes say how a Graph differs from its state at New or the last Apply.
type Changes struct {
	Edges      []snapshot.EdgeChange
	Reweighted []int32 // vertices whose given weight changed
	Hidden     []int32 // ends of the changed edges that a HubFilter leaves out
}

// Apply takes in the graph's changes. Afterwards the sums are right and the clusters connected;
// a new vertex is alone until Improve.
func (c *Clustering) Apply(changes Changes) {
	c.growToFit()
	for edges := range slices.Chunk(changes.Edges, lookahead) {
		c.prefetchEnds(edges)
		for _, e := range edges {
			c.applyEdge(e)
		}
	}
	for _, v := range changes.Hidden {
		c.admit(v)
	}
	for _, e := range changes.Edges {
		c.remeasure(e.U)
		c.remeasure(e.V)
	}
	for _, v := range slices.Concat(changes.Reweighted, changes.Hidden) {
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
			c.noteChange(v, c.degree(v))
		}
	}
	c.probes.edges = append(c.probes.edges, changes.Edges...)
	c.reviews.budget += reviewBudget * (len(changes.Edges) + len(changes.Reweighted))
	c.reconnect()
}

// admit puts v alone, if it has no cluster.
func (c *Clustering) admit(v int32) {
	if c.labels[v] == None {
		c.addMember(v, c.create(1))
		c.makeRoot(v)
	}
}

func (c *Clustering) applyEdge(e snapshot.EdgeChange) {
	c.admit(e.U)
	c.admit(e.V)
	label := c.labels[e.U]
	if other := c.labels[e.V]; other != label {
		if e.New == 0 {
			c.clusters[label].unsure, c.clusters[other].unsure = true, true
		}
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
	if !c.present(v) {
		c.detach(v)
		c.removeMember(v)
	}
}

// noteChange notes, for v and its cluster, that edges of some weight changed at v.
func (c *Clustering) noteChange(v int32, weight float64) {
	label := c.labels[v]
	if label == None || c.vertices[v].ends == 0 {
		return
	}
	c.disturb(v, weight)
	c.watchSize(label)
	cl := &c.clusters[label]
	if cl.class == inCore {
		c.churn += weight
	}
	cl.lastChurn = v
	cl.churn += float32(min(weight/cl.volume.value*float64(cl.ends), maxChurn) * c.reviews.pacersOf(cl).review.pace(reviewTariff))
	if cl.churn >= cl.churnLimit() {
		c.reviews.schedule(cl, label)
	}
}

// Churn returns the weight of the edge ends that have changed in this epoch, outside tiny components.
func (c *Clustering) Churn() float64 { return c.churn }

// Improve re-optimises the clustering around the changes that it has taken in.
func (c *Clustering) Improve() {
	c.settle()
	limit := c.work + c.reviews.budget
	c.probeStrained(limit)
	c.reviewDue(limit)
}

// ImproveAll also reconsiders every vertex, for when it is not known what changed.
func (c *Clustering) ImproveAll() {
	for v := range c.labels {
		c.queue.add(int32(v))
	}
	c.Improve()
}
