package algo

import (
	"math/rand/v2"
	"strings"
	"testing"
)

func TestEveryPossibleKIsMet(t *testing.T) {
	forSeeds(t, 40, func(t *testing.T, rng *rand.Rand) {
		g, o := anyProblem(rng, 14)
		m := newModel(g, o.VertexWeight)
		for o.K = m.pieces(make([]int32, g.slots())); o.K <= m.pieces(identity(nil, g.slots())); o.K++ {
			if r := mustCluster(t, g, o); r.Clusters != o.K {
				t.Errorf("asked for %d clusters, got %d", o.K, r.Clusters)
			}
		}
	})
}

func TestKFindsTheLowestCut(t *testing.T) {
	g := cliques(6, 5)
	// Cutting the ring into k equal arcs costs 2 edges for each, out of a volume of 132/k.
	for _, k := range []int{2, 3, 6} {
		if r, want := mustCluster(t, g, Options{K: k, Effort: BestEffort}), float64(2*k*k)/132; !near(r.NCut, want, 1e-12) {
			t.Errorf("k = %d: NCut %v, want %v", k, r.NCut, want)
		}
	}
}

func TestKWithASizeLimit(t *testing.T) {
	forSeeds(t, 20, func(t *testing.T, rng *rand.Rand) {
		g, k := planted(110+rng.IntN(20), 700), 2+rng.IntN(8)
		if r := mustCluster(t, g, Options{K: k, MaxClusterSize: 140 / k}); r.Clusters != k {
			t.Errorf("asked for %d clusters, got %d", k, r.Clusters)
		}
	})
}

func TestImpossibleKIsExplained(t *testing.T) {
	threeEdges := build(7, []edge{{0, 1, 1}, {2, 3, 1}, {4, 5, 1}}, false)
	for _, c := range []struct {
		graph   *Graph
		options Options
		want    string
	}{
		{threeEdges, Options{K: 2}, "3 connected components"},
		{threeEdges, Options{K: 7}, "only 6 vertices"},
		{&Graph{}, Options{K: 1}, "only 0 vertices"},
		{path(10), Options{K: 3, MaxClusterSize: 3}, "takes 4 clusters or more"},
		{starGraph(10), Options{K: 2, MaxClusterSize: 5}, "found no 2 connected clusters of at most 5"},
	} {
		if _, err := Cluster(t.Context(), c.graph, c.options); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%+v: got %v, want %q", c.options, err, c.want)
		}
	}
}
