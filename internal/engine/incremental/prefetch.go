package incremental

import (
	"runtime"

	"github.com/starling-graph/starling/snapshot"
)

// In a large graph nearly every read misses the cache, and a visit to a vertex is a chain of such reads.
// The functions here make them ahead of time, a link of the chain for many vertices at once, so that the
// misses overlap. They change nothing.

const (
	// lookahead is how many vertices have their memory fetched together.
	lookahead = 32
	// maxFetched is the most neighbours fetched for one vertex. The misses of a longer scan overlap by themselves.
	maxFetched = 32
)

// lookAhead prepares for visits to the vertices from index i on, unless an earlier call has.
// It returns the index up to which that is done, for the next call.
func (c *Clustering) lookAhead(vertices []int32, i, done int) int {
	if i < done {
		return done
	}
	batch := vertices[i:min(i+lookahead, len(vertices))]
	if len(batch) > 1 {
		c.prefetchVertices(batch)
		c.prefetchNeighbors(batch)
	}
	return i + len(batch)
}

func (c *Clustering) prefetchVertices(batch []int32) {
	var touched int32
	for _, v := range batch {
		touched += c.labels[v] + c.vertices[v].ends
	}
	runtime.KeepAlive(touched)
}

// prefetchEnds reads the ends of up to lookahead edges, and their clusters.
func (c *Clustering) prefetchEnds(edges []snapshot.EdgeChange) {
	batch := make([]int32, 0, 2*lookahead)
	for _, e := range edges {
		batch = append(batch, e.U, e.V)
	}
	c.prefetchVertices(batch)
	var touched float64
	for _, v := range batch {
		if label := c.labels[v]; label != None {
			touched += c.clusters[label].inside.value + float64(c.clusters[label].churn)
		}
	}
	runtime.KeepAlive(touched)
}

func (c *Clustering) prefetchNeighbors(batch []int32) {
	graph := c.graph
	if c.hubs != nil {
		graph = c.hubs.Graph // the filter would scan
	}
	var lists [lookahead][]int32
	for i, v := range batch {
		ids, _ := graph.Neighbors(v)
		lists[i] = ids[:min(len(ids), maxFetched)]
	}
	var touched int32
	for _, ids := range lists[:len(batch)] {
		if len(ids) > 0 {
			touched += ids[0] + ids[len(ids)-1]
		}
	}
	for _, ids := range lists[:len(batch)] {
		for _, u := range ids {
			touched += c.labels[u]
		}
	}
	runtime.KeepAlive(touched)
}
