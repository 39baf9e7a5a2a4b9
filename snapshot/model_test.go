package snapshot

import (
	"fmt"
	"maps"
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/cespare/xxhash/v2"
)

// A model is the graph's naive twin.
type model struct {
	ttl, latest int64
	edges       map[modelKey]modelEdge
	given       map[string]float64
}

type ends [2]string

func endsOf(u, v string) ends { return ends{min(u, v), max(u, v)} }

// A modelKey is an id or, for an edge without one, its ends.
type modelKey struct {
	id   string
	ends ends
}

type modelEdge struct {
	ends   ends
	weight float64
	time   int64
}

func newModel(ttl int64) *model {
	return &model{ttl: ttl, edges: map[modelKey]modelEdge{}, given: map[string]float64{}}
}

func (m *model) removeIf(gone func(modelEdge) bool) {
	maps.DeleteFunc(m.edges, func(_ modelKey, e modelEdge) bool { return gone(e) })
}

func (m *model) expire(now int64) {
	if m.latest = max(m.latest, now); m.ttl > 0 {
		m.removeIf(func(e modelEdge) bool { return e.time <= m.latest-m.ttl })
	}
}

func (m *model) apply(e Event) {
	m.expire(e.Time)
	pair, key := endsOf(e.U, e.V), modelKey{id: e.ID}
	_, known := m.edges[key]
	switch {
	case e.Op == Add && e.U != e.V:
		if e.ID == "" {
			key.ends = pair
		}
		m.edges[key] = modelEdge{pair, e.Weight, max(e.Time, m.edges[key].time)}
		m.expire(e.Time)
	case e.Op == Add, e.Op == Remove && e.ID != "", e.Op == RemoveKeyed && known:
		delete(m.edges, key)
	case e.Op == Remove, e.Op == RemoveKeyed:
		m.removeIf(func(edge modelEdge) bool { return edge.ends == pair })
	case e.Op == RemoveVertex:
		m.removeIf(func(edge modelEdge) bool { return slices.Contains(edge.ends[:], e.U) })
		delete(m.given, e.U)
	case e.Op == WeighVertex:
		m.given[e.U] = e.Weight
	case e.Op == Clear:
		clear(m.edges)
	}
}

func (m *model) pairs() map[ends]float64 {
	parts := map[ends][]float64{}
	for _, e := range m.edges {
		parts[e.ends] = append(parts[e.ends], e.weight)
	}
	pairs := map[ends]float64{}
	for pair, weights := range parts {
		pairs[pair] = bigSum(weights)
	}
	return pairs
}

func bigSum(values []float64) float64 {
	sum := new(big.Float).SetPrec(2200)
	for _, x := range values {
		sum.Add(sum, big.NewFloat(x))
	}
	rounded, _ := sum.Float64()
	return min(rounded, math.MaxFloat64)
}

// pairsOf reads a graph's edges from a frozen copy, and checks that both ends agree.
func pairsOf(t testing.TB, g *Graph) map[ends]float64 {
	t.Helper()
	f := g.Freeze()
	sides := [2]map[ends]float64{{}, {}}
	for u := range int32(g.Slots()) {
		for i := f.Offsets[u]; i < f.Offsets[u+1]; i++ {
			side, weight := 0, 1.0
			if u < f.Neighbors[i] {
				side = 1
			}
			if f.EdgeWeights != nil {
				weight = f.EdgeWeights[i]
			}
			sides[side][endsOf(g.Name(u), g.Name(f.Neighbors[i]))] = weight
		}
	}
	if !maps.Equal(sides[0], sides[1]) || len(f.Neighbors) != 2*len(sides[0]) {
		t.Fatalf("the lists are not symmetric, or repeat an edge: %v", sides)
	}
	return sides[0]
}

// compare fails the test unless every figure of g is the model's.
func (m *model) compare(t testing.TB, g *Graph) {
	t.Helper()
	want := m.pairs()
	if got := pairsOf(t, g); !maps.Equal(got, want) {
		t.Fatalf("edges:\n got %v\nwant %v", got, want)
	}
	var checksum uint64
	incident := map[string][]float64{}
	for pair, weight := range want {
		checksum += edgeHash(xxhash.Sum64String(pair[0]), xxhash.Sum64String(pair[1]), weight)
		for _, name := range pair {
			incident[name] = append(incident[name], weight)
		}
	}
	for name, weight := range m.given {
		checksum += vertexHash(xxhash.Sum64String(name), weight)
		if v, _ := g.Lookup(name); weight != 1 && g.Freeze().VertexWeights[v] != weight {
			t.Fatalf("%s weighs %v, want %v", name, g.VertexWeight(v), weight)
		}
	}
	for name, weights := range incident {
		if v, _ := g.Lookup(name); g.Degree(v) != bigSum(weights) {
			t.Fatalf("%s has degree %v, want %v", name, g.Degree(v), bigSum(weights))
		}
	}
	got := fmt.Sprint(g.Vertices(), g.Edges(), g.Checksum())
	if want := fmt.Sprint(len(incident), len(want), checksum); got != want {
		t.Fatalf("vertices, edges and checksum are %s, want %s", got, want)
	}
}

const (
	streamStart = 1_600_000_000_000
	streamTTL   = 400
)

// randomStream returns events of every kind, some of them late. The seed also picks the
// graph's shape: few or many vertices, with or without weights and ids.
func randomStream(seed uint64, n int) []Event {
	r := rand.New(rand.NewPCG(seed, 0))
	vertices, weighted, withIDs := []int{3, 12, 150}[r.IntN(3)], r.IntN(3) > 0, r.IntN(3) > 0
	name := func() string { return fmt.Sprint("v", r.IntN(vertices)*r.IntN(2)) }
	events := make([]Event, n)
	for i := range events {
		e := Event{Op: Add, U: name(), V: name(), Weight: 1, Time: streamStart + int64(i)}
		if i > 1 && r.IntN(8) == 0 {
			e.Time -= r.Int64N(2 * streamTTL)
		}
		if weighted {
			e.Weight = []float64{1, 2, 0.1, r.Float64() + 1e-9, 1e17}[r.IntN(5)]
		}
		if withIDs && r.IntN(2) == 0 {
			e.ID = fmt.Sprint("e", r.IntN(100))
		}
		switch roll := r.IntN(1000); {
		case roll < 1:
			e.Op = Clear
		case roll < 5:
			e.Op = RemoveVertex
		case roll < 25:
			e.Op = WeighVertex
		case roll < 60:
			e.Op = RemoveKeyed
		case roll < 200:
			e.Op = Remove
		}
		events[i] = e
	}
	return events
}
