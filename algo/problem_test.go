package algo

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"sync/atomic"
	"testing"
)

// entryPoints calls each function that takes a context.
var entryPoints = map[string]func(context.Context, *Graph, Options) error{
	"Cluster":    func(ctx context.Context, g *Graph, o Options) error { return second(Cluster(ctx, g, o)) },
	"Sweep":      func(ctx context.Context, g *Graph, o Options) error { return second(Sweep(ctx, g, o)) },
	"Certify":    func(ctx context.Context, g *Graph, o Options) error { return second(Certify(ctx, g, o)) },
	"UpperBound": func(ctx context.Context, g *Graph, o Options) error { return second(UpperBound(ctx, g, o)) },
	"Subdivide": func(ctx context.Context, g *Graph, o Options) error {
		return second(Subdivide(ctx, g, oneCluster(g), o))
	},
	"Refine": func(ctx context.Context, g *Graph, o Options) error {
		return second(Refine(ctx, g, oneCluster(g), o))
	},
}

func oneCluster(g *Graph) []int32 {
	if g == nil {
		return nil
	}
	return make([]int32, g.slots())
}

func second[T any](_ T, err error) error { return err }

func TestBadInputIsRefusedByName(t *testing.T) {
	offsets, pair := []int{0, 1, 2}, []int32{1, 0}
	given := Options{VertexWeight: GivenWeight}
	for _, c := range []struct {
		graph   *Graph
		options Options
		want    string
	}{
		{nil, Options{}, "nil"},
		{&Graph{Offsets: []int{1, 2}}, Options{}, "Offsets[0]"},
		{&Graph{Offsets: []int{0, 3, 2}, Neighbors: pair}, Options{}, "Offsets[2]"},
		{&Graph{Offsets: offsets}, Options{}, "0 Neighbors"},
		{&Graph{Offsets: offsets, Neighbors: []int32{2, 0}}, Options{}, "neighbour 2"},
		{&Graph{Offsets: offsets, Neighbors: []int32{1, -1}}, Options{}, "neighbour -1"},
		{&Graph{Offsets: offsets, Neighbors: []int32{0, 1}}, Options{}, "another vertex"},
		{&Graph{Offsets: []int{0, 1, 1}, Neighbors: []int32{1}}, Options{}, "not symmetric"},
		{&Graph{Offsets: offsets, Neighbors: pair, EdgeWeights: []float64{1, 2}}, Options{}, "not symmetric"},
		{&Graph{Offsets: offsets, Neighbors: pair, EdgeWeights: []float64{1}}, Options{}, "1 EdgeWeights"},
		{&Graph{Offsets: offsets, Neighbors: pair, EdgeWeights: []float64{0, 0}}, Options{}, "weighs 0"},
		{&Graph{Offsets: offsets, Neighbors: pair, EdgeWeights: []float64{math.NaN(), 1}}, Options{}, "weighs NaN"},
		{&Graph{Offsets: offsets, Neighbors: pair, VertexWeights: []float64{1, math.Inf(1)}}, given, "weighs +Inf"},
		{&Graph{Offsets: offsets, Neighbors: pair, VertexWeights: []float64{1}}, given, "1 VertexWeights"},
		{&Graph{Offsets: offsets, Neighbors: pair, Keys: []uint64{1}}, Options{}, "1 Keys"},
		{path(2), Options{Algorithm: 2}, "algorithm 2"},
		{path(2), Options{VertexWeight: -1}, "vertex weight -1"},
		{path(2), Options{Effort: 5}, "effort 5"},
		{path(2), Options{Lambda: math.NaN()}, "λ is NaN"},
		{path(2), Options{Lambda: math.Inf(-1)}, "λ is -Inf"},
		{path(2), Options{MaxClusterSize: -1}, "size is -1"},
		{path(2), Options{K: -1}, "k is -1"},
		{path(2), Options{Threads: -1}, "threads is -1"},
		{path(2), Options{K: 1, Algorithm: Paper}, "exactly k"},
		{path(2), Options{Objective: 4}, "objective 4"},
		{path(2), Options{Objective: CPM, Resolution: math.NaN()}, "resolution is NaN"},
		{path(2), Options{Objective: Modularity, TotalWeight: -1}, "total weight is -1"},
		{path(2), Options{MinClusterSize: -1}, "smallest cluster size is -1"},
		{path(2), Options{MaxDegree: -1}, "degree is -1"},
		{path(2), Options{Objective: Balanced, Algorithm: Paper}, "cannot maximise the objective balanced"},
		{path(2), Options{Objective: Modularity, K: 1}, "k clusters need the objective normalized"},
		{path(2), Options{Objective: CPM, VertexWeight: UnitWeight}, "vertex weights"},
		{path(2), Options{Resolution: 2}, "normalized has no resolution"},
		{path(2), Options{Objective: CPM, Lambda: -1}, "cpm has no λ"},
		{path(2), Options{MinClusterSize: 2, Algorithm: Paper}, "smallest cluster size"},
		{path(2), Options{MinClusterSize: 2, K: 1}, "k clusters"},
		{path(2), Options{MinClusterSize: 3, MaxClusterSize: 2}, "above the largest"},
	} {
		for name, call := range entryPoints {
			if err := call(t.Context(), c.graph, c.options); err == nil || !strings.Contains(err.Error(), c.want) {
				t.Errorf("%s: got %v, want %q", name, err, c.want)
			}
		}
	}
}

func TestAPartitionOfTheWrongLengthIsRefused(t *testing.T) {
	const want = "1 entries for 2 vertices"
	if _, err := Refine(t.Context(), path(2), []int32{0}, Options{}); err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("Refine: got %v", err)
	}
	defer func() {
		if got := fmt.Sprint(recover()); !strings.Contains(got, want) {
			t.Errorf("Measure: got %v", got)
		}
	}()
	Measure(path(2), []int32{0}, Options{})
}

// fuse is a context that ends after it has been asked so many times.
type fuse struct {
	context.Context
	left atomic.Int64
}

func (f *fuse) Err() error {
	if f.left.Add(-1) < 0 {
		return context.Canceled
	}
	return nil
}

func TestCancellingAtAnyPointGivesTheContextsError(t *testing.T) {
	g, rng := planted(40, 120), rand.New(rand.NewPCG(1, 1))
	for name, call := range entryPoints {
		for _, o := range []Options{
			{Algorithm: Paper}, {Lambda: -0.3, MaxClusterSize: 9}, {AutoLambda: true}, {K: 4, MaxClusterSize: 11},
			{Objective: Balanced, AutoLambda: true, MinClusterSize: 3, MaxDegree: 5, Threads: 1},
		} {
			if name == "Subdivide" && o.Algorithm == Paper {
				continue
			}
			whole := &fuse{Context: t.Context()}
			whole.left.Store(math.MaxInt64)
			if err := call(whole, g, o); err != nil {
				t.Fatal(err)
			}
			asked := math.MaxInt64 - whole.left.Load()
			for after := int64(0); after < asked; after += 1 + rng.Int64N(1+after/8) {
				f := &fuse{Context: t.Context()}
				f.left.Store(after)
				if err := call(f, g, o); !errors.Is(err, context.Canceled) || f.left.Load() < -100 {
					t.Fatalf("%s, %+v, after %d of %d: error %v, asked %d more times", name, o, after, asked, err, -f.left.Load())
				}
			}
		}
	}
}
