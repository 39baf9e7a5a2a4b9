// Package planted generates the benchmarks' graphs: communities of skewed sizes, whose vertices
// have skewed degrees and shuffled ids. The same calls always give the same edges.
package planted

import (
	"math/rand/v2"
	"strconv"

	"github.com/starling-graph/starling/snapshot"
)

// outsideShare is the share of draws that ignore the communities.
const outsideShare = 0.2

// An Edge joins two vertices, the lower id first.
type Edge [2]int32

// Event returns the event that does op to the edge.
func (e Edge) Event(op snapshot.Op) snapshot.Event {
	return snapshot.Event{Op: op, U: strconv.Itoa(int(e[0])), V: strconv.Itoa(int(e[1])), Weight: 1}
}

// A community is a range of places.
type community struct{ start, size int32 }

// A Graph is a simple graph that grows and changes. It must stay far from complete.
type Graph struct {
	Edges []Edge // in random order

	random      *rand.Rand
	ids         []int32     // by place
	communities []community // by place
	present     map[Edge]struct{}
}

// New returns a graph without edges. Its communities have between smallest and largest
// vertices, with density 1/size².
func New(vertices, smallest, largest int) *Graph {
	g := &Graph{random: rand.New(rand.NewPCG(1, 2))}
	for _, id := range g.random.Perm(vertices) {
		g.ids = append(g.ids, int32(id))
	}
	low, high := 1/float64(largest), 1/float64(smallest)
	for start := 0; start < vertices; start = len(g.communities) {
		size := min(int(1/(low+g.random.Float64()*(high-low))), vertices-start)
		for range size {
			g.communities = append(g.communities, community{int32(start), int32(size)})
		}
	}
	return g
}

// Grow adds n edges that the graph lacks, and returns them.
func (g *Graph) Grow(n int) []Edge {
	before := len(g.Edges)
	if before == 0 {
		g.Edges, g.present = make([]Edge, 0, n), make(map[Edge]struct{}, n)
	}
	for len(g.Edges) < before+n {
		if e := g.draw(); e[0] != e[1] {
			g.present[e] = struct{}{}
			if len(g.present) > len(g.Edges) {
				g.Edges = append(g.Edges, e)
			}
		}
	}
	return g.Edges[before:]
}

// Churn returns n events that each change the graph: half add edges, and half remove random ones.
func (g *Graph) Churn(n int) []snapshot.Event {
	events := Additions(g.Grow(n - n/2))
	for range n / 2 {
		i, last := g.random.IntN(len(g.Edges)), len(g.Edges)-1
		events = append(events, g.Edges[i].Event(snapshot.Remove))
		delete(g.present, g.Edges[i])
		g.Edges[i], g.Edges = g.Edges[last], g.Edges[:last]
	}
	return events
}

// Additions returns the events that add the edges.
func Additions(edges []Edge) []snapshot.Event {
	events := make([]snapshot.Event, len(edges))
	for i, e := range edges {
		events[i] = e.Event(snapshot.Add)
	}
	return events
}

func (g *Graph) draw() Edge {
	home := g.communities[g.random.IntN(len(g.ids))]
	other := home
	if g.random.Float64() < outsideShare {
		other = g.communities[g.random.IntN(len(g.ids))]
	}
	u, v := g.member(home), g.member(other)
	return Edge{min(u, v), max(u, v)}
}

// member picks a community's first vertices far more often than its last.
func (g *Graph) member(c community) int32 {
	x := g.random.Float64()
	return g.ids[c.start+int32(x*x*float64(c.size))]
}
