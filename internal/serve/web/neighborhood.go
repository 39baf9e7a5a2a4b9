package web

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/serve/view"
	"github.com/starling-graph/starling/snapshot"
)

// A neighbor is the far end of an edge.
type neighbor struct {
	Vertex  string            `json:"vertex"`
	Weight  float64           `json:"weight"`
	Cluster message.ClusterID `json:"cluster"` // NoCluster until an epoch has the vertex
}

func heavierFirst(a, b neighbor) int {
	return cmp.Or(cmp.Compare(b.Weight, a.Weight), strings.Compare(a.Vertex, b.Vertex))
}

// A vertexDegree says how well a vertex is connected in the live graph.
type vertexDegree struct {
	Vertex         string  `json:"vertex"`
	Degree         int     `json:"degree"`
	WeightedDegree float64 `json:"weighted_degree"`
}

// byImportance puts first the vertex whose edges weigh most.
func byImportance(a, b vertexDegree) int {
	return cmp.Or(cmp.Compare(b.WeightedDegree, a.WeightedDegree), strings.Compare(a.Vertex, b.Vertex))
}

func degreeOf(graph *snapshot.Graph, vertex string) vertexDegree {
	v, ok := graph.Lookup(vertex)
	if !ok {
		return vertexDegree{Vertex: vertex}
	}
	ids, _ := graph.Neighbors(v)
	return vertexDegree{vertex, len(ids), graph.Degree(v)}
}

// A neighborhood is a vertex with its edges, or some of them.
type neighborhood struct {
	vertexDegree
	neighbors []neighbor
}

func (n neighborhood) partial() bool { return len(n.neighbors) < n.Degree }

// scale is how many edges each one that was read stands for.
func (n neighborhood) scale() float64 { return float64(n.Degree) / float64(max(1, len(n.neighbors))) }

// copyEdges copies count edges, the ith from the given position in the graph's list.
func (n *neighborhood) copyEdges(graph *snapshot.Graph, count int, position func(i int) int) {
	n.neighbors = make([]neighbor, count)
	if count == 0 {
		return
	}
	v, _ := graph.Lookup(n.Vertex)
	ids, weights := graph.Neighbors(v)
	for i := range n.neighbors {
		at := position(i)
		n.neighbors[i] = neighbor{Vertex: graph.Name(ids[at]), Weight: 1}
		if weights != nil {
			n.neighbors[i].Weight = weights[at]
		}
	}
}

// locate fills in the neighbors' clusters.
func (n neighborhood) locate(epoch view.Reader) {
	for i := range n.neighbors {
		n.neighbors[i].Cluster = epoch.ClusterOf(n.neighbors[i].Vertex)
	}
}

// degrees returns those of the vertices, in their order.
func (g *liveGraph) degrees(ctx context.Context, vertices []string) ([]vertexDegree, error) {
	degrees := make([]vertexDegree, 0, len(vertices))
	for chunk := range slices.Chunk(vertices, edgeBudget) {
		err := g.read(ctx, readPatience, func(graph *snapshot.Graph) {
			for _, vertex := range chunk {
				degrees = append(degrees, degreeOf(graph, vertex))
			}
		})
		if err != nil {
			return nil, err
		}
	}
	return degrees, nil
}

// neighborhoods returns those of the vertices, in their order, with at most budget edges in all.
// What a short list leaves of its share goes to the longer ones, and one that is still too long
// is sampled at even steps.
func (g *liveGraph) neighborhoods(ctx context.Context, patience time.Duration, vertices []string, budget int) ([]neighborhood, error) {
	all, shortestFirst := make([]neighborhood, len(vertices)), make([]*neighborhood, len(vertices))
	return all, g.read(ctx, patience, func(graph *snapshot.Graph) {
		for i, vertex := range vertices {
			all[i].vertexDegree, shortestFirst[i] = degreeOf(graph, vertex), &all[i]
		}
		slices.SortFunc(shortestFirst, func(a, b *neighborhood) int { return cmp.Compare(a.Degree, b.Degree) })
		for done, n := range shortestFirst {
			count := min(n.Degree, budget/(len(vertices)-done))
			n.copyEdges(graph, count, func(i int) int { return i * n.Degree / count })
			budget -= count
		}
	})
}

// edgesBefore returns up to limit edges of a vertex that lie before a position in the graph's list,
// and the position of the first of them. The graph adds at the end, and fills a gap from there, so
// walking a list backwards may meet an edge twice, but misses none that stays.
func edgesBefore(graph *snapshot.Graph, vertex string, position, limit int) (n neighborhood, first int) {
	n.vertexDegree = degreeOf(graph, vertex)
	end := min(position, n.Degree)
	first = max(end-limit, 0)
	n.copyEdges(graph, end-first, func(i int) int { return first + i })
	return n, first
}
