package snapshot

import (
	"math"
	"time"

	"github.com/starling-graph/starling/internal/storage/intern"
)

// Options configure a graph. The zero value keeps edges for ever.
type Options struct {
	// TTL, if above 0, removes an edge that has not been added again for this long, by
	// the times of the events.
	TTL time.Duration
	// Now is the wall clock, which exposes events from the future: these count as of the
	// latest time believed. Open uses time.Now if it is nil. NewGraph then uses no clock,
	// and believes a jump of more than TTL only once the next event bears it out.
	Now func() time.Time
	// TrustUntil is for a graph without a clock whose events may come in any order, as the rows
	// of a file do. A time up to it is believed at once, however far it jumps.
	TrustUntil time.Time
	// ExpireWeights lets the given weight of a vertex without edges go, once the TTL has passed
	// both since the weight was last given and since an event removed the vertex's last edge.
	ExpireWeights bool
}

// A Graph is an undirected, weighted graph that changes by events. All its methods,
// those that only read as well, are for one goroutine at a time.
type Graph struct {
	names         intern.Table
	slots         int       // the most that there have been; the arrays by slot end with the last one in use, or soon after
	keys          []uint64  // by slot
	vertexWeights []float64 // by slot, as far as any was given; 0: none
	weighed       int       // vertices with a given weight
	links         adjacency
	checksum      uint64

	scopes     scopeTable
	parallel   *parallels
	plainEdges int
	// plainWeights has the plain edges of pairs with parallel ones. Any other weighs what its pair does.
	plainWeights map[pair]float64
	scratch      [pageEdges]int32 // room for a list of edges

	now         func() time.Time
	trustUntil  int64
	clock       clock
	applying    int64 // the time of the event being applied; 0 between events, when edges expire
	jump        *heldEvent
	window      *window // nil without a TTL
	weightTimes weightTimes

	changes        changeLog
	isolated       []int32 // slots that Recycle may find unused
	markedIsolated []bool  // by slot: whether it is among them
	journal        *journal
}

// NewGraph returns an empty graph that lives in memory only.
func NewGraph(options Options) *Graph {
	g := &Graph{
		scopes: newScopeTable(), parallel: newParallels(options.TTL > 0), plainWeights: map[pair]float64{},
		now: options.Now, trustUntil: options.TrustUntil.UnixMilli(),
	}
	if options.TTL > 0 {
		g.clock.ttl = max(options.TTL.Milliseconds(), 1)
		g.window = newWindow(0)
		g.weightTimes.enabled = options.ExpireWeights
	}
	return g
}

// Slots returns a number that every vertex's slot is below. Only Renumber lowers it.
func (g *Graph) Slots() int { return g.slots }

// Vertices returns the number of vertices that have an edge.
func (g *Graph) Vertices() int { return g.links.vertices }

// Edges returns the number of linked pairs. Parallel edges count once.
func (g *Graph) Edges() int { return g.links.edges }

// Neighbors returns the neighbours of v in no particular order, and the weights of the edges
// to them, or nil if all weigh 1. The slices are the graph's own: they must not be
// changed, and are valid until the graph changes.
func (g *Graph) Neighbors(v int32) (ids []int32, weights []float64) { return g.links.neighbors(v) }

// Degree returns the sum of the weights of v's edges, correctly rounded. It is 0 for a slot
// whose vertex is not in the graph.
func (g *Graph) Degree(v int32) float64 { return g.links.degree(v) }

// VertexWeight returns the weight that v was given, or else 1.
func (g *Graph) VertexWeight(v int32) float64 {
	if int(v) < len(g.vertexWeights) && g.vertexWeights[v] != 0 {
		return g.vertexWeights[v]
	}
	return 1
}

// Name returns the name of v, which is safe to keep.
func (g *Graph) Name(v int32) string { return g.names.Name(v) }

// Lookup returns the slot of a name. A vertex without edges has a slot while it has a given
// weight, and until Recycle; its Degree is 0.
func (g *Graph) Lookup(name string) (int32, bool) { return g.names.Lookup(name) }

// Checksum returns a hash of the linked pairs, their weights and the vertex weights. Equal
// graphs have equal checksums, whatever events led to them. It takes constant time.
func (g *Graph) Checksum() uint64 { return g.checksum }

// edgeHash is an edge's term in the checksum. Stores and epoch records hold checksums, so
// neither it nor vertexHash may ever change.
func edgeHash(a, b uint64, weight float64) uint64 {
	if weight == 0 {
		return 0
	}
	return mix(mix(min(a, b)^math.Float64bits(weight)) + max(a, b))
}

func vertexHash(key uint64, weight float64) uint64 {
	if weight == 1 {
		return 0
	}
	return mix(mix(key) ^ math.Float64bits(weight))
}

// mix is the finaliser of SplitMix64.
func mix(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}
