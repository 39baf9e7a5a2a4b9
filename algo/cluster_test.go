package algo

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
)

func TestRefinedNeverScoresBelowThePaper(t *testing.T) {
	forSeeds(t, 150, func(t *testing.T, rng *rand.Rand) {
		g, o := anyProblem(rng, 50)
		o.Lambda, o.MaxClusterSize = max(o.Lambda, 0), rng.IntN(6)
		refined := mustCluster(t, g, o)
		o.Algorithm = Paper
		if paper := mustCluster(t, g, o); refined.Objective < paper.Objective {
			t.Errorf("refined %v, paper %v", refined.Objective, paper.Objective)
		}
	})
}

func TestClustersAreConnectedAndWithinTheLimit(t *testing.T) {
	forSeeds(t, 150, func(t *testing.T, rng *rand.Rand) {
		g, o := anyObjective(rng, 80)
		o.MaxClusterSize, o.AutoLambda = rng.IntN(12), rng.IntN(4) == 0
		r := mustCluster(t, g, o)
		o.Lambda = r.Lambda
		if want := newModel(g, o.VertexWeight).score(r.Cluster, o, r.TotalWeight); !near(r.Score, want, 1e-9) || Measure(g, r.Cluster, o) != r.Measures {
			t.Errorf("%+v; the score is %v, and Measure gives %+v", r.Measures, want, Measure(g, r.Cluster, o))
		}
	})
}

// Over connected clusters; for λ < 0 a disconnected one can score more.
func TestSmallGraphsReachTheOptimum(t *testing.T) {
	const graphs = 150
	misses := 0
	forSeeds(t, graphs, func(t *testing.T, rng *rand.Rand) {
		g, o := anyProblem(rng, 9)
		m, labels := newModel(g, o.VertexWeight), make([]int32, g.slots())
		optimum := m.bestPartition(func(set uint) float64 {
			for v := range labels {
				labels[v] = int32((v + 1) * oneIf(set>>v&1 == 0))
			}
			clusters := 1
			for v, w := range m.weight {
				clusters += oneIf(w > 0 && labels[v] > 0)
			}
			if m.pieces(labels) > clusters {
				return math.Inf(-1)
			}
			return o.Lambda + m.quality(set)
		})
		got := mustCluster(t, g, o).Objective
		misses += oneIf(!near(got, optimum, 1e-6))
		if got > optimum+1e-9 {
			t.Errorf("%v is above the optimum %v", got, optimum)
		}
	})
	if misses > graphs/20 {
		t.Errorf("missed the optimum on %d of %d graphs", misses, graphs)
	}
}

func TestBestEffortNeverScoresBelowTheDefault(t *testing.T) {
	forSeeds(t, 5, func(t *testing.T, rng *rand.Rand) {
		g, o := anyProblem(rng, 150)
		quick := mustCluster(t, g, o)
		o.Effort = BestEffort
		if best := mustCluster(t, g, o); best.Objective < quick.Objective-1e-6 {
			t.Errorf("best %v, default %v", best.Objective, quick.Objective)
		}
	})
}

func TestRefine(t *testing.T) {
	forSeeds(t, 150, func(t *testing.T, rng *rand.Rand) {
		g, o := anyObjective(rng, 50)
		o.MaxClusterSize = rng.IntN(8)
		start := randomLabels(rng, g.slots())
		start[0] = -1
		for _, valid := range []bool{false, true} {
			given := slices.Clone(start)
			r, err := Refine(t.Context(), g, given, o)
			if err != nil || !slices.Equal(given, start) {
				t.Fatalf("error %v; start %v is now %v", err, start, given)
			}
			checkResult(t, g, o, r)
			if before := Measure(g, start, o).Score; valid && (r.Score < before || r.Score == before && !slices.Equal(r.Cluster, start)) {
				t.Errorf("%v (%v) became %v (%v)", start, before, r.Cluster, r.Score)
			}
			start = r.Cluster
		}
	})
}

func TestRefineSplitsAndMerges(t *testing.T) {
	g := cliques(6, 5)
	for _, start := range [][]int32{make([]int32, 30), identity(nil, 30)} {
		if r, err := Refine(t.Context(), g, start, Options{Lambda: -0.5}); err != nil || !isCliques(r, 5) {
			t.Errorf("from %v: %v, %v", start, r, err)
		}
	}
}

func isCliques(r *Result, size int) bool {
	for v, c := range r.Cluster {
		if int(c) != v/size {
			return false
		}
	}
	return true
}

// scrambled renumbers the vertices and shuffles the lists. Vertex v becomes id[v].
func scrambled(rng *rand.Rand, g *Graph) (other *Graph, id []int) {
	id, edges := rng.Perm(g.slots()), edgesOf(g)
	for i, e := range edges {
		edges[i].u, edges[i].v = int32(id[e.u]), int32(id[e.v])
	}
	rng.Shuffle(len(edges), func(i, j int) { edges[i], edges[j] = edges[j], edges[i] })
	other = build(g.slots(), edges, g.EdgeWeights != nil)
	other.Keys, other.VertexWeights = slices.Clone(g.Keys), slices.Clone(g.VertexWeights)
	for v, to := range id {
		other.Keys[to], other.VertexWeights[to] = g.Keys[v], g.VertexWeights[v]
	}
	return other, id
}

func checkCanonical(t *testing.T, rng *rand.Rand, g *Graph, o Options) {
	t.Helper()
	other, id := scrambled(rng, g)
	o.Threads = 1
	want := mustCluster(t, g, o)
	o.Threads = 3
	got := mustCluster(t, other, o)
	if got.Measures != want.Measures {
		t.Fatalf("%+v against %+v", got.Measures, want.Measures)
	}
	for v, to := range id {
		if got.Cluster[to] != want.Cluster[v] {
			t.Fatalf("vertex %d is in %d and in %d", v, want.Cluster[v], got.Cluster[to])
		}
	}
}

func TestResultsDependOnTheGraphAndTheSeedAlone(t *testing.T) {
	forSeeds(t, 60, func(t *testing.T, rng *rand.Rand) {
		g, o := anyProblem(rng, 80)
		o.Algorithm, o.AutoLambda = Algorithm(rng.IntN(2)), rng.IntN(3) == 0
		if o.Algorithm == Refined && rng.IntN(3) == 0 {
			o.K = newModel(g, UnitWeight).pieces(make([]int32, g.slots())) + 1
		}
		checkCanonical(t, rng, g, o)
		other, _ := scrambled(rng, g)
		if a, b := mustCertify(t, g, o), mustCertify(t, other, o); a != b {
			t.Errorf("%+v against %+v", a, b)
		}
	})
}

func TestEveryObjectiveAndLimitIsCanonical(t *testing.T) {
	forSeeds(t, 60, func(t *testing.T, rng *rand.Rand) {
		g, o := anyObjective(rng, 80)
		o.AutoLambda, o.MinClusterSize, o.MaxDegree = rng.IntN(2) == 0, rng.IntN(5), rng.IntN(7)
		checkCanonical(t, rng, g, o)
	})
}

// This graph is large enough for the radix sort and for every step that has several workers.
func TestThreadsChangeNothing(t *testing.T) {
	rng, g := rand.New(rand.NewPCG(1, 1)), planted(cachedNodes+2000, sharedLevel/2)
	checkCanonical(t, rng, decorate(rng, g.slots(), edgesOf(g), true), Options{Lambda: -0.4})
}

func TestTheSeedMatters(t *testing.T) {
	g := path(200)
	if a, b := mustCluster(t, g, Options{Algorithm: Paper}), mustCluster(t, g, Options{Algorithm: Paper, Seed: 1}); reflect.DeepEqual(a, b) {
		t.Error("two seeds gave the same stars")
	}
}

func TestEmptyGraphs(t *testing.T) {
	for _, g := range []*Graph{{}, {Offsets: []int{0}}, {Offsets: []int{0, 0, 0}}} {
		for _, o := range []Options{{}, {AutoLambda: true}, {Algorithm: Paper}, {Effort: BestEffort}, {Objective: Balanced, AutoLambda: true}} {
			refined, err := Refine(t.Context(), g, make([]int32, g.slots()), o)
			if err != nil {
				t.Fatal(err)
			}
			rows, err := Sweep(t.Context(), g, o)
			if r := mustCluster(t, g, o); r.Measures != (Measures{}) || !slices.Equal(r.Cluster, refined.Cluster) ||
				err != nil || len(rows) != 1 || mustCertify(t, g, o) != (Certificate{}) {
				t.Errorf("%+v, %+v: Cluster %+v, Refine %+v, Sweep %+v, %v", g, o, r, refined, rows, err)
			}
		}
	}
}

func TestOneEdge(t *testing.T) {
	for o, clusters := range map[Options]int{{}: 1, {AutoLambda: true}: 1, {Lambda: 1.5}: 2, {MaxClusterSize: 1}: 2, {K: 2}: 2} {
		if r := mustCluster(t, path(2), o); r.Clusters != clusters {
			t.Errorf("%+v: %d clusters, want %d", o, r.Clusters, clusters)
		}
	}
}

// Work is counted, not timed. Quadratic work would be many times the allowance.
func TestStarsAndPathsTakeLinearWork(t *testing.T) {
	const n = 20_000
	for name, g := range map[string]*Graph{"star": starGraph(n), "path": path(n)} {
		s := mustSolver(t, g, Options{})
		s.solve(0, DefaultEffort)
		s.restoreBest()
		score := s.current.score(s.at(0))
		if want := map[string]float64{"star": 1, "path": 0.95 * n / 4}[name]; score < want {
			t.Errorf("%s: objective %v, want %v", name, score, want)
		}
		s.solve(-0.9, DefaultEffort)
		s.current.isolate(s.base())
		s.mergeDownTo(s.at(0), 7, 0)
		if passes := s.work / s.base().cost(); passes > 250 || s.current.count() != 7 {
			t.Errorf("%s: %d passes, %d clusters", name, passes, s.current.count())
		}
	}
}

func TestExtremeWeightsGiveValidResults(t *testing.T) {
	forSeeds(t, 100, func(t *testing.T, rng *rand.Rand) {
		g, o := anyObjective(rng, 30)
		extreme := func() float64 { return []float64{5e-324, 1e-150, 1e-20, 1, 1e20, 1e150, math.MaxFloat64}[rng.IntN(7)] }
		edges := edgesOf(g)
		for i := range edges {
			edges[i].weight = extreme()
		}
		g = build(g.slots(), edges, true)
		for range g.slots() {
			g.VertexWeights = append(g.VertexWeights, extreme())
		}
		o.AutoLambda = rng.IntN(2) == 0
		r, err := Cluster(t.Context(), g, o)
		if err != nil {
			t.Fatal(err)
		}
		o.Lambda = r.Lambda
		c := mustCertify(t, g, o)
		sum := r.Score + r.Objective + r.NCut + r.NMod + r.Modularity + r.Density + c.UpperBound + c.ForestBound
		if math.IsNaN(sum) || math.IsInf(sum, 0) || c.UpperBound < r.Objective || newModel(g, UnitWeight).pieces(r.Cluster) != r.Clusters {
			t.Errorf("%+v, %+v", r, c)
		}
	})
}

func TestScalingTheEdgeWeightsChangesNothing(t *testing.T) {
	g := cliques(5, 4)
	for _, weight := range []float64{1e-90, 0.1, 1e90} {
		g.EdgeWeights = slices.Repeat([]float64{weight}, len(g.Neighbors))
		for _, o := range []Options{{Lambda: -0.5}, {Objective: Balanced, AutoLambda: true}, {Objective: Modularity}, {Objective: CPM, Resolution: weight / 2}} {
			if r := mustCluster(t, g, o); !isCliques(r, 4) {
				t.Errorf("%v, weight %v: %v", o.Objective, weight, r.Cluster)
			}
		}
	}
}

func TestEdgeWeightsDecide(t *testing.T) {
	square := build(4, []edge{{0, 1, 1}, {1, 2, 9}, {2, 3, 1}, {3, 0, 9}}, true)
	if r := mustCluster(t, square, Options{}); !slices.Equal(r.Cluster, []int32{0, 1, 1, 0}) {
		t.Errorf("got %v", r.Cluster)
	}
}
