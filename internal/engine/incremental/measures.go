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

// weight is v's weight in the objective, as counted in its cluster.
func (c *Clustering) weight(v int32) float64 {
	switch {
	case c.VertexWeight == algo.DegreeWeight || c.vertices[v].ends == 0:
		return c.vertices[v].degree
	case c.VertexWeight == algo.GivenWeight:
		return c.given[v]
	default:
		return 1
	}
}

// measure reads v's degree and weight from the graph.
func (c *Clustering) measure(v int32) {
	ids, w := c.graph.Neighbors(v)
	degree := c.graph.Degree(v)
	if !(degree > minWeight/maxDrift*float64(len(ids)) && degree < maxWeight) {
		degree = 0
		for i := range ids {
			degree += weights(w).at(i)
		}
	}
	c.vertices[v].ends, c.vertices[v].degree = int32(len(ids)), degree
	if c.VertexWeight == algo.GivenWeight {
		c.given[v] = counted(c.graph.VertexWeight(v))
	}
}

// addSums adds v's degree and weight to its cluster (sign 1), or takes them out (sign -1).
func (c *Clustering) addSums(v int32, sign int) {
	cl := &c.clusters[c.labels[v]]
	cl.volume.add(float64(sign) * c.vertices[v].degree)
	cl.weight.add(float64(sign) * c.weight(v))
	cl.ends += sign * int(c.vertices[v].ends)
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
	if cl.size > 0 && cl.inside.exact() && cl.weight.exact() && cl.volume.exact() {
		return
	}
	cl.inside, cl.weight, cl.volume, cl.ends, cl.edges = sum{}, sum{}, sum{}, 0, 0
	for v := range c.Members(label) {
		c.count(v)
	}
	// However many terms it had, this is as exact as a count gets, and must not call for another.
	for _, s := range [...]*sum{&cl.inside, &cl.weight, &cl.volume} {
		s.lost = min(s.lost, s.value*maxDrift/2)
	}
}

// Sums returns the sums of a cluster.
func (c *Clustering) Sums(label int32) objective.Sums { return c.clusters[label].sums() }

// Totals adds up the clusters as of New or the last Finish.
func (c *Clustering) Totals() objective.Totals { return c.totals.nodes[1] }

// Edges returns the number of edges inside a cluster.
func (c *Clustering) Edges(label int32) int { return c.clusters[label].edges }

// totals is a binary tree of totals over blocks of clusters. A node is always added up
// afresh from its children and never corrected, so no error builds up in it.
type totals struct {
	nodes []objective.Totals // node i has children 2i and 2i+1; the second half are the blocks
	stale accumulator
}

const blockSize = 8

func (t *totals) update(clusters []cluster, changed []int32) {
	blocks := max(len(t.nodes)/2, 1)
	for blocks*blockSize < len(clusters) {
		blocks *= 2
	}
	if len(t.nodes) < 2*blocks {
		t.nodes = make([]objective.Totals, 2*blocks)
		t.stale.fit(2 * blocks)
		for block := range blocks {
			t.stale.add(int32(blocks+block), 1)
		}
	}
	for _, label := range changed {
		t.stale.add(int32(blocks)+label/blockSize, 1)
	}
	// Parents join the end of the list, so each level is done before the one above.
	for i := 0; i < len(t.stale.keys); i++ { //nolint:intrange // the list grows
		node := int(t.stale.keys[i])
		if node >= blocks {
			t.nodes[node] = blockTotal(clusters, node-blocks)
		} else {
			t.nodes[node] = t.nodes[2*node].Plus(t.nodes[2*node+1])
		}
		if node > 1 {
			t.stale.add(int32(node/2), 1)
		}
	}
	t.stale.clear()
}

func blockTotal(clusters []cluster, block int) (t objective.Totals) {
	for label := block * blockSize; label < min((block+1)*blockSize, len(clusters)); label++ {
		t = t.Plus(clusters[label].sums().Totals())
	}
	return t
}
