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
