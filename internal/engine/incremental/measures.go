package incremental

import (
	"math"

	"github.com/starling-graph/starling/algo"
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

// association is a cluster's term of NAssoc.
func association(inside, weight float64) float64 {
	if weight <= 0 {
		return 0
	}
	return 2 * inside / weight
}

func (cl *cluster) association() float64 { return association(cl.inside.value, cl.weight.value) }

// score is a cluster's term of the objective.
func (c *Clustering) score(label int32) float64 {
	if c.clusters[label].size == 0 {
		return 0
	}
	return c.clusters[label].association() + c.Lambda
}

// Objective adds up the objective at any time, in a pass over all clusters.
func (c *Clustering) Objective() (objective float64) {
	for label := range c.clusters {
		objective += c.score(int32(label))
	}
	return objective
}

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
		}
	}
}

// keepExact recounts a cluster whose sums have drifted.
func (c *Clustering) keepExact(label int32) {
	cl := &c.clusters[label]
	if cl.size > 0 && cl.inside.exact() && cl.weight.exact() && cl.volume.exact() {
		return
	}
	cl.inside, cl.weight, cl.volume, cl.ends = sum{}, sum{}, sum{}, 0
	for v := range c.Members(label) {
		c.count(v)
	}
	// However many terms it had, this is as exact as a count gets, and must not call for another.
	for _, s := range [...]*sum{&cl.inside, &cl.weight, &cl.volume} {
		s.lost = min(s.lost, s.value*maxDrift/2)
	}
}

// Sums returns the weight of a cluster's inner edges, its volume and its weight in the objective.
func (c *Clustering) Sums(label int32) (inside, volume, weight float64) {
	cl := &c.clusters[label]
	return cl.inside.value, cl.volume.value, cl.weight.value
}

// Measures returns the measures as of the last Finish.
func (c *Clustering) Measures() algo.Measures {
	t := c.totals.all()
	m := algo.Measures{Vertices: t.vertices, Edges: t.ends / 2, Clusters: t.clusters, Lambda: c.Lambda}
	if t.clusters == 0 {
		return m
	}
	m.Objective = t.association + c.Lambda*float64(t.clusters)
	m.NAssoc = t.nassoc
	m.NCut = max(float64(t.clusters)-t.nassoc, 0)
	m.NMod = (t.nassoc - 1) / t.volume
	m.Modularity = 2*t.inside/t.volume - t.squares/(t.volume*t.volume)
	m.Density = t.density
	return m
}

// A total adds up some clusters.
type total struct {
	vertices, ends, clusters     int
	association, nassoc, density float64 // 2·inside over weight, over volume; inside over size
	inside, volume               float64
	squares                      float64 // of the volumes
}

func (t total) plus(u total) total {
	return total{
		t.vertices + u.vertices, t.ends + u.ends, t.clusters + u.clusters,
		t.association + u.association, t.nassoc + u.nassoc, t.density + u.density,
		t.inside + u.inside, t.volume + u.volume, t.squares + u.squares,
	}
}

func (cl *cluster) total() total {
	inside, volume := cl.inside.value, cl.volume.value
	return total{
		int(cl.size), cl.ends, 1,
		cl.association(), association(inside, volume), inside / float64(cl.size),
		inside, volume, volume * volume,
	}
}

// totals is a binary tree of totals over blocks of clusters. A node is always added up
// afresh from its children and never corrected, so no error builds up in it.
type totals struct {
	nodes []total // node i has children 2i and 2i+1; the second half are the blocks
	stale accumulator
}

const blockSize = 8

func (t *totals) all() total {
	if len(t.nodes) == 0 {
		return total{}
	}
	return t.nodes[1]
}

func (t *totals) update(clusters []cluster, changed []int32) {
	blocks := max(len(t.nodes)/2, 1)
	for blocks*blockSize < len(clusters) {
		blocks *= 2
	}
	if len(t.nodes) < 2*blocks {
		t.nodes = make([]total, 2*blocks)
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
			t.nodes[node] = t.nodes[2*node].plus(t.nodes[2*node+1])
		}
		if node > 1 {
			t.stale.add(int32(node/2), 1)
		}
	}
	t.stale.clear()
}

func blockTotal(clusters []cluster, block int) (t total) {
	for label := block * blockSize; label < min((block+1)*blockSize, len(clusters)); label++ {
		if clusters[label].size > 0 {
			t = t.plus(clusters[label].total())
		}
	}
	return t
}
