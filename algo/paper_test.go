package algo

import (
	"cmp"
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"
)

// bipartite spells out H, with each edge as (s, t).
func bipartite(p *problem, h reduction) model {
	m := model{weight: newModel(p.Graph, p.options.VertexWeight).weight}
	for _, s := range h.s {
		for _, t := range h.t {
			if p.weight[s] >= p.weight[t] && slices.Contains(p.neighbors(s), t) {
				m.edges = append(m.edges, edge{s, t, 1})
			}
		}
	}
	return m
}

// unweightedProblem is in the paper's setting: any vertex weights, no edge weights.
func unweightedProblem(t *testing.T, rng *rand.Rand, maxVertices int) *problem {
	t.Helper()
	g := connectedGraph(rng, maxVertices)
	return mustProblem(t, decorate(rng, g.slots(), edgesOf(g), false), Options{VertexWeight: VertexWeight(rng.IntN(3)), Seed: rng.Uint64()})
}

// colouring is the reduction in which the vertices given as bits form S.
func colouring(p *problem, inS uint) (h reduction) {
	byWeight := slices.Clone(p.order)
	slices.SortStableFunc(byWeight, func(a, b int32) int { return cmp.Compare(p.weight[a], p.weight[b]) })
	for _, v := range byWeight {
		if inS>>v&1 == 1 {
			h.s = append(h.s, v)
		} else {
			h.t = append(h.t, v)
		}
	}
	return h
}

// bestStars maximizes the sum of value over all partitions of H into stars within capacity.
func bestStars(h model, value func(set uint, centre int32) float64) float64 {
	return h.bestPartition(func(set uint) (best float64) {
		for centre, capacity := range h.weight {
			leaves, load := 0, 0.0
			for _, e := range h.edges {
				if int(e.u) == centre && set>>e.u&(set>>e.v)&1 == 1 {
					leaves, load = leaves+1, load+h.weight[e.v]
				}
			}
			if leaves > 0 && leaves == bits.OnesCount(set)-1 && load <= 2*capacity {
				best = value(set, int32(centre))
			}
		}
		return best
	})
}

func TestReductionColoursEachVertexByAFairCoin(t *testing.T) {
	const seeds = 2000
	g := connectedGraph(rand.New(rand.NewPCG(1, 1)), 12)
	kept := map[[2]int32]int{}
	for seed := range uint64(seeds) {
		p := mustProblem(t, g, Options{Seed: seed})
		h := p.reduce()
		if all := slices.Sorted(slices.Values(slices.Concat(h.s, h.t))); !slices.Equal(all, p.order) {
			t.Fatalf("seed %d: S = %v and T = %v do not partition the vertices", seed, h.s, h.t)
		}
		for _, e := range bipartite(p, h).edges {
			kept[[2]int32{min(e.u, e.v), max(e.u, e.v)}]++
		}
	}
	for _, e := range edgesOf(g) {
		want := 0.25
		if len(g.neighbors(e.u)) == len(g.neighbors(e.v)) {
			want = 0.5
		}
		if got := float64(kept[[2]int32{e.u, e.v}]) / seeds; math.Abs(got-want) > 0.04 {
			t.Errorf("edge %v is kept with frequency %v, want %v", e, got, want)
		}
	}
}

// The expectations are exact: they run over all colourings.
func TestReductionKeepsAQuarterAndTheAlgorithmItsRatio(t *testing.T) {
	forSeeds(t, 40, func(t *testing.T, rng *rand.Rand) {
		p := unweightedProblem(t, rng, 7)
		m, lambda, colourings := newModel(p.Graph, p.options.VertexWeight), rng.Float64(), uint(1)<<p.slots()
		var reduced, atZero, atLambda float64
		for inS := range colourings {
			h := colouring(p, inS)
			reduced += bipartite(p, h).optimum(0) / float64(colourings)
			atZero += p.paper(p.assign(h), 0).Objective / float64(colourings)
			atLambda += p.paper(p.assign(h), lambda).Objective / float64(colourings)
		}
		if optimum := m.optimum(0); reduced < optimum/4-1e-12 || atZero < optimum/168 {
			t.Errorf("optimum %v; expected optimum of H %v; expected result %v", optimum, reduced, atZero)
		}
		// The algorithm's own ratio α at λ = 0 must carry over as α/(1+α), which is 1/169 at worst.
		if alpha, optimum := atZero/m.optimum(0), m.optimum(lambda); atLambda < optimum*alpha/(1+alpha)-1e-12 {
			t.Errorf("λ = %v: optimum %v, expected result %v, α = %v", lambda, optimum, atLambda, alpha)
		}
	})
}

func TestStarsKeepASeventhOfTheBipartiteOptimum(t *testing.T) {
	forSeeds(t, 150, func(t *testing.T, rng *rand.Rand) {
		p := unweightedProblem(t, rng, 9)
		h := bipartite(p, p.reduce())
		if stars := bestStars(h, func(set uint, _ int32) float64 { return h.quality(set) }); stars < h.optimum(0)/7 {
			t.Errorf("the best stars score %v of %v", stars, h.optimum(0))
		}
	})
}

func TestGreedyReachesHalfOfTheAssignmentOptimum(t *testing.T) {
	forSeeds(t, 300, func(t *testing.T, rng *rand.Rand) {
		p := unweightedProblem(t, rng, 9)
		h, greedy := p.reduce(), 0.0
		for v, centre := range p.assign(h) {
			greedy += float64(oneIf(int32(v) != centre)) * 2 / (3 * p.weight[centre])
		}
		optimum := bestStars(bipartite(p, h), func(set uint, centre int32) float64 {
			return 2 * float64(bits.OnesCount(set)-1) / (3 * p.weight[centre])
		})
		if greedy < optimum/2-1e-12 || greedy > optimum+1e-12 {
			t.Errorf("greedy %v, optimum %v", greedy, optimum)
		}
	})
}

func TestGreedyEqualsTheLiteralEdgeOrder(t *testing.T) {
	forSeeds(t, 200, func(t *testing.T, rng *rand.Rand) {
		p := unweightedProblem(t, rng, 120)
		p.options.MaxClusterSize = rng.IntN(5)
		h := p.reduce()
		edges := bipartite(p, h).edges
		slices.SortFunc(edges, func(a, b edge) int {
			return cmp.Or(cmp.Compare(p.weight[a.u]+p.weight[a.v], p.weight[b.u]+p.weight[b.v]),
				cmp.Compare(p.key(a.v), p.key(b.v)), cmp.Compare(p.key(a.u), p.key(b.u)))
		})
		want, load, leaves := identity(nil, p.slots()), make([]float64, p.slots()), make([]int32, p.slots())
		for _, e := range edges {
			if s, leaf := e.u, e.v; want[leaf] == leaf && load[s]+p.weight[leaf] <= 2*p.weight[s] && leaves[s]+1 < p.options.sizeLimit() {
				want[leaf], load[s], leaves[s] = s, load[s]+p.weight[leaf], leaves[s]+1
			}
		}
		if got := p.assign(h); !slices.Equal(got, want) {
			t.Errorf("got %v, want %v", got, want)
		}
	})
}

func TestPaperGivesStarsWithinCapacity(t *testing.T) {
	forSeeds(t, 100, func(t *testing.T, rng *rand.Rand) {
		g, o := anyProblem(rng, 100)
		o.Algorithm, o.Lambda = Paper, 0
		r, weight := mustCluster(t, g, o), newModel(g, o.VertexWeight).weight
		for c := range int32(r.Clusters) {
			members, total := []int32{}, 0.0
			for v, label := range r.Cluster {
				if label == c {
					members, total = append(members, int32(v)), total+weight[v]
				}
			}
			isCentre := func(s int32) bool {
				return total <= 3*weight[s]*(1+1e-12) && !slices.ContainsFunc(members, func(v int32) bool {
					return v != s && (weight[v] > weight[s]*(1+1e-12) || !slices.Contains(g.neighbors(s), v))
				})
			}
			if !slices.ContainsFunc(members, isCentre) {
				t.Errorf("cluster %v has no centre", members)
			}
		}
	})
}

// Both lemmas on extreme λ claim a unique optimum, so any other cluster must score strictly less.
func TestExtremeLambdaGivesOneClusterOrSingletons(t *testing.T) {
	forSeeds(t, 80, func(t *testing.T, rng *rand.Rand) {
		p := unweightedProblem(t, rng, 8)
		m, n := newModel(p.Graph, p.options.VertexWeight), p.slots()
		extreme := 1.0
		if p.options.VertexWeight != DegreeWeight {
			extreme = 1.001 * 2 * float64(len(m.edges)) / slices.Min(m.weight)
		}
		for lambda, size := range map[float64]int{-extreme: n, extreme: 1} {
			o := p.options
			o.Lambda = lambda
			r := mustCluster(t, p.Graph, o)
			const bonus = 1e-6
			tilted := m.bestPartition(func(set uint) float64 {
				return lambda + m.quality(set) + bonus*float64(oneIf(bits.OnesCount(set) != size))
			})
			if r.Clusters != n/size || tilted > r.Objective+bonus/2 {
				t.Errorf("λ = %v: %d clusters of %d vertices score %v, another partition %v", lambda, r.Clusters, n, r.Objective, tilted)
			}
		}
	})
}

func TestNormalizedModularityInheritsTheRatio(t *testing.T) {
	applied := 0
	forSeeds(t, 150, func(t *testing.T, rng *rand.Rand) {
		g := connectedGraph(rng, 9)
		r := mustCluster(t, g, Options{Algorithm: Algorithm(rng.IntN(2)), Seed: rng.Uint64()})
		m, ends := newModel(g, DegreeWeight), float64(len(g.Neighbors))
		best := m.bestPartition(func(set uint) float64 { // a cluster's modularity over its volume
			volume := 0.0
			for v, degree := range m.weight {
				volume += degree * float64(set>>v&1)
			}
			return (m.quality(set)*volume/ends - volume*volume/ends/ends) / volume
		})
		optimum := m.optimum(0)
		if !near(best, (optimum-1)/ends, 1e-12) {
			t.Errorf("the best NMod is %v, but (Q⁰ − 1)/2m is %v", best, (optimum-1)/ends)
		}
		// The lemma's condition, NCut ≤ k − (1+ε)/α, says that the optimum is (1+ε)/α or more.
		alpha := r.Objective / optimum
		if epsilon := alpha*optimum - 1; epsilon > 0 {
			applied++
			if r.NMod < epsilon*alpha/(1+epsilon)*best-1e-12 {
				t.Errorf("NMod %v of %v with α = %v, ε = %v", r.NMod, best, alpha, epsilon)
			}
		}
	})
	if applied < 30 {
		t.Errorf("the lemma's condition held only %d times", applied)
	}
}
