package snapshot

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/cespare/xxhash/v2"
)

// A model is the graph's naive twin: a list of edges, which every event goes through.
type model struct {
	ttl, latest   int64
	expireWeights bool
	edges         []modelEdge
	given         map[string]float64
	givenAt       map[string]int64
	tables        map[string][]string // by source
	repeats       int
}

type ends [2]string

func endsOf(u, v string) ends { return ends{min(u, v), max(u, v)} }

type modelEdge struct {
	source, table, id string
	ends              ends
	from              string // "" without a direction
	part              bool
	weight            float64
	time              int64
}

func newModel(options Options) *model {
	return &model{
		ttl: options.TTL.Milliseconds(), expireWeights: options.ExpireWeights,
		given: map[string]float64{}, givenAt: map[string]int64{}, tables: map[string][]string{},
	}
}

// removeIf returns the edges that it removed.
func (m *model) removeIf(gone func(modelEdge) bool) (removed []modelEdge) {
	m.edges = slices.DeleteFunc(m.edges, func(e modelEdge) bool {
		if gone(e) {
			removed = append(removed, e)
		}
		return gone(e)
	})
	return removed
}

func (m *model) linked(name string) bool {
	return slices.ContainsFunc(m.edges, func(e modelEdge) bool { return slices.Contains(e.ends[:], name) })
}

func (m *model) expire(now int64) {
	m.latest = max(m.latest, now)
	if m.ttl == 0 {
		return
	}
	m.removeIf(func(e modelEdge) bool { return e.time <= m.latest-m.ttl })
	maps.DeleteFunc(m.given, func(name string, _ float64) bool {
		return m.expireWeights && m.givenAt[name] <= m.latest-m.ttl && !m.linked(name)
	})
}

func (m *model) apply(events ...Event) {
	for _, e := range events {
		m.expire(e.Time)
		renewed := slices.DeleteFunc(slices.Collect(maps.Keys(m.given)), func(name string) bool { return !m.linked(name) })
		m.change(e)
		renewed = slices.DeleteFunc(renewed, m.linked)
		if e.Op == WeighVertex {
			renewed = append(renewed, e.U)
		}
		for _, name := range renewed {
			m.givenAt[name] = max(m.givenAt[name], e.Time, m.latest-m.ttl+1)
		}
		maps.DeleteFunc(m.givenAt, func(name string, _ int64) bool { return m.given[name] == 0 })
	}
}

func (m *model) change(e Event) {
	switch {
	case e.Op == RemoveVertex:
		m.removeIf(func(edge modelEdge) bool { return slices.Contains(edge.ends[:], e.U) })
		delete(m.given, e.U)
	case e.Op == WeighVertex && e.Weight == 1:
		delete(m.given, e.U)
	case e.Op == WeighVertex:
		m.given[e.U] = e.Weight
	default:
		m.changeEdges(e, *cmp.Or(e.Scope, &Scope{}))
	}
}

func agree(a, b string) bool { return a == b || a == "" || b == "" }

func (m *model) changeEdges(e Event, s Scope) {
	if s.Table != "" && !slices.Contains(m.tables[s.Source], s.Table) {
		m.tables[s.Source] = append(m.tables[s.Source], s.Table)
	}
	oneTable := len(m.tables[s.Source]) == 1
	own := modelEdge{source: s.Source, table: s.Table, id: e.ID, ends: endsOf(e.U, e.V), weight: e.Weight, time: e.Time}
	if s.Directed {
		own.from = e.U
	}
	if e.Op == Clear {
		m.removeIf(func(x modelEdge) bool {
			return x.source == s.Source && (s.Table == "" || x.table == s.Table || x.table == "" && oneTable)
		})
		return
	}

	hasID := func(x modelEdge) bool { return e.ID != "" && x.id == e.ID && x.source == s.Source }
	old := m.removeIf(func(x modelEdge) bool { return hasID(x) && x.table == s.Table })
	if old == nil {
		old = m.removeIf(func(x modelEdge) bool { return hasID(x) && (x.table == "" || s.Table == "" && oneTable) })
	}
	covered := func(x modelEdge) bool {
		return x.source == s.Source && x.ends == own.ends && agree(x.table, s.Table) && agree(x.from, own.from)
	}
	switch {
	case old != nil:
	case e.ID != "" && e.Existing:
		old = m.removeIf(func(x modelEdge) bool { return covered(x) && x.id == "" })
	case e.ID != "" && e.Op == RemoveKeyed:
		m.removeIf(func(x modelEdge) bool { return covered(x) && (x.id == "" || x.table == "") })
	case e.ID != "":
	case e.Op != Add:
		m.removeIf(covered)
	case !s.Sum:
		old = m.removeIf(func(x modelEdge) bool { return covered(x) && x.id == "" })
		m.repeats += min(len(old), 1)
	case m.ttl > 0:
		own.part = true
	default:
		old = m.removeIf(func(x modelEdge) bool {
			return covered(x) && x.id == "" && !x.part && x.table == s.Table && x.from == own.from
		})
		for _, x := range old {
			own.weight += x.weight
		}
	}
	for _, x := range old {
		own.time = max(own.time, x.time)
	}
	if e.Op == Add && e.U != e.V && (m.ttl == 0 || own.time > m.latest-m.ttl) {
		m.edges = append(m.edges, own)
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
	checksum, weighted := uint64(0), false
	incident := map[string][]float64{}
	for pair, weight := range want {
		checksum += edgeHash(xxhash.Sum64String(pair[0]), xxhash.Sum64String(pair[1]), weight)
		weighted = weighted || weight != 1
		for _, name := range pair {
			incident[name] = append(incident[name], weight)
		}
	}
	for name, weight := range m.given {
		checksum += vertexHash(xxhash.Sum64String(name), weight)
		if v, _ := g.Lookup(name); v == none || g.Freeze().VertexWeights[v] != weight {
			t.Fatalf("%s does not weigh %v", name, weight)
		}
	}
	for name, weights := range incident {
		v, _ := g.Lookup(name)
		if g.Degree(v) != bigSum(weights) {
			t.Fatalf("%s has degree %v, want %v", name, g.Degree(v), bigSum(weights))
		}
		if _, own := g.Neighbors(v); weighted && bigSum(own) != bigSum(weights) || !weighted && own != nil {
			t.Fatalf("%s has the weights %v, want %v", name, own, weights)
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

// optionsOf gives every other seed a TTL, and every other of those weights that expire.
func optionsOf(seed uint64) Options {
	return Options{TTL: time.Duration(seed%2) * streamTTL * time.Millisecond, ExpireWeights: seed%4 == 1}
}

// randomScopes returns the scopes of a stream: none, those of one table, or a mix of all kinds.
func randomScopes(r *rand.Rand) []*Scope {
	scopes := []*Scope{nil}
	tables := []string{"", "t", "u"}[:2+r.IntN(2)]
	for range []int{0, 1, 4, 16}[r.IntN(4)] {
		scopes = append(scopes, &Scope{[]string{"", "", "s"}[r.IntN(3)], tables[r.IntN(len(tables))], r.IntN(2) == 0, r.IntN(2) == 0})
	}
	return scopes
}

// idFormats give ids of each form, and some that differ only in their higher word.
var idFormats = []string{"%d", "-%d", "e%d", "w%d", "row number %d", "%d0000000000000000000000e", "%08x-0000-4000-8000-000000000000"}

// randomStream returns events of every kind, some of them late. The seed also picks the
// graph's shape: few or many vertices, with or without weights, ids and scopes.
func randomStream(seed uint64, n int) []Event {
	r := rand.New(rand.NewPCG(seed, 0))
	vertices, weighted, withIDs := []int{3, 12, 150}[r.IntN(3)], r.IntN(3) > 0, r.IntN(3) > 0
	scopes, removals := randomScopes(r), []int{70, 200}[r.IntN(2)]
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
			e.ID = fmt.Sprintf(idFormats[r.IntN(len(idFormats))], r.IntN(14))
			e.Existing = r.IntN(4) == 0
		}
		e.Scope = scopes[r.IntN(1+i*len(scopes)/n)] // they come into use one by one
		switch roll := r.IntN(1000); {
		case roll < 2:
			e.Op = Clear
		case roll < 5:
			e.Op = RemoveVertex
		case roll < 25:
			e.Op = WeighVertex
		case roll < 60:
			e.Op = RemoveKeyed
		case roll < removals:
			e.Op = Remove
		}
		events[i] = e
	}
	return events
}
