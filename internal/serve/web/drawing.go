package web

import (
	"cmp"
	"context"
	"net/http"
	"slices"

	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/serve/view"
)

const (
	drawingVertices = 120
	drawingLeaving  = 30 // edges to other clusters
	drawingRounds   = 12 // of breadth-first search, each a read of the graph
)

// A drawing is a cluster's members with their edges. Of a large cluster it is a connected
// patch, since members picked at random would hardly share an edge.
type drawing struct {
	Vertices []drawnVertex `json:"vertices"` // the members, then the far ends of the edges that leave
	Edges    []drawnEdge   `json:"edges"`
	Leaving  int           `json:"leaving"` // edges from the drawn members to other clusters, drawn or not
	Partial  bool          `json:"partial"` // a vertex had more edges than were read
	Busy     bool          `json:"busy"`    // the edges could not be read in time

	index  map[string]int
	linked map[[2]int]bool
}

type drawnVertex struct {
	vertexDegree
	Cluster message.ClusterID `json:"cluster"`
}

type drawnEdge struct {
	Ends   [2]int  `json:"ends"` // indexes of Vertices
	Weight float64 `json:"weight"`
}

func (a *api) drawing(r *http.Request) (any, error) {
	m, err := a.membership(r, drawingVertices)
	if err != nil {
		return nil, err
	}
	around := r.URL.Query().Get("around")
	if m.size > drawingVertices {
		m.members = m.members[:1]
		m.view.Read(func(epoch view.Reader) {
			if epoch.ClusterOf(around) == m.cluster {
				m.members[0] = around
			}
		})
	}

	d := &drawing{Edges: []drawnEdge{}, index: map[string]int{}, linked: map[[2]int]bool{}}
	for _, vertex := range m.members {
		d.add(vertex, m.cluster)
	}
	neighborhoods, err := d.grow(r.Context(), a.graph, m)
	d.Busy = err != nil
	d.connect(neighborhoods)
	d.addLeaving(neighborhoods, m.cluster, around)
	return d, nil
}

// add draws a vertex, unless it is drawn, and returns its index.
func (d *drawing) add(vertex string, cluster message.ClusterID) int {
	if _, drawn := d.index[vertex]; !drawn {
		d.index[vertex] = len(d.Vertices)
		d.Vertices = append(d.Vertices, drawnVertex{vertexDegree{Vertex: vertex}, cluster})
	}
	return d.index[vertex]
}

// grow adds the members next to those drawn, while there is room, and returns the edges of all.
func (d *drawing) grow(ctx context.Context, graph *liveGraph, m membership) (all []neighborhood, err error) {
	for round := 1; len(all) < len(d.Vertices); round++ {
		var frontier []string
		for _, v := range d.Vertices[len(all):] {
			frontier = append(frontier, v.Vertex)
		}
		neighborhoods, err := graph.neighborhoods(ctx, readPatience, frontier, edgeBudget*len(frontier)/min(m.size, drawingVertices))
		if err != nil {
			return all, err
		}
		m.locate(neighborhoods)
		all = append(all, neighborhoods...)
		for _, n := range neighborhoods {
			// Sorted, so that the patch does not change with the order in which the graph lists them.
			slices.SortFunc(n.neighbors, heavierFirst)
			for _, e := range n.neighbors {
				if e.Cluster == m.cluster && round < drawingRounds && len(d.Vertices) < min(m.size, drawingVertices) {
					d.add(e.Vertex, m.cluster)
				}
			}
		}
	}
	return all, nil
}

// connect draws the edges among the members. An edge counts from either end, as a hub's list is sampled.
func (d *drawing) connect(neighborhoods []neighborhood) {
	for u, n := range neighborhoods {
		d.Vertices[u].vertexDegree = n.vertexDegree
		d.Partial = d.Partial || n.partial()
		for _, e := range n.neighbors {
			if v, drawn := d.index[e.Vertex]; drawn {
				d.link(u, v, e.Weight)
			}
		}
	}
}

func (d *drawing) link(u, v int, weight float64) {
	if ends := [2]int{min(u, v), max(u, v)}; !d.linked[ends] {
		d.linked[ends] = true
		d.Edges = append(d.Edges, drawnEdge{ends, weight})
	}
}

// addLeaving draws the heaviest edges that leave the cluster. Among equals it takes each member's
// first before any member's second, beginning with the vertex around.
func (d *drawing) addLeaving(neighborhoods []neighborhood, cluster message.ClusterID, around string) {
	type candidate struct {
		leavingEdge
		turn int
	}
	var candidates []candidate
	for _, n := range neighborhoods {
		for turn, e := range n.leaving(cluster) {
			if n.Vertex == around {
				turn -= drawingLeaving / 3
			}
			candidates = append(candidates, candidate{e, turn})
		}
	}
	slices.SortStableFunc(candidates, func(a, b candidate) int { return cmp.Or(cmp.Compare(b.Weight, a.Weight), cmp.Compare(a.turn, b.turn)) })
	d.Leaving = len(candidates)
	for _, e := range candidates[:min(len(candidates), drawingLeaving)] {
		d.link(d.index[e.Member], d.add(e.Vertex, e.Cluster), e.Weight)
	}
}
