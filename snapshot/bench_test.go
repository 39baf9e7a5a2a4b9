package snapshot

import (
	"flag"
	"math/rand/v2"
	"runtime"
	"strconv"
	"testing"
	"time"
)

var benchEdges = flag.Int("edges", 1_000_000, "size of the benchmarks' graphs, which have a tenth as many vertices")

const benchBatch = 32 << 10

// A source makes uniformly random edges, one a millisecond, so that no cache helps.
type source struct {
	random  *rand.Rand
	time    int64
	events  []Event
	withIDs bool
}

func newSource() *source { return &source{random: rand.New(rand.NewPCG(1, 1)), time: streamStart} }

// next returns a batch whose names lie side by side, as they do in a fetched message set.
func (s *source) next() []Event {
	var (
		text []byte
		cuts = []int{0}
	)
	for range 2 * benchBatch {
		text = strconv.AppendInt(text, s.random.Int64N(int64(*benchEdges/10)), 10)
		cuts = append(cuts, len(text))
	}
	s.events = s.events[:0]
	for names := string(text); len(cuts) > 1; cuts = cuts[2:] {
		s.time++
		s.events = append(s.events, add(names[cuts[0]:cuts[1]], names[cuts[1]:cuts[2]], s.time))
		if s.withIDs {
			s.events[len(s.events)-1].ID = strconv.FormatInt(s.time, 10)
		}
	}
	return s.events
}

// feed applies and commits n events, and returns the time that took and the longest commit.
func (s *source) feed(b *testing.B, store *Store, n int) (busy, longest time.Duration) {
	for ; n > 0; n -= benchBatch {
		events := s.next()
		start := time.Now()
		store.Graph().Apply(events)
		store.Graph().TakeChanges()
		store.Graph().Recycle()
		applied := time.Now()
		must(b, store.Commit([]byte("position"), nil))
		busy, longest = busy+time.Since(start), max(longest, time.Since(applied))
	}
	return busy, longest
}

func benchStore(b *testing.B, dir string, options Options) *Store {
	s, err := Open(dir, options)
	must(b, err)
	return s
}

func reportSizes(b *testing.B, s *Store) {
	size := s.Size()
	must(b, s.Close()) // so that a compaction's memory is not counted
	var memory runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&memory)
	b.ReportMetric(float64(memory.HeapAlloc)/float64(s.Graph().Edges()), "heap-B/edge")
	b.ReportMetric(float64(size)/float64(s.Graph().Edges()), "file-B/edge")
}

// BenchmarkIngest builds a graph durably, then freezes it and opens it again.
func BenchmarkIngest(b *testing.B) {
	for name, options := range map[string]Options{"plain": {}, "ids": {}, "ttl": {TTL: 1000 * time.Hour}} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				dir := b.TempDir()
				s := benchStore(b, dir, options)
				source := newSource()
				source.withIDs = name == "ids"
				busy, longest := source.feed(b, s, *benchEdges)
				b.ReportMetric(float64(*benchEdges)/busy.Seconds(), "events/s")
				b.ReportMetric(longest.Seconds()*1e3, "longest-commit-ms")
				reportSizes(b, s)

				start := time.Now()
				s.Graph().Freeze()
				b.ReportMetric(time.Since(start).Seconds()*1e3, "freeze-ms")

				start = time.Now()
				s = benchStore(b, dir, options)
				b.ReportMetric(time.Since(start).Seconds()*1e3, "open-ms")
				must(b, s.Close())
			}
		})
	}
}

// BenchmarkWindow replaces a graph ten times over, and a blob of 1.2 bytes an edge each time.
func BenchmarkWindow(b *testing.B) {
	for b.Loop() {
		s := benchStore(b, b.TempDir(), Options{TTL: time.Duration(*benchEdges) * time.Millisecond})
		source := newSource()
		var busy, longest time.Duration
		for turn := range 11 {
			took, commit := source.feed(b, s, *benchEdges)
			must(b, s.PutBlob("state", make([]byte, *benchEdges*6/5)))
			busy, longest = busy+took, max(longest, commit)
			if turn == 2 {
				b.ReportMetric(float64(s.Size())/float64(s.Graph().Edges()), "early-file-B/edge")
			}
		}
		b.ReportMetric(11*float64(*benchEdges)/busy.Seconds(), "events/s")
		b.ReportMetric(longest.Seconds()*1e3, "longest-commit-ms")
		reportSizes(b, s)
	}
}

// BenchmarkHub removes and adds one edge of a vertex, or one id of a pair, that has many.
func BenchmarkHub(b *testing.B) {
	for _, kind := range []string{"leaves", "ids"} {
		for _, size := range []int{1_000, 1_000_000} {
			b.Run(kind+"="+strconv.Itoa(size), func(b *testing.B) {
				events := make([]Event, size)
				for i := range events {
					events[i] = add("hub", strconv.Itoa(i), 0)
					if kind == "ids" {
						events[i].V, events[i].ID = "other", events[i].V
					}
				}
				g, random := NewGraph(Options{}), rand.New(rand.NewPCG(1, 1))
				g.Apply(events)
				for b.Loop() {
					e := events[random.IntN(size)]
					g.Apply([]Event{{Op: Remove, U: e.U, V: e.V, ID: e.ID}, e})
				}
			})
		}
	}
}
