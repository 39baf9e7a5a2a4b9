package engine

import (
	"math"
	"math/rand/v2"
	"strconv"

	"github.com/starling-graph/starling/snapshot"
)

// planted makes edges on communities of skewed sizes whose vertices have skewed degrees.
type planted struct {
	*rand.Rand
	names  []int32 // by vertex, shuffled
	starts []int32 // by vertex: the first of its community
	sizes  []int32 // by vertex: the size of its community
	edges  [][2]int32
}

// outsideShare is the share of edges that ignore the communities.
const outsideShare = 0.2

// newPlanted makes communities of between smallest and largest vertices, with density 1/size².
func newPlanted(vertices, smallest, largest int) *planted {
	p := &planted{Rand: rand.New(rand.NewPCG(1, 2))}
	for _, name := range p.Perm(vertices) {
		p.names = append(p.names, int32(name))
	}
	for start := 0; start < vertices; start = len(p.starts) {
		size := int(1 / (1/float64(largest) + p.Float64()*(1/float64(smallest)-1/float64(largest))))
		size = min(size, vertices-start)
		for range size {
			p.starts, p.sizes = append(p.starts, int32(start)), append(p.sizes, int32(size))
		}
	}
	return p
}

// member picks from the community of v, its first vertices far more often than its last.
func (p *planted) member(v int) int32 {
	return p.names[p.starts[v]+int32(math.Pow(p.Float64(), 2)*float64(p.sizes[v]))]
}

func (p *planted) add(n int) []snapshot.Event {
	events := make([]snapshot.Event, n)
	for i := range events {
		u := p.IntN(len(p.names))
		v := u
		if p.Float64() < outsideShare {
			v = p.IntN(len(p.names))
		}
		p.edges = append(p.edges, [2]int32{p.member(u), p.member(v)})
		events[i] = edgeEvent(snapshot.Add, p.edges[len(p.edges)-1])
	}
	return events
}

// churn replaces n/2 random edges.
func (p *planted) churn(n int) []snapshot.Event {
	events := p.add(n / 2)
	for range n / 2 {
		i, last := p.IntN(len(p.edges)), len(p.edges)-1
		events = append(events, edgeEvent(snapshot.Remove, p.edges[i]))
		p.edges[i], p.edges = p.edges[last], p.edges[:last]
	}
	return events
}

func edgeEvent(op snapshot.Op, edge [2]int32) snapshot.Event {
	return snapshot.Event{Op: op, U: strconv.Itoa(int(edge[0])), V: strconv.Itoa(int(edge[1])), Weight: 1}
}
