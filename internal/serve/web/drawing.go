package web

import (
	"context"
	"net/http"
	"slices"

	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/serve/view"
)

const (
	drawingVertices = 120
	drawingRounds   = 12 // of breadth-first search, each a call to the Source
)

// A drawing is a cluster's members with the edges among them. Of a large cluster it is
// a connected patch, since members picked at random would hardly share an edge.
type drawing struct {
	Vertices []drawnVertex `json:"vertices"`
	Edges    [][2]int      `json:"edges"`   // indexes of Vertices
	Partial  bool          `json:"partial"` // a vertex had more edges than were read
	Busy     bool          `json:"busy"`    // the edges could not be read in time

	cluster message.ClusterID
	index   map[string]int
	linked  map[[2]int]bool
}

type drawnVertex struct {
	Vertex string `json:"vertex"`
	Degree int    `json:"degree"`
}

func (p page) drawing(r *http.Request) (_ any, err error) {
	d := &drawing{Edges: [][2]int{}, index: map[string]int{}, linked: map[[2]int]bool{}}
	p.view.Read(func(epoch view.Reader) {
		d.cluster, err = liveCluster(r, epoch)
		if err == nil {
			d.seed(epoch, r.URL.Query().Get("around"))
		}
	})
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(r.Context(), liveTimeout)
	defer cancel()
	d.Busy = d.grow(ctx, p) != nil
	return d, nil
}

// seed starts with the whole cluster if it fits, and else with one member.
func (d *drawing) seed(epoch view.Reader, around string) {
	members, more := epoch.Members(d.cluster, 0, drawingVertices)
	if more != nil {
		members = members[:1]
		if epoch.ClusterOf(around) == d.cluster {
			members[0] = around
		}
	}
	for _, vertex := range members {
		d.add(vertex)
	}
}

func (d *drawing) add(vertex string) {
	d.index[vertex] = len(d.Vertices)
	d.Vertices = append(d.Vertices, drawnVertex{Vertex: vertex})
}

func (d *drawing) grow(ctx context.Context, p page) error {
	for round, read := 1, 0; read < len(d.Vertices); round++ {
		var frontier []string
		for _, v := range d.Vertices[read:] {
			frontier = append(frontier, v.Vertex)
		}
		neighborhoods, err := p.graph.neighborhoods(ctx, frontier, edgeBudget/drawingVertices)
		if err != nil {
			return err
		}
		if round < drawingRounds {
			p.view.Read(func(epoch view.Reader) { d.admit(epoch, neighborhoods) })
		}
		for _, n := range neighborhoods {
			d.connect(read, n)
			read++
		}
	}
	return nil
}

// admit adds the neighbors that are members, while there is room. It goes by name, so
// that the patch does not change with the order in which the graph lists them.
func (d *drawing) admit(epoch view.Reader, neighborhoods []Neighborhood) {
	for _, n := range neighborhoods {
		for _, neighbor := range slices.Sorted(slices.Values(n.Neighbors)) {
			if len(d.Vertices) >= min(drawingVertices, epoch.Size(d.cluster)) {
				return
			}
			if _, drawn := d.index[neighbor]; !drawn && epoch.ClusterOf(neighbor) == d.cluster {
				d.add(neighbor)
			}
		}
	}
}

// connect draws u's edges. An edge counts from either end, as a hub's list is cut short.
func (d *drawing) connect(u int, n Neighborhood) {
	d.Vertices[u].Degree = n.Degree
	d.Partial = d.Partial || n.partial()
	for _, neighbor := range n.Neighbors {
		v, drawn := d.index[neighbor]
		if edge := [2]int{min(u, v), max(u, v)}; drawn && !d.linked[edge] {
			d.linked[edge] = true
			d.Edges = append(d.Edges, edge)
		}
	}
}
