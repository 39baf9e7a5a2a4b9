package algo

import (
	"math/rand/v2"

	generator "github.com/starling-graph/starling/internal/testkit/planted"
)

// planted generates a graph of communities with skewed sizes and degrees, and shuffled ids.
func planted(vertices, edges int) *Graph {
	list := make([]edge, edges)
	for i, e := range generator.New(vertices, 20, min(vertices/3, 5000)+20).Grow(edges) {
		list[i] = edge{e[0], e[1], 1}
	}
	return decorate(rand.New(rand.NewPCG(1, 0)), vertices, list, false)
}
