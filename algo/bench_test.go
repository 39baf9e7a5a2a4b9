package algo

import (
	"fmt"
	"testing"
)

// benchmarkSizes runs on planted graphs of 1M and 10M edges. Making the larger takes some seconds.
func benchmarkSizes(b *testing.B, run func(g *Graph) error) {
	b.Helper()
	for _, millions := range []int{1, 10} {
		b.Run(fmt.Sprintf("edges=%dM", millions), func(b *testing.B) {
			g := planted(millions*100_000, millions*1_000_000)
			b.ReportAllocs()
			for b.Loop() {
				if err := run(g); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*millions*1_000_000), "ns/edge")
		})
	}
}

func benchmarkCluster(b *testing.B, o Options) {
	b.Helper()
	benchmarkSizes(b, func(g *Graph) error { return second(Cluster(b.Context(), g, o)) })
}

func BenchmarkPaper(b *testing.B)       { benchmarkCluster(b, Options{Algorithm: Paper}) }
func BenchmarkRefinedZero(b *testing.B) { benchmarkCluster(b, Options{}) }
func BenchmarkRefinedHalf(b *testing.B) { benchmarkCluster(b, Options{Lambda: -0.5}) }
func BenchmarkAuto(b *testing.B)        { benchmarkCluster(b, Options{AutoLambda: true}) }

func BenchmarkUpperBound(b *testing.B) {
	benchmarkSizes(b, func(g *Graph) error { return second(UpperBound(b.Context(), g, Options{})) })
}

func BenchmarkExtremeShapes(b *testing.B) {
	const n = 1_000_001
	for name, g := range map[string]*Graph{"star": starGraph(n), "path": path(n)} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				if _, err := Cluster(b.Context(), g, Options{AutoLambda: true}); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
