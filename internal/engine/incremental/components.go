package incremental

import "github.com/starling-graph/starling/internal/objective"

// maxTiny is the most vertices of a component that counts as tiny here, however large the graph.
// It bounds the search that tells.
const maxTiny = 64

// A Census is what a pass over all of a graph's components finds.
type Census struct {
	TotalWeight float64 // m, by objective.TotalWeight
	Vertices    int     // outside tiny components
	TinyLimit   int32   // the most vertices of a tiny component
}

// TakeCensus visits every edge.
func TakeCensus(g Graph) Census {
	var components []objective.Component
	var queue []int32
	reached, largest := make([]bool, g.Slots()), 0
	for first := range int32(len(reached)) {
		if reached[first] {
			continue
		}
		volume := 0.0
		reached[first], queue = true, append(queue[:0], first)
		for i := 0; i < len(queue); i++ {
			ids, w := g.Neighbors(queue[i])
			for j, u := range ids {
				volume += weights(w).at(j)
				if !reached[u] {
					reached[u], queue = true, append(queue, u)
				}
			}
		}
		if volume > 0 {
			components = append(components, objective.Component{Vertices: len(queue), Weight: volume / 2})
			largest = max(largest, len(queue))
		}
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
	return census
}

// A class says whether a cluster lies in a tiny component. It sets only prices and paces, so it may
// lag: a few clusters that break off together stay in the core until all change in one epoch.
type class uint8

const (
	unclassified class = iota
	inCore
	inCrowd
)

// SetTinyLimit changes Options.TinyLimit, in a pass over all clusters if it differs.
func (c *Clustering) SetTinyLimit(limit int32) {
	if limit == c.TinyLimit {
		return
	}
	c.TinyLimit = limit
	labels := make([]int32, len(c.clusters))
	for i := range labels {
		labels[i] = int32(i)
	}
	c.recount(labels)
}

// classify finds the class of some clusters anew.
func (c *Clustering) classify(labels []int32) {
	for _, label := range labels {
		c.setClass(label, unclassified)
	}
	for _, label := range labels {
		if cl := &c.clusters[label]; cl.class != unclassified || cl.size == 0 {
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
