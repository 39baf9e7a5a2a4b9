package incremental

import (
	"github.com/starling-graph/starling/internal/objective"
	"github.com/starling-graph/starling/internal/unionfind"
)

// maxTiny is the most vertices of a component that counts as tiny here, however large the graph.
// It bounds the search that tells.
const maxTiny = 64

// A Census is what a pass over all of a graph's components finds.
type Census struct {
	TotalWeight float64 // m, by objective.TotalWeight
	Vertices    int     // outside tiny components
	TinyLimit   int32   // the most vertices of a tiny component
	Crowd       []int32 // the vertices of the components within that limit
}

// TakeCensus visits every vertex, and some of the edges.
func TakeCensus(g Graph) Census {
	components, index := components(g)
	largest := 0
	for _, c := range components {
		largest = max(largest, c.Vertices)
	}
	census := Census{TotalWeight: objective.TotalWeight(components)}
	for _, c := range components {
		if !objective.Tiny(c.Vertices, largest) {
			census.Vertices += c.Vertices
		}
	}
	for census.TinyLimit < maxTiny && objective.Tiny(int(census.TinyLimit)+1, largest) {
		census.TinyLimit++
	}
	for v, i := range index {
		if i != None && components[i].Vertices <= int(census.TinyLimit) {
			census.Crowd = append(census.Crowd, int32(v))
		}
	}
	return census
}

// components also returns the index of each vertex's component, or None if it has no edges.
func components(g Graph) (found []objective.Component, index []int32) {
	// Parents are lower than their children, so in rising order each can give way to its index.
	index = connect(g)
	for v, parent := range index {
		ends, weight := degree(g, int32(v))
		switch {
		case ends == 0:
			index[v] = None
			continue
		case int(parent) == v:
			index[v], found = int32(len(found)), append(found, objective.Component{})
		default:
			index[v] = index[parent]
		}
		found[index[v]].Vertices++
		found[index[v]].Weight += weight / 2
	}
	return found, index
}

// connect joins the ends of every edge. A few edges of each vertex already make most of a giant component.
// The other edges of its vertices can then be skipped, since those that leave it are seen from their other end.
func connect(g Graph) unionfind.Forest {
	const sampled = 2
	sets := unionfind.New(g.Slots())
	busiest, most := int32(0), 0
	batch := make([][2]int32, 0, sampled*lookahead)
	for v := range int32(len(sets)) {
		ids, _ := g.Neighbors(v)
		for _, u := range ids[:min(len(ids), sampled)] {
			batch = append(batch, [2]int32{v, u})
		}
		if len(ids) > most {
			busiest, most = v, len(ids)
		}
		if (v+1)%lookahead == 0 || int(v+1) == len(sets) {
			sets.JoinPairs(batch)
			batch = batch[:0]
		}
	}
	for v := range int32(len(sets)) {
		if sets.Root(v) != sets.Root(busiest) {
			ids, _ := g.Neighbors(v)
			for _, u := range ids {
				sets.Join(v, u)
			}
		}
	}
	return sets
}

// A class says whether a cluster lies in a tiny component. It sets only prices and paces, so it may
// lag: a few clusters that break off together stay in the core until all are unsure in one epoch.
type class uint8

const (
	unclassified class = iota
	inCore
	inCrowd
)

// presumeCore spares a new Clustering the search for each cluster's class, except around a crowd's vertices.
func (c *Clustering) presumeCore(crowd []int32) {
	for label := range c.clusters {
		cl := &c.clusters[label]
		cl.class, cl.unsure = inCore, cl.ends == 0
	}
	for _, v := range crowd {
		c.clusters[c.labels[v]].unsure = true
	}
}

// SetTinyLimit changes Options.TinyLimit, in a pass over all clusters if it differs.
func (c *Clustering) SetTinyLimit(limit int32) {
	if limit == c.TinyLimit {
		return
	}
	c.TinyLimit = limit
	for label := range c.clusters {
		c.clusters[label].unsure = true
	}
	c.recount(sequence(len(c.clusters)))
}

// classify finds the class of some clusters anew.
func (c *Clustering) classify(labels []int32) {
	var firsts []int32 // a member of each cluster without a class
	for _, label := range labels {
		cl := &c.clusters[label]
		if cl.class == inCore && !cl.unsure {
			c.core.invalidate(label)
		} else {
			c.setClass(label, unclassified)
		}
		cl.unsure = false
		if cl.class == unclassified && cl.size > 0 {
			firsts = append(firsts, cl.first)
		}
	}
	fetched := 0
	for i, v := range firsts {
		fetched = c.lookAhead(firsts, i, fetched)
		label := c.labels[v]
		if c.clusters[label].class != unclassified {
			continue
		}
		class := c.explore(label)
		for _, reached := range c.links.keys {
			c.setClass(reached, class)
		}
		c.links.clear()
	}
}

func (c *Clustering) setClass(label int32, class class) {
	cl := &c.clusters[label]
	if cl.class == inCore || class == inCore {
		c.core.invalidate(label)
	}
	if cl.class == inCrowd || class == inCrowd {
		c.crowd.invalidate(label)
	}
	cl.class = class
}

// explore searches a cluster's component until its class is clear.
// It leaves the clusters that it reached in c.links.
func (c *Clustering) explore(label int32) class {
	c.links.add(label, 1)
	vertices := c.clusters[label].size
	for i := 0; i < len(c.links.keys) && vertices <= c.TinyLimit; i++ {
		for v := range c.Members(c.links.keys[i]) {
			ids, _ := c.graph.Neighbors(v)
			for _, u := range ids {
				other := c.labels[u]
				if c.links.weight[other] > 0 {
					continue
				}
				vertices += c.clusters[other].size
				if c.clusters[other].class == inCore || vertices > c.TinyLimit {
					return inCore
				}
				c.links.add(other, 1)
			}
		}
	}
	if vertices > c.TinyLimit {
		return inCore
	}
	return inCrowd
}
