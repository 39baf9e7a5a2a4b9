package algo

import (
	"errors"
	"fmt"
	"math"
)

// Graph is an undirected graph as adjacency arrays. Each edge is listed at both of its ends, with
// the same weight; there are no loops or duplicates. The package never writes to a Graph.
//
// A vertex without edges is a free slot: its cluster is -1, and it counts in no measure.
//
// Weights are finite and above 0. One outside [1e-100, 1e100] counts as the nearer of these
// limits, so that no sum or ratio overflows.
type Graph struct {
	// Offsets has one entry more than there are vertices. The neighbours of v are
	// Neighbors[Offsets[v]:Offsets[v+1]], in any order.
	Offsets   []int
	Neighbors []int32
	// EdgeWeights runs parallel to Neighbors. Nil means that all are 1.
	EdgeWeights []float64
	// VertexWeights is read under GivenWeight only. Nil means that all are 1.
	VertexWeights []float64
	// Keys identify the vertices, for example by a hash of their names. They settle colours, ties
	// and the numbers of clusters. The index settles equal keys, and stands in when Keys is nil.
	Keys []uint64
}

const minWeight, maxWeight = 1e-100, 1e100

func isWeight(w float64) bool { return w > 0 && w <= math.MaxFloat64 }

func clampWeight(w float64) float64 { return min(max(w, minWeight), maxWeight) }

// slots counts the vertices, those without edges too.
func (g *Graph) slots() int { return max(len(g.Offsets)-1, 0) }

func (g *Graph) neighbors(v int32) []int32 { return g.Neighbors[g.Offsets[v]:g.Offsets[v+1]] }

// edgeWeight is the weight of the edge at Neighbors[arc].
func (g *Graph) edgeWeight(arc int) float64 {
	if g.EdgeWeights == nil {
		return 1
	}
	return clampWeight(g.EdgeWeights[arc])
}

func (g *Graph) key(v int32) uint64 {
	if g.Keys == nil {
		return uint64(v)
	}
	return g.Keys[v]
}

// checkShape makes sure that the arrays fit together.
func (g *Graph) checkShape() error {
	if g == nil {
		return errors.New("the graph is nil")
	}
	n, end := g.slots(), 0
	for v, offset := range g.Offsets {
		if offset < end || v == 0 && offset != 0 {
			return fmt.Errorf("the graph's Offsets[%d] is %d: offsets start at 0 and never fall", v, offset)
		}
		end = offset
	}
	switch {
	case n >= math.MaxInt32:
		return fmt.Errorf("the graph has %d vertices: the limit is %d", n, math.MaxInt32-1)
	case end != len(g.Neighbors):
		return fmt.Errorf("the graph's Offsets end at %d, but it has %d Neighbors", end, len(g.Neighbors))
	case g.EdgeWeights != nil && len(g.EdgeWeights) != end:
		return fmt.Errorf("the graph has %d EdgeWeights for %d Neighbors", len(g.EdgeWeights), end)
	case g.VertexWeights != nil && len(g.VertexWeights) != n:
		return fmt.Errorf("the graph has %d VertexWeights for %d vertices", len(g.VertexWeights), n)
	case g.Keys != nil && len(g.Keys) != n:
		return fmt.Errorf("the graph has %d Keys for %d vertices", len(g.Keys), n)
	}
	return nil
}

// checkEdges checks the edges of v. It returns a checksum in which the two ends of an edge
// cancel, so that the sum over all vertices tells whether the lists are symmetric.
func (g *Graph) checkEdges(v int32) (imbalance uint64, err error) {
	slots := uint32(g.slots())
	for i, u := range g.neighbors(v) {
		if uint32(u) >= slots || u == v {
			return 0, fmt.Errorf("vertex %d has the neighbour %d: it must be another vertex below %d", v, u, slots)
		}
		edge := uint64(min(u, v))<<32 | uint64(max(u, v))
		if g.EdgeWeights != nil {
			w := g.EdgeWeights[g.Offsets[v]+i]
			if !isWeight(w) {
				return 0, fmt.Errorf("edge %d–%d weighs %v: weights must be finite and above 0", v, u, w)
			}
			edge += mix(math.Float64bits(w))
		}
		imbalance += mix(edge) * uint64((u-v)>>31|1)
	}
	return imbalance, nil
}
