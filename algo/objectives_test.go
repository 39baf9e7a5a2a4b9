package algo

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

// The optimum is over all partitions: these two objectives never gain by a disconnected cluster.
func TestModularityAndCPMReachTheOptimum(t *testing.T) {
	const graphs = 200
	misses := 0
	forSeeds(t, graphs, func(t *testing.T, rng *rand.Rand) {
		g, _ := anyProblem(rng, 10)
		o := Options{Objective: Modularity + Objective(rng.IntN(2)), Resolution: 0.1 + 1.5*rng.Float64()}
		r, m := mustCluster(t, g, o), newModel(g, DegreeWeight)
		term := m.function(o, r.TotalWeight)
		optimum := m.bestPartition(func(set uint) float64 { return term(func(v int32) bool { return set>>v&1 == 1 }) })
		misses += oneIf(!near(r.Score, optimum, 1e-6))
		if r.Score > optimum+1e-9 {
			t.Errorf("%v: %v is above the optimum %v", o.Objective, r.Score, optimum)
		}
	})
	if misses > graphs/100 {
		t.Errorf("missed the optimum on %d of %d graphs", misses, graphs)
	}
}

func TestAGivenTotalWeightSetsTheScale(t *testing.T) {
	g := cliques(8, 5)
	own := mustCluster(t, g, Options{Objective: Modularity})
	large := mustCluster(t, g, Options{Objective: Modularity, TotalWeight: 1e6})
	if !isCliques(own, 5) || own.TotalWeight != 88 || !near(own.Score, own.Modularity, 1e-12) || large.Clusters != 1 || large.TotalWeight != 1e6 {
		t.Errorf("at its own m %+v, at a large one %+v", own.Measures, large.Measures)
	}
}

func TestHubsPlayNoPart(t *testing.T) {
	forSeeds(t, 100, func(t *testing.T, rng *rand.Rand) {
		g, o := anyObjective(rng, 60)
		o.AutoLambda = rng.IntN(3) == 0
		limit := 1 + rng.IntN(6)
		hub := func(v int32) bool { return len(g.neighbors(v)) > limit }
		rest := build(g.slots(), slices.DeleteFunc(edgesOf(g), func(e edge) bool { return hub(e.u) || hub(e.v) }), g.EdgeWeights != nil)
		rest.Keys, rest.VertexWeights = g.Keys, g.VertexWeights
		want := mustCluster(t, rest, o)
		o.MaxDegree = limit
		got := mustCluster(t, g, o)
		if !samePartition(got.Cluster, want.Cluster) || got.Score != want.Score || got.Edges != len(g.Neighbors)/2 {
			t.Errorf("%+v with the hubs, %+v without", got, want)
		}
		o.Lambda = got.Lambda
		if measured := Measure(g, got.Cluster, o); measured != got.Measures {
			t.Errorf("Measure gives %+v, not %+v", measured, got.Measures)
		}
	})
}

func TestHubsCountAmongKClusters(t *testing.T) {
	edges := edgesOf(path(12))
	for v := range int32(12) {
		edges = append(edges, edge{v, 12, 1})
	}
	g := build(13, edges, false)
	if r := mustCluster(t, g, Options{K: 3, MaxDegree: 5}); !isCliques(r, 6) {
		t.Errorf("got %v", r.Cluster)
	}
	if _, err := Cluster(t.Context(), g, Options{K: 1, MaxDegree: 5}); err == nil || !strings.Contains(err.Error(), "2 or more") {
		t.Errorf("too few clusters: %v", err)
	}
}

// samePartition compares the labels of the shorter slice. A negative one is alone.
func samePartition(a, b []int32) bool {
	for v := range min(len(a), len(b)) {
		for u := range v {
			if (a[u] == a[v] && a[v] >= 0) != (b[u] == b[v] && b[v] >= 0) {
				return false
			}
		}
	}
	return true
}

func TestOnlyAWholeComponentStaysBelowTheSmallestSize(t *testing.T) {
	forSeeds(t, 150, func(t *testing.T, rng *rand.Rand) {
		g, o := anyObjective(rng, 60)
		o.MinClusterSize = 2 + rng.IntN(8)
		r := mustCluster(t, g, o)
		sizes := make([]int, r.Clusters)
		for _, c := range r.Cluster {
			if c >= 0 {
				sizes[c]++
			}
		}
		for _, e := range edgesOf(g) {
			if a, b := r.Cluster[e.u], r.Cluster[e.v]; a != b && min(sizes[a], sizes[b]) < o.MinClusterSize {
				t.Fatalf("clusters of %d and %d are neighbours, at a smallest size of %d", sizes[a], sizes[b], o.MinClusterSize)
			}
		}
	})
}

func TestASmallClusterJoinsWhereItLosesLeast(t *testing.T) {
	// The pair 10–11 has a light edge to the first clique, and a heavier one to the second.
	edges := append(edgesOf(cliques(2, 5)), edge{10, 11, 9}, edge{10, 2, 0.2}, edge{11, 7, 0.4})
	g := build(12, edges, true)
	o := Options{Objective: Balanced, Lambda: -0.3}
	apart := mustCluster(t, g, o)
	o.MinClusterSize = 3
	joined := mustCluster(t, g, o)
	o.MaxClusterSize = 6
	full := mustCluster(t, g, o)
	if apart.Clusters != 3 || joined.Clusters != 2 || joined.Cluster[10] != joined.Cluster[7] || full.Clusters != 3 {
		t.Errorf("%v; at a smallest size %v; with no room %v", apart.Cluster, joined.Cluster, full.Cluster)
	}
}

func TestLevelsAreNested(t *testing.T) {
	forSeeds(t, 100, func(t *testing.T, rng *rand.Rand) {
		g, o := anyObjective(rng, 70)
		o.Lambda, o.MaxDegree = min(o.Lambda, -0.5)*float64(oneIf(o.Objective.hasLambda())), 7*rng.IntN(2)
		levels, err := ClusterLevels(t.Context(), g, o, -0.3, 0.1)
		if err != nil || len(levels) != 3 {
			t.Fatal(levels, err)
		}
		for i, level := range levels[1:] {
			at, parent := o.Level(level.Lambda), levels[i].Cluster
			checkResult(t, g, at, level)
			for _, e := range edgesOf(g) {
				if level.Cluster[e.u] == level.Cluster[e.v] && parent[e.u] != parent[e.v] {
					t.Fatalf("level %d joins %d and %d across parents", i+1, e.u, e.v)
				}
			}
			if measured := Measure(g, level.Cluster, at); measured != level.Measures {
				t.Errorf("level %d: Measure gives %+v, not %+v", i+1, measured, level.Measures)
			}
		}
	})
}

func TestALevelKeepsTheDegreesOfTheWholeGraph(t *testing.T) {
	// Alone, the path 0–1–2–3 is cut in two at λ = -0.3. With a heavy edge leaving each vertex, it is not.
	edges := append(edgesOf(path(4)), edge{0, 4, 9}, edge{1, 4, 9}, edge{2, 4, 9}, edge{3, 4, 9})
	o := Options{Lambda: -0.3}
	r, err := Subdivide(t.Context(), build(5, edges, true), []int32{0, 0, 0, 0, -1}, o)
	if alone := mustCluster(t, path(4), o); err != nil || alone.Clusters != 2 || !slices.Equal(r.Cluster, []int32{0, 0, 0, 0, 1}) {
		t.Errorf("alone %v; as a level %v, %v", alone.Cluster, r, err)
	}
}

func TestWrongLevelsAreRefused(t *testing.T) {
	for want, err := range map[string]error{
		"level 1 has λ = -0.5": second(ClusterLevels(t.Context(), path(3), Options{Lambda: -0.3}, -0.5)),
		"level 2 has λ = -0.4": second(ClusterLevels(t.Context(), path(3), Options{Objective: Modularity}, -0.3, -0.4)),
		"level 1: λ is 1e+300": second(ClusterLevels(t.Context(), path(3), Options{}, 1e300)),
		"one level":            second(ClusterLevels(t.Context(), path(3), Options{Algorithm: Paper}, 0.5)),
		"1 entries":            second(Subdivide(t.Context(), path(3), []int32{0}, Options{})),
		"no λ to sweep":        second(Sweep(t.Context(), path(3), Options{Objective: CPM})),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
