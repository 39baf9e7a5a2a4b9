package snapshot

import (
	"flag"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/cespare/xxhash/v2"
)

var modelSeeds = flag.Int("seeds", 32, "how many random streams to try")

func TestGraphMatchesModel(t *testing.T) {
	for seed := range uint64(*modelSeeds) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			g, m := NewGraph(optionsOf(seed)), newModel(optionsOf(seed))
			r, mirror := rand.New(rand.NewPCG(seed, 1)), map[ends]float64{}
			var before *Frozen
			var shared func() *Frozen
			for events := randomStream(seed, 1500); len(events) > 0; {
				n := min(len(events), 1+r.IntN(200))
				if shared == nil || r.IntN(3) == 0 {
					before, shared = g.Freeze(), g.FreezeShared()
				}
				tally := g.Apply(events[:n])
				equal(t, "the shared copy", shared(), before)
				if tally.Changed+tally.Unchanged+tally.SelfLoops != n {
					t.Fatalf("%d events gave %+v", n, tally)
				}
				m.repeats = 0
				m.apply(events[:n]...)
				equal(t, "repeats", tally.Repeats, m.repeats)
				events = events[n:]
				m.compare(t, g)
				follow(t, g, mirror)
				if r.IntN(4) == 0 {
					renumber(t, g)
				}
			}
		})
	}
}

// Times are kept in 32 bits from an origin that moves, until their range outgrows that.
func TestWindowOfAnyLengthMatchesModel(t *testing.T) {
	for seed, stretch := range []int64{1 << 21, narrowSpan / streamTTL, 1 << 24, 1 << 40} {
		ttl := stretch * streamTTL
		options := Options{TTL: time.Duration(min(ttl, 1<<43)) * time.Millisecond, TrustUntil: time.UnixMilli(1 << 60)}
		g, m, events := NewGraph(options), newModel(options), randomStream(uint64(seed), 1500)
		for i := range events {
			events[i].ID, events[i].Scope = "", nil
			events[i].U, events[i].Time = fmt.Sprint("u", i%50), streamStart+(events[i].Time-streamStart+2*streamTTL)*stretch
		}
		for batch := range slices.Chunk(events, 50) {
			g.Apply(batch)
			m.apply(batch...)
			m.compare(t, g)
		}
		_, narrow := g.window.times.(*timeLists[uint32])
		equal(t, fmt.Sprint("32 bits for a TTL of ", options.TTL), narrow, ttl <= narrowSpan)
		g.Renumber()
		g.ExpireTo(g.Watermark() + m.ttl/2)
		m.expire(m.latest + m.ttl/2)
		m.compare(t, g)
	}
}

// follow applies the graph's changes to a mirror, which must then equal it.
func follow(t *testing.T, g *Graph, mirror map[ends]float64) {
	t.Helper()
	for _, c := range g.TakeChanges().Edges {
		pair := endsOf(g.Name(c.U), g.Name(c.V))
		if mirror[pair] != c.Old || c.Old == c.New {
			t.Fatalf("%v weighed %v, but the change is %+v", pair, mirror[pair], c)
		}
		mirror[pair] = c.New
		if c.New == 0 {
			delete(mirror, pair)
		}
	}
	g.Recycle()
	if got := pairsOf(t, g); !maps.Equal(got, mirror) {
		t.Fatalf("the changes lead to %v, not %v", mirror, got)
	}
}

// renumber checks that each name has the slot that Renumber gives for it, and that no slot is left free.
func renumber(t *testing.T, g *Graph) {
	t.Helper()
	var names []string
	for v := range int32(g.Slots()) {
		names = append(names, g.Name(v))
	}
	for v, slot := range g.Renumber() {
		equal(t, "the slot of "+names[v], g.slotOf(names[v]), slot)
	}
	equal(t, "slots", g.Slots(), g.names.Len())
	equal(t, "changed", g.Changed(), false)
}

func TestTallyAndOddEvents(t *testing.T) {
	g := NewGraph(Options{})
	equal(t, "tally", g.Apply([]Event{
		add("a", "b", 0), add("b", "a", 0), add("c", "c", 0),
		{Op: Remove, U: "a", V: "nobody"}, {Op: Remove, ID: "unknown", U: "a", V: "b"}, {Op: RemoveVertex, U: "nobody"},
		{Op: Add, U: "a", V: "b"}, {Op: Add, U: "a", V: "b", Weight: math.NaN()},
		{Op: WeighVertex, U: "a", Weight: math.Inf(1)}, {U: "a"}, {Op: Clear + 1},
	}), Tally{Changed: 1, Unchanged: 4, SelfLoops: 1, Invalid: 5, Repeats: 1})
	equal(t, "slots", g.Slots(), 2)
}

func TestChecksumTellsGraphsApart(t *testing.T) {
	seen := map[uint64]int{}
	for i, events := range [][]Event{
		{},
		{add("a", "b", 0)},
		{{Op: Add, U: "a", V: "b", Weight: 2}},
		{add("a", "b", 0), add("c", "d", 0)},
		{add("a", "c", 0), add("b", "d", 0)},
		{add("a", "b", 0), {Op: WeighVertex, U: "a", Weight: 2}},
		{add("a", "b", 0), {Op: WeighVertex, U: "b", Weight: 2}},
	} {
		g := NewGraph(Options{})
		g.Apply(events)
		if twin, ok := seen[g.Checksum()]; ok {
			t.Errorf("graphs %d and %d have the same checksum", twin, i)
		}
		seen[g.Checksum()] = i
	}
}

func TestSlotOutlivesItsVertexUntilRecycle(t *testing.T) {
	g := NewGraph(Options{})
	g.Apply([]Event{add("a", "b", 0), {Op: WeighVertex, U: "b", Weight: 2}})
	a, frozen := g.slotOf("a"), g.Freeze()
	g.Apply([]Event{{Op: Clear}})
	equal(t, "name", g.Name(a), "a")
	equal(t, "key", g.Freeze().Keys[a], xxhash.Sum64String("a"))
	equal(t, "reweighted", g.TakeChanges().Reweighted, []int32{g.slotOf("b")})
	equal(t, "changed", g.Changed(), false)

	g.Recycle()
	g.Apply([]Event{add("c", "b", 0)})
	equal(t, "slot of c", g.slotOf("c"), a)
	equal(t, "weight of b", g.VertexWeight(g.slotOf("b")), 2)
	equal(t, "frozen key", frozen.Keys[a], xxhash.Sum64String("a"))
}

// Hubs and large bundles have indexes and running sums, which come and go with their size.
func TestHubsGrowAndShrink(t *testing.T) {
	const size, ttl = 2 * scanLimit, 1_000_000
	options := Options{TTL: ttl * time.Millisecond}
	s, m, r := idleStore(t, t.TempDir(), options), newModel(Options{}), rand.New(rand.NewPCG(1, 1))
	for round, op := range []Op{Add, Add, Remove, Add, Remove, Remove} {
		var events []Event
		for _, i := range r.Perm(size)[:size*9/10] {
			at, weight := streamStart+r.Int64N(ttl), r.ExpFloat64()+1e-9
			events = append(events,
				Event{Op: op, U: "early hub", V: fmt.Sprint(i), Weight: weight, Time: at},
				Event{Op: op, U: "early hub", V: "other", ID: fmt.Sprint(i), Weight: weight, Time: at})
			if round > 0 { // so its slot is the higher one, and it holds its edges' times
				events = append(events, Event{Op: op, U: "late hub", V: fmt.Sprint(i), Weight: weight, Time: at})
			}
		}
		s.Graph().Apply(events)
		m.apply(events...)
		m.compare(t, s.Graph())
		if round == 3 {
			must(t, s.Commit(nil, nil))
			s = reopen(t, s, options)
			s.Graph().ExpireTo(streamStart + ttl/2)
			m.removeIf(func(e modelEdge) bool { return e.time <= streamStart+ttl/2 })
			m.compare(t, s.Graph())
		}
	}
	equal(t, "indexes left", len(s.Graph().links.positions)+len(s.Graph().window.times.(*timeLists[uint32]).positions), 0)
}

func TestLargeGraphGoesAtOnce(t *testing.T) {
	const side = 260 // its square is above minListedChanges
	events := []Event{
		{Op: WeighVertex, U: "0", Weight: 2, Time: streamStart},
		{Op: Add, U: "0", V: "-1", ID: "beside a plain edge", Weight: 1},
		{Op: Add, U: "0", V: "1", ID: "alone", Weight: 1},
	}
	for i := range side * side {
		events = append(events, add(strconv.Itoa(i%side), strconv.Itoa(-1-i/side), streamStart))
	}
	for name, c := range map[string]struct {
		last    Event
		expired int
	}{
		"clear":  {Event{Op: Clear}, 0},
		"expiry": {Event{Op: Remove, Time: streamStart + 1000}, side*side + 2},
	} {
		t.Run(name, func(t *testing.T) {
			options := Options{TTL: time.Second}
			s, m := idleStore(t, t.TempDir(), options), newModel(Options{})
			s.Graph().Apply(events)
			equal(t, "changes", s.Graph().TakeChanges(), Changes{Wholesale: true})
			after := add("0", "-1", streamStart+1000)
			equal(t, "expired", s.Graph().Apply([]Event{c.last, after}).Expired, c.expired)
			equal(t, "changes", s.Graph().TakeChanges(), Changes{Wholesale: true})
			m.apply(events[0])
			m.apply(after)
			m.compare(t, s.Graph())
			s.Graph().Recycle()
			equal(t, "names", s.Graph().names.Len(), 2)
			must(t, s.Commit(nil, nil))
			m.compare(t, reopen(t, s, options).Graph())
		})
	}
}

func TestEachLengthHasTheSmallestClassThatHoldsIt(t *testing.T) {
	for class := uint8(1); capacity(class-1) < 1<<30; class++ {
		equal(t, "smallest length", classFor(capacity(class-1)+1), class)
		equal(t, "largest length", classFor(capacity(class)), class)
	}
}

func TestExactSumIsCorrectlyRounded(t *testing.T) {
	for seed := range uint64(200) {
		r := rand.New(rand.NewPCG(seed, 0))
		base, spread := r.IntN(2100)-1080, 1+r.IntN(1<<r.IntN(12))
		values := make([]float64, 2+r.IntN(20))
		for i := range values {
			values[i] = min(math.Ldexp(float64(r.Uint64()>>r.IntN(64)), base+r.IntN(spread)), math.MaxFloat64)
		}
		sum := sumOf(values)
		for ; len(values) > 0; values = values[1:] {
			equal(t, fmt.Sprint("seed ", seed), sum.value(), bigSum(values))
			sum.replace(values[0], 0)
		}
		equal(t, "what is left", sum, exactSum{})
	}
}
