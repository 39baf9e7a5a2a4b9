package engine

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/starling-graph/starling/algo"
	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/testkit/planted"
	"github.com/starling-graph/starling/snapshot"
)

const eventsPerEpoch = 1000

// A bench is an engine on a planted graph.
type bench struct {
	*testing.B
	source *planted.Graph
	graph  *snapshot.Graph
	engine *Engine
	number int64
}

// forEachBench runs f on graphs with communities of 20 to 5,000 vertices by default and under normalized at λ = 0,
// and on one with communities of 100,000.
func forEachBench(b *testing.B, f func(*bench)) {
	for _, millions := range []int{1, 10} {
		for _, c := range []struct {
			name              string
			options           Options
			smallest, largest int
		}{
			{"default", under(algo.Balanced), 20, 5000},
			{"zero", refined(0), 20, 5000},
			{"giant", under(algo.Balanced), 10_000 * millions, 10_000 * millions},
		} {
			b.Run(fmt.Sprintf("%dM/%s", millions, c.name), func(b *testing.B) {
				s := &bench{B: b, source: planted.New(millions*100_000, c.smallest, c.largest), graph: snapshot.NewGraph(snapshot.Options{})}
				for edges := range slices.Chunk(s.source.Grow(millions*1_000_000), 10_000) {
					s.graph.Apply(planted.Additions(edges))
				}
				s.engine = New(s.graph, c.options, Prior{})
				f(s)
			})
		}
	}
}

func (s *bench) epoch() (Epoch, time.Duration) {
	s.number++
	start := time.Now()
	epoch, err := s.engine.Epoch(s.Context(), s.number)
	if err != nil {
		s.Fatal(err)
	}
	s.graph.Recycle()
	return epoch, time.Since(start)
}

// churn runs epochs until a share of the edges has changed.
func (s *bench) churn(share float64) {
	for range int(share * float64(s.graph.Edges()) / eventsPerEpoch) {
		s.graph.Apply(s.source.Churn(eventsPerEpoch))
		s.epoch()
	}
}

func (s *bench) report(d time.Duration, unit string) { s.ReportMetric(d.Seconds()*1000, unit) }

// BenchmarkEpoch times epochs of 1,000 events, without their ingestion. Reviews are amortised,
// so it starts once every cluster has had time to come up for review; give it -benchtime 500x.
func BenchmarkEpoch(b *testing.B) {
	forEachBench(b, func(s *bench) {
		_, first := s.epoch()
		s.churn(0.05)
		var times []time.Duration
		changes := 0
		for s.Loop() {
			s.StopTimer()
			s.graph.Apply(s.source.Churn(eventsPerEpoch))
			s.StartTimer()
			epoch, took := s.epoch()
			times, changes = append(times, took), changes+len(epoch.Changes)
		}
		slices.Sort(times)
		s.report(times[len(times)*99/100], "p99-ms")
		s.report(first, "scratch-ms")
		s.ReportMetric(float64(changes)/float64(len(times)), "changes/op")
	})
}

// BenchmarkFullRun times Run.Do after a tenth of the edges changed, and reports how long
// the freeze and the slowest adopting epoch hold up the loop.
func BenchmarkFullRun(b *testing.B) {
	forEachBench(b, func(s *bench) {
		s.epoch()
		var freezing, adopting time.Duration
		changes := 0
		for s.Loop() {
			s.StopTimer()
			s.churn(0.1)
			start := time.Now()
			run := s.engine.Recompute()
			freezing = max(freezing, time.Since(start))
			s.StartTimer()
			if err := run.Do(s.Context()); err != nil {
				s.Fatal(err)
			}
			s.engine.Offer(run)
			for s.engine.Pending() {
				epoch, took := s.epoch()
				adopting, changes = max(adopting, took), changes+len(epoch.Changes)
			}
		}
		s.report(freezing, "freeze-ms")
		s.report(adopting, "adopt-ms")
		s.ReportMetric(float64(changes)/float64(s.N), "changes/op")
	})
}

// BenchmarkRestart times New and the first epoch on an unchanged graph.
func BenchmarkRestart(b *testing.B) {
	forEachBench(b, func(s *bench) {
		first, took := s.epoch()
		prior := Prior{Last: &first.Measures, SameSettings: true, SameGraph: true}
		prior.Assignments = func(yield func(string, message.ClusterID) bool) {
			for _, a := range first.Changes {
				if !yield(a.Vertex, a.Cluster) {
					return
				}
			}
		}
		for s.Loop() {
			s.engine = New(s.graph, s.engine.options, prior)
			s.epoch()
		}
		s.report(took, "scratch-ms")
	})
}
