package algo

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// beside returns g followed by so many copies of other. The vertices of g keep their keys.
func beside(g, other *Graph, copies int) *Graph {
	edges, n := edgesOf(g), int32(g.slots())
	for range copies {
		for _, e := range edgesOf(other) {
			edges = append(edges, edge{n + e.u, n + e.v, e.weight})
		}
		n += int32(other.slots())
	}
	both := build(int(n), edges, g.EdgeWeights != nil || other.EdgeWeights != nil)
	for v := range n {
		both.Keys = append(both.Keys, mix(uint64(v)))
	}
	copy(both.Keys, g.Keys)
	return both
}

func TestAComponentIsClusteredBesideOthersAsAlone(t *testing.T) {
	forSeeds(t, 40, func(t *testing.T, rng *rand.Rand) {
		n := maxEnumerated + 1 + rng.IntN(100)
		g := decorate(rng, n, edgesOf(tree(n, func(v int32) int32 { return rng.Int32N(v) })), false)
		o := Options{Lambda: 0.2 - rng.Float64(), Seed: rng.Uint64()}
		alone, crowded := mustCluster(t, g, o), mustCluster(t, beside(g, connectedGraph(rng, 150), 1+rng.IntN(5)), o)
		if !samePartition(alone.Cluster, crowded.Cluster) {
			t.Errorf("%v alone, %v beside others", alone.Cluster, crowded.Cluster[:n])
		}
	})
}

func TestACrowdOfTinyComponentsSetsNothing(t *testing.T) {
	if testing.Short() {
		t.Skip("it only judges the clusters, which takes long")
	}
	g := planted(600, 4000)
	for _, o := range []Options{
		{AutoLambda: true}, {Objective: Balanced, AutoLambda: true}, {Objective: Modularity}, {Objective: CPM, Resolution: 0.05},
	} {
		alone := mustCluster(t, g, o)
		for copies, tiny := range map[int]*Graph{5000: path(2), 200: starGraph(20)} {
			crowded := mustCluster(t, beside(g, tiny, copies), o)
			if !samePartition(alone.Cluster, crowded.Cluster) || crowded.Lambda != alone.Lambda || crowded.TotalWeight != alone.TotalWeight {
				t.Errorf("%v: %+v alone, %+v beside %d others", o.Objective, alone.Measures, crowded.Measures, copies)
			}
		}
	}
}

func TestExactlyKBesideACrowd(t *testing.T) {
	g := cliques(10, 8)
	r := mustCluster(t, beside(g, path(2), 2000), Options{K: 2010})
	if !samePartition(mustCluster(t, g, Options{K: 10}).Cluster, r.Cluster) {
		t.Errorf("got %v", r.Cluster[:80])
	}
}

func TestLambdaOfMinusOneGivesTheComponents(t *testing.T) {
	forSeeds(t, 100, func(t *testing.T, rng *rand.Rand) {
		g, _ := anyProblem(rng, 300)
		g = beside(g, connectedGraph(rng, 12), rng.IntN(50))
		if r, want := mustCluster(t, g, Options{Lambda: -1}), newModel(g, UnitWeight).pieces(oneCluster(g)); r.Clusters != want {
			t.Errorf("%d clusters for %d components", r.Clusters, want)
		}
	})
}

func TestEnumerationFindsTheOptimum(t *testing.T) {
	forSeeds(t, 200, func(t *testing.T, rng *rand.Rand) {
		g, o := anyObjective(rng, maxEnumerated)
		o.MaxClusterSize = rng.IntN(6)
		p, m := mustSolver(t, g, o).problem, newModel(g, o.VertexWeight)
		f, labels := p.function(o.Lambda), make([]int32, g.slots())
		var e enumerator
		for _, c := range p.components {
			e.solve(p, &f, c.vertices, labels)
		}
		term := m.function(o, p.options.TotalWeight)
		optimum := m.bestPartition(func(set uint) float64 {
			apart, size := identity(nil, g.slots()), 0
			for v := range apart {
				if set>>v&1 == 1 {
					apart[v], size = -1, size+1
				}
			}
			if size > int(o.sizeLimit()) || m.pieces(apart) > len(p.order)-size+1 {
				return math.Inf(-1)
			}
			return term(func(v int32) bool { return set>>v&1 == 1 })
		})
		r := p.result(slices.Clone(labels), o.Lambda)
		checkResult(t, g, o, r)
		if !near(r.Score, optimum, 1e-9) {
			t.Errorf("%v scores %v, the optimum %v", labels, r.Score, optimum)
		}
	})
}
