package engine

import (
	"github.com/starling-graph/starling/algo"
	"github.com/starling-graph/starling/internal/engine/incremental"
)

func freeze(g Graph) *algo.Graph { return (*algo.Graph)(g.FreezeShared()()) }

// withoutHubs returns a copy of g without the edges of the hubs, or g if there is no filter.
func withoutHubs(g *algo.Graph, hubs *incremental.HubFilter) *algo.Graph {
	if hubs == nil {
		return g
	}
	rest := &algo.Graph{Offsets: make([]int, len(g.Offsets)), Neighbors: make([]int32, 0, len(g.Neighbors)), VertexWeights: g.VertexWeights, Keys: g.Keys}
	for v := range int32(hubs.Slots()) {
		ids, weights := hubs.Neighbors(v)
		rest.Neighbors = append(rest.Neighbors, ids...)
		if g.EdgeWeights != nil {
			rest.EdgeWeights = append(rest.EdgeWeights, weights...)
		}
		rest.Offsets[v+1] = len(rest.Neighbors)
	}
	return rest
}

// frozen lets package incremental read an algo.Graph.
type frozen struct{ *algo.Graph }

func (g frozen) Slots() int { return max(len(g.Offsets)-1, 0) }

func (g frozen) Neighbors(v int32) ([]int32, []float64) {
	start, end := g.Offsets[v], g.Offsets[v+1]
	if g.EdgeWeights == nil {
		return g.Graph.Neighbors[start:end], nil
	}
	return g.Graph.Neighbors[start:end], g.EdgeWeights[start:end]
}

func (g frozen) Degree(v int32) (degree float64) {
	ids, weights := g.Neighbors(v)
	if weights == nil {
		return float64(len(ids))
	}
	for _, w := range weights {
		degree += w
	}
	return degree
}

func (g frozen) VertexWeight(v int32) float64 {
	if g.VertexWeights == nil {
		return 1
	}
	return g.VertexWeights[v]
}
