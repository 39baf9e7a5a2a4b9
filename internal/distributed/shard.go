package distributed

import (
	"cmp"
	"iter"
	"math"
	"math/bits"
	"slices"

	"github.com/starling-graph/starling/internal/distributed/dataflow"
)

// A shard holds the edges of a part's own vertices. It numbers these, their neighbours and all hubs
// by rising id, and so by owner. Each owner can tell from its own edges which of its vertices another
// shard has, so values by vertex travel as bare arrays, and arrive in the shard's order.
type shard struct {
	Bounds []int32 // by part: the number of its first vertex
	Hub    []bool
	// The neighbours of the ith own vertex are Neighbors[Offsets[i]:Offsets[i+1]]. A hub has none.
	Offsets, Neighbors []int32
	Weights            []float64 // nil if all are 1
	HubLinks           []link    // between two hubs; each is in one shard
	Part               int
}

// A link is an edge between two numbered vertices.
type link struct {
	A, B   int32
	Weight float64
}

// A vertex is what its owner knows of it. Its Load is the number of its edges.
type vertex struct {
	ID     uint64
	Degree float64
	Load   int64
}

func readShard(t *dataflow.Task) *shard {
	s := shardChannel.Get(t)
	t.Hold(s.held())
	return &s
}

// held counts the shard's edges. One between two own vertices is listed twice.
func (s *shard) held() int {
	twice := 0
	for _, v := range s.Neighbors {
		if v >= s.first() && v < s.Bounds[s.Part+1] && !s.Hub[v] {
			twice++
		}
	}
	return len(s.Neighbors) - twice/2 + len(s.HubLinks)
}

func (s *shard) first() int32 { return s.Bounds[s.Part] }

// ownOf returns the values of the shard's own vertices.
func ownOf[T any](s *shard, values []T) []T { return values[s.first():s.Bounds[s.Part+1]] }

// row yields the neighbours of the ith own vertex.
func (s *shard) row(i int) iter.Seq2[int32, float64] {
	return func(yield func(int32, float64) bool) {
		for arc := s.Offsets[i]; arc < s.Offsets[i+1]; arc++ {
			weight := 1.0
			if s.Weights != nil {
				weight = s.Weights[arc]
			}
			if !yield(s.Neighbors[arc], weight) {
				return
			}
		}
	}
}

// eachEdge visits each edge of the graph in one of the shards, and in each about as many.
func (s *shard) eachEdge(visit func(u, v int32, weight float64)) {
	owners := s.owners()
	for i := range len(s.Offsets) - 1 {
		u := s.first() + int32(i)
		for v, weight := range s.row(i) {
			if s.Hub[v] || (u < v) == ((int(owners[v])+s.Part)%2 == 0) {
				visit(u, v, weight)
			}
		}
	}
	for _, l := range s.HubLinks {
		visit(l.A, l.B, l.Weight)
	}
}

func (s *shard) owners() []int32 {
	owners := make([]int32, len(s.Hub))
	for part := range len(s.Bounds) - 1 {
		for v := s.Bounds[part]; v < s.Bounds[part+1]; v++ {
			owners[v] = int32(part)
		}
	}
	return owners
}

// share sends the value of each own vertex to every shard that has the vertex.
func share[T any](t *dataflow.Task, s *shard, channel dataflow.Records[T], values []T) {
	owners, parts := s.owners(), len(s.Bounds)-1
	lists, sent := make([][]T, parts), make([]int, parts)
	for i, value := range values {
		send := func(part int) {
			if sent[part] <= i {
				lists[part], sent[part] = append(lists[part], value), i+1
			}
		}
		send(s.Part)
		for v := range s.row(i) {
			if !s.Hub[v] {
				send(int(owners[v]))
			}
		}
		for part := 0; part < parts && s.Hub[int(s.first())+i]; part++ {
			send(part)
		}
	}
	for part, list := range lists {
		channel.Send(t, part, list...)
	}
}

// indexOf returns the position of an id among a part's own vertices.
func indexOf(own []vertex, id uint64) (int, bool) {
	return slices.BinarySearchFunc(own, id, func(v vertex, id uint64) int { return cmp.Compare(v.ID, id) })
}

type graphSummary struct {
	Vertices int
	Load     int64
	// Volume and Squares add up the weights of the edges' ends, and their squares.
	Volume, Squares float64
	// Heavy lists, in order, the vertices that would take too much of a part for it to refine them.
	Heavy      []uint64
	Collisions []string
}

func (g *graphSummary) add(s graphSummary) {
	*g = graphSummary{
		g.Vertices + s.Vertices, g.Load + s.Load, g.Volume + s.Volume, g.Squares + s.Squares,
		append(g.Heavy, s.Heavy...), append(g.Collisions, s.Collisions...),
	}
}

func (g *graphSummary) edges() int { return int(g.Load / 2) }

// indexStep builds the shard, and lists the own vertices and their names. It reads the hubs' arcs twice.
var indexStep = dataflow.Define("index", func(t *dataflow.Task, l layout) (summary graphSummary) {
	s, ids := newShard(t, &l)
	t.Hold(s.held())
	own, sums := make([]vertex, len(s.Offsets)-1), make([]orderFreeSum, len(s.Offsets)-1)
	for i := range own {
		own[i].ID = ownOf(s, ids)[i]
	}
	eachWeight := func(visit func(i int, weight float64)) {
		for i := range own {
			for _, weight := range s.row(i) {
				visit(i, weight)
			}
		}
		for arc := range hubArcsChannel.Each(t) {
			i, _ := indexOf(own, arc.U)
			visit(i, arc.Weight)
		}
	}
	eachWeight(func(i int, weight float64) { sums[i].expect(weight) })
	eachWeight(func(i int, weight float64) {
		sums[i].add(weight)
		own[i].Load++
		summary.Squares += weight * weight
	})
	for i := range own {
		v := &own[i]
		v.Degree = sums[i].value()
		summary.add(graphSummary{Vertices: 1, Load: v.Load, Volume: v.Degree})
		if v.Load > int64(l.MaxEdges/2) {
			summary.Heavy = append(summary.Heavy, v.ID)
		}
	}
	shardChannel.Send(t, t.Part, *s)
	idsChannel.Send(t, t.Part, ids...)
	ownChannel.Send(t, t.Part, own...)
	summary.Collisions = keepNames(t, &l, own)
	return summary
})

// newShard also returns the ids of its vertices. It does not depend on the order of the arcs.
func newShard(t *dataflow.Task, l *layout) (s *shard, ids []uint64) {
	var arrived table[uint64, struct{}]
	for _, hub := range l.Hubs {
		arrived.place(hub)
	}
	var arcs []link
	weighted := false
	for e := range arcsChannel.Each(t) {
		arcs, weighted = append(arcs, link{arrived.place(e.U), arrived.place(e.V), e.Weight}), weighted || e.Weight != 1
	}
	ids = slices.Sorted(slices.Values(arrived.keys))
	s = &shard{Bounds: make([]int32, l.Parts+1), Hub: make([]bool, len(ids)), Part: t.Part}
	numbers := make([]int32, len(ids))
	for v, id := range ids {
		place := arrived.places[id]
		numbers[place], s.Hub[v] = int32(v), int(place) < len(l.Hubs)
		s.Bounds[l.owner(id)+1]++
	}
	accumulate(s.Bounds)
	for i, arc := range arcs {
		arcs[i].A, arcs[i].B = numbers[arc.A], numbers[arc.B]
	}
	arcs = sortLinks(arcs, len(ids))
	s.Offsets = make([]int32, len(ownOf(s, ids))+1)
	for _, arc := range arcs {
		if s.Hub[arc.A] {
			s.HubLinks = append(s.HubLinks, arc)
			continue
		}
		s.Offsets[arc.A-s.first()+1]++
		s.Neighbors = append(s.Neighbors, arc.B)
		if weighted {
			s.Weights = append(s.Weights, arc.Weight)
		}
	}
	accumulate(s.Offsets)
	return s, ids
}

func accumulate[T int | int32](counts []T) {
	for i := 1; i < len(counts); i++ {
		counts[i] += counts[i-1]
	}
}

// sortLinks orders links between n vertices by A, and then by B.
func sortLinks(links []link, n int) []link {
	spare := make([]link, len(links))
	for _, key := range [2]func(link) int32{func(l link) int32 { return l.B }, func(l link) int32 { return l.A }} {
		next := make([]int32, n+1)
		for _, l := range links {
			next[key(l)+1]++
		}
		accumulate(next)
		for _, l := range links {
			spare[next[key(l)]] = l
			next[key(l)]++
		}
		links, spare = spare, links
	}
	return links
}

// keepNames keeps the name of each own vertex, in their order, and returns the names that need another id.
func keepNames(t *dataflow.Task, l *layout, own []vertex) (collisions []string) {
	names := make(map[uint64]string, len(own))
	for name := range namesChannel.Each(t) {
		id := l.idOf(name)
		other, known := names[id]
		switch {
		case !known:
			names[id] = name
		case other != name:
			names[id], collisions = min(name, other), append(collisions, max(name, other))
		}
	}
	for _, v := range own {
		namesChannel.Send(t, t.Part, names[v.ID], struct{}{})
	}
	slices.Sort(collisions)
	return slices.Compact(collisions)
}

// An orderFreeSum gives the degree that package algo does, to the last bit, without holding the terms.
// It must expect each term before it adds any.
type orderFreeSum struct {
	largest, scale float64
	high, low      uint64
}

func (s *orderFreeSum) expect(term float64) {
	if term > s.largest {
		_, exponent := math.Frexp(term)
		s.largest, s.scale = term, math.Ldexp(1, 63-exponent)
	}
}

func (s *orderFreeSum) add(term float64) {
	var carry uint64
	s.low, carry = bits.Add64(s.low, uint64(int64(term*s.scale)), 0)
	s.high += carry
}

func (s *orderFreeSum) value() float64 { return (float64(s.high)*0x1p64 + float64(s.low)) / s.scale }
