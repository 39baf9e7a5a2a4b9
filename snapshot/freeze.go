package snapshot

import "slices"

// Frozen is a copy of the graph as adjacency arrays, indexed by slot. Each edge is listed at
// both ends, and a slot without a vertex has an empty list.
type Frozen struct {
	// The neighbours of v are Neighbors[Offsets[v]:Offsets[v+1]].
	Offsets   []int
	Neighbors []int32
	// EdgeWeights go with Neighbors, and VertexWeights with slots. nil means all 1.
	EdgeWeights, VertexWeights []float64
	// Keys are the xxHash64 of the names, and 0 for a free slot.
	Keys []uint64
}

// Freeze returns a copy that shares nothing with the graph.
func (g *Graph) Freeze() *Frozen {
	f := &Frozen{
		Offsets:   make([]int, g.Slots()+1),
		Neighbors: make([]int32, 2*g.Edges()),
		Keys:      slices.Clone(g.keys),
	}
	if g.links.nonUnit > 0 {
		f.EdgeWeights = make([]float64, len(f.Neighbors))
	}
	for v := range int32(g.Slots()) {
		ids, weights := g.Neighbors(v)
		f.Offsets[v+1] = f.Offsets[v] + copy(f.Neighbors[f.Offsets[v]:], ids)
		if weights != nil {
			copy(f.EdgeWeights[f.Offsets[v]:], weights)
		}
	}
	if g.weighed > 0 {
		f.VertexWeights = make([]float64, g.Slots())
		for v := range f.VertexWeights {
			f.VertexWeights[v] = g.VertexWeight(int32(v))
		}
	}
	return f
}
