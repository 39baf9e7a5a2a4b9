package incremental

import (
	"math"

	"github.com/starling-graph/starling/algo"
	"github.com/starling-graph/starling/internal/objective"
)

// A sum knows how much rounding has cost it, so that it can be recounted before that shows.
// Sums of integers lose nothing, and are never recounted.
type sum struct{ value, lost float64 }

// maxDrift is the relative error that a sum may reach: a million roundings, or one
// cancellation of a term that dwarfed the rest.
const maxDrift = 1e-10

// add uses Knuth's TwoSum, which gives the exact error of an addition.
func (s *sum) add(term float64) {
	total := s.value + term
	kept := total - s.value
	s.lost += math.Abs((s.value - (total - kept)) + (term - kept))
	s.value = total
}

func (s *sum) exact() bool { return s.lost <= maxDrift*s.value }

func (cl *cluster) sums() objective.Sums {
	return objective.Sums{Inside: cl.inside.value, Weight: cl.weight.value, Volume: cl.volume.value, Size: cl.size}
}

// score is a cluster's term of the objective.
func (c *Clustering) score(label int32) float64 { return c.Function.Term(c.clusters[label].sums()) }

// degree is v's weighted degree, as counted in its cluster.
func (c *Clustering) degree(v int32) float64 {
	if c.degrees == nil {
		return float64(c.vertices[v].ends)
	}
	return c.degrees[v]
}

// weight is v's weight in the objective, as counted in its cluster.
func (c *Clustering) weight(v int32) float64 {
	switch {
	case c.VertexWeight == algo.DegreeWeight || !c.present(v):
		return c.degree(v)
	case c.VertexWeight == algo.GivenWeight:
		return c.given[v]
	default:
		return 1
	}
}

// present reports whether v had an edge, hidden or not, when it was last measured.
func (c *Clustering) present(v int32) bool {
	return c.vertices[v].ends > 0 || c.hubs != nil && c.hidden[v] > 0
}

// degree returns the number of v's edges and their counted weight, without a scan unless the bounds on weights could matter.
func degree(g Graph, v int32) (ends int32, weight float64) {
	ids, w := g.Neighbors(v)
	weight = g.Degree(v)
	if !(weight > minWeight/maxDrift*float64(len(ids)) && weight < maxWeight) {
		weight = weights(w).total(len(ids))
	}
	return int32(len(ids)), weight
}

// measure reads v's degree and weight from the graph.
func (c *Clustering) measure(v int32) {
	ends, weight := degree(c.graph, v)
	if c.degrees == nil && weight != float64(ends) {
		c.degrees = make([]float64, len(c.vertices))
		for u := range c.degrees {
			c.degrees[u] = float64(c.vertices[u].ends)
		}
	}
	c.vertices[v].ends = ends
	if c.degrees != nil {
		c.degrees[v] = weight
	}
	if c.hubs != nil {
		c.hidden[v] = c.hubs.hidden(v)
	}
	if c.VertexWeight == algo.GivenWeight {
		c.given[v] = counted(c.graph.VertexWeight(v))
	}
}

// addSums adds v's degree and weight to its cluster (sign 1), or takes them out (sign -1).
func (c *Clustering) addSums(v int32, sign int) {
	cl := &c.clusters[c.labels[v]]
	cl.volume.add(float64(sign) * c.degree(v))
	cl.weight.add(float64(sign) * c.weight(v))
	cl.ends += sign * int(c.vertices[v].ends)
	if c.hubs != nil {
		cl.hidden.add(float64(sign) * c.hidden[v])
	}
}

// count adds v to its cluster's sums, with its edges to lower members, so that counting all members counts each edge once.
func (c *Clustering) count(v int32) {
	c.addSums(v, 1)
	label := c.labels[v]
	ids, w := c.neighbors(v)
	for i, u := range ids {
		if u < v && c.labels[u] == label {
			c.clusters[label].inside.add(w.at(i))
			c.clusters[label].edges++
		}
	}
}

// keepExact recounts a cluster whose sums have drifted.
func (c *Clustering) keepExact(label int32) {
	cl := &c.clusters[label]
	if cl.size > 0 && cl.inside.exact() && cl.weight.exact() && cl.volume.exact() && cl.hidden.exact() {
		return
	}
	cl.inside, cl.weight, cl.volume, cl.hidden, cl.ends, cl.edges = sum{}, sum{}, sum{}, sum{}, 0, 0
	for v := range c.Members(label) {
		c.count(v)
	}
	// However many terms it had, this is as exact as a count gets, and must not call for another.
	for _, s := range [...]*sum{&cl.inside, &cl.weight, &cl.volume, &cl.hidden} {
		s.lost = min(s.lost, s.value*maxDrift/2)
	}
}

// Sums returns the sums of a cluster in the whole graph, the edges of hubs included.
func (c *Clustering) Sums(label int32) objective.Sums {
	cl := &c.clusters[label]
	s := cl.sums()
	s.Volume += cl.hidden.value
	if c.VertexWeight == algo.DegreeWeight {
		s.Weight = s.Volume
	}
	return s
}

// Edges returns the number of edges inside a cluster.
func (c *Clustering) Edges(label int32) int { return c.clusters[label].edges }
