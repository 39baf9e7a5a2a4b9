package snapshot

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"strconv"
	"testing"
	"time"
)

func liveHeap() float64 {
	var memory runtime.MemStats
	runtime.GC()
	runtime.GC() // the first only demotes what pools hold
	runtime.ReadMemStats(&memory)
	return float64(memory.HeapAlloc)
}

// randomGraph applies n random edges on a tenth as many vertices, each changed by shape.
func randomGraph(n int, options Options, shape func(e *Event, i int)) *Graph {
	g, r := NewGraph(options), rand.New(rand.NewPCG(1, 1))
	g.ForgetChanges()
	events := make([]Event, 0, lookahead)
	for i := range n {
		events = append(events, add(strconv.Itoa(r.IntN(n/10)), strconv.Itoa(r.IntN(n/10)), streamStart+int64(i)))
		shape(&events[len(events)-1], i)
		if len(events) == cap(events) || i == n-1 {
			g.Apply(events)
			events = events[:0]
		}
	}
	return g
}

// BenchmarkMemory gives the live heap of a graph with each kind of edge.
func BenchmarkMemory(b *testing.B) {
	table, sum, window := &Scope{Table: "rows"}, &Scope{Sum: true}, Options{TTL: 1000 * time.Hour}
	serial := func(e *Event, i int) { e.ID, e.Scope = strconv.Itoa(streamStart+i), table }
	for _, c := range []struct {
		name    string
		options Options
		shape   func(e *Event, i int)
	}{
		{"plain", Options{}, func(*Event, int) {}},
		{"integer-ids", Options{}, serial},
		{"uuids", Options{}, func(e *Event, i int) { e.ID = fmt.Sprintf("%08x-0000-4000-8000-%012x", i, i) }},
		{"pair-ids", Options{}, func(e *Event, _ int) { e.ID = fmt.Sprintf("[%q,%q]", e.U, e.V) }},
		{"other-source", Options{}, func(e *Event, _ int) { e.Scope = table }},
		{"weighted", Options{}, func(e *Event, _ int) { e.Weight = 2 }},
		{"weighted-integer-ids", Options{}, func(e *Event, i int) { serial(e, i); e.Weight = 2 }},
		{"ttl", window, func(*Event, int) {}},
		{"ttl-integer-ids", window, serial},
		{"ttl-sum", window, func(e *Event, _ int) { e.Scope = sum }},
	} {
		b.Run(c.name, func(b *testing.B) {
			for b.Loop() {
				before := liveHeap()
				g := randomGraph(*benchEdges, c.options, c.shape)
				b.ReportMetric((liveHeap()-before)/float64(g.Edges()), "heap-B/edge")
			}
		})
	}
}

func TestAnIDTakesAtMost40Bytes(t *testing.T) {
	const n = 50_000
	size := func(shape func(e *Event, i int)) float64 {
		before := liveHeap()
		g := randomGraph(n, Options{}, func(e *Event, i int) {
			e.U, e.V = fmt.Sprint("u", i/20), fmt.Sprint("v", i%2500) // no pair recurs, so no weight differs from 1
			shape(e, i)
		})
		defer runtime.KeepAlive(g)
		return (liveHeap() - before) / n
	}
	without := size(func(*Event, int) {})
	for _, format := range []string{"%[1]d", "%019[1]d", `["%[1]d","%[1]d"]`, "%024[1]x", "%08[1]x-0000-4000-8000-%012[1]x"} {
		with := size(func(e *Event, i int) { e.ID = fmt.Sprintf(format, 1_000_000_000+i) })
		if with-without > 40 {
			t.Errorf("an edge takes %.1f bytes with an id like %s, and %.1f without", with, format, without)
		}
	}
}

// shrunkGraph has a burst of n vertices, with weights and ids, expire while a few others come and go.
// It returns the heap that the graph takes at its largest, and afterwards.
func shrunkGraph(n int) (g *Graph, largest, left float64) {
	before := liveHeap()
	g = NewGraph(Options{TTL: time.Second, ExpireWeights: true})
	g.ForgetChanges()
	link := func(name string, at int64) {
		g.Apply([]Event{
			add(name, name+"'", at), {Op: Add, U: name, V: "hub", ID: name, Weight: 1, Time: at},
			{Op: WeighVertex, U: name, Weight: 2, Time: at},
		})
	}
	for i := range n / 2 {
		link(fmt.Sprint("in the burst ", i), streamStart)
		if i == 0 {
			link("first", streamStart+1)
		}
	}
	largest = liveHeap() - before
	for i := range int64(40) {
		link(fmt.Sprint("later ", i), streamStart+100*i)
		g.Recycle()
	}
	return g, largest, liveHeap() - before
}

func TestMemoryReturnsWhenTheGraphShrinks(t *testing.T) {
	g, largest, left := shrunkGraph(100_000)
	if left > largest/20 {
		t.Errorf("%.0f of %.0f bytes are left", left, largest)
	}
	last := int32(g.Slots() - 1)
	neighbors, _ := g.Neighbors(last)
	equal(t, "a slot that was given back", fmt.Sprint(neighbors, g.Degree(last), g.VertexWeight(last), g.Name(last)), "[] 0 1")
	equal(t, "frozen slots", len(g.FreezeShared()().Offsets), g.Slots()+1)
	equal(t, "edges", len(pairsOf(t, g)), 20)
}

func TestRenumberingFreesTheSlotsBelowALastingVertex(t *testing.T) {
	before := liveHeap()
	g := randomGraph(300_000, Options{TTL: time.Hour}, func(*Event, int) {})
	g.Apply([]Event{add("last", "lasting", streamStart+600_000)})
	equal(t, "sparse at its largest", g.Sparse(), false)
	g.ExpireTo(streamStart + 500_000)
	g.Recycle()
	equal(t, "sparse once shrunk", g.Sparse(), true)
	held := liveHeap() - before
	g.Renumber()
	if left := liveHeap() - before; left > held/10 {
		t.Errorf("%.0f of %.0f bytes are left", left, held)
	}
	equal(t, "slots, edges and sparse", fmt.Sprint(g.Slots(), pairsOf(t, g), g.Sparse()), "2 map[[last lasting]:1] false")
}

func TestSharedCopyIsGivenUpOnceOutOfDate(t *testing.T) {
	g := randomGraph(20_000, Options{}, func(*Event, int) {})
	frozen := g.FreezeShared()()
	shared := func(v int32) bool {
		ids, _ := g.Neighbors(v)
		return &ids[0] == &frozen.Neighbors[frozen.Offsets[v]]
	}
	g.Apply([]Event{add(g.Name(0), "new", 0)})
	equal(t, "a changed and an unchanged vertex share", [2]bool{shared(0), shared(1)}, [2]bool{false, true})
	for v := range int32(g.Slots() / 2) {
		g.Apply([]Event{add(g.Name(v), "new", 0)})
	}
	runtime.GC()
	g.Apply([]Event{add(g.Name(0), "newer", 0)})
	equal(t, "an unchanged vertex shares while the copy is being read", shared(int32(g.Slots()/2+5)), true)

	for i := 0; i < 1000 && !g.links.sharing.released.Load(); i++ {
		runtime.GC()
	}
	for v := range int32(g.Slots() / 4) {
		g.Apply([]Event{add(g.Name(v), "newest", 0)})
	}
	equal(t, "the copy is held", g.links.base != nil, false)
}

// BenchmarkShrink gives the heap that stays for each vertex of a burst that has expired.
func BenchmarkShrink(b *testing.B) {
	for b.Loop() {
		g, largest, left := shrunkGraph(*benchEdges)
		b.ReportMetric(largest/float64(g.Slots()), "largest-B/vertex")
		b.ReportMetric(left/float64(g.Slots()), "left-B/vertex")
	}
}

// BenchmarkFreeze gives how long each way of freezing holds up the caller, and the heap that it adds.
func BenchmarkFreeze(b *testing.B) {
	for name, freeze := range map[string]func(*Graph) func() *Frozen{
		"shared": (*Graph).FreezeShared,
		"copied": func(g *Graph) func() *Frozen {
			f := g.Freeze()
			return func() *Frozen { return f }
		},
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				g := randomGraph(*benchEdges, Options{}, func(*Event, int) {})
				before, start := liveHeap(), time.Now()
				wait := freeze(g)
				b.ReportMetric(time.Since(start).Seconds()*1e3, "pause-ms")
				defer runtime.KeepAlive(wait())
				b.ReportMetric((liveHeap()-before)/float64(g.Edges()), "added-B/edge")
			}
		})
	}
}

// BenchmarkCompaction gives the heap of a sliding window, and the most that a compaction adds to it.
func BenchmarkCompaction(b *testing.B) {
	for b.Loop() {
		before, source := liveHeap(), newSource()
		s := idleStore(b, b.TempDir(), Options{TTL: time.Duration(*benchEdges) * time.Millisecond})
		source.feed(b, s, 2**benchEdges)
		compact(b, s)
		source.feed(b, s, *benchEdges/4) // about as much as makes one due
		source.events = nil
		window, most := liveHeap(), 0.0
		job, err := beginCompaction(s.db, rangeRecords)
		must(b, err)
		for !job.done() {
			most = max(most, liveHeap()-window)
			must(b, job.step())
		}
		b.ReportMetric((window-before)/float64(s.Graph().Edges()), "window-B/edge")
		b.ReportMetric(most/float64(s.Graph().Edges()), "compaction-B/edge")
	}
}
