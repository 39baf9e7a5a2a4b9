package algo

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/starling-graph/starling/internal/unionfind"
)

func mustCertify(t *testing.T, g *Graph, o Options) Certificate {
	t.Helper()
	c, err := Certify(t.Context(), g, o)
	if err != nil {
		t.Fatal(err)
	}
	if alone, err := UpperBound(t.Context(), g, o); err != nil || alone != c.UpperBound {
		t.Fatalf("UpperBound gives %v, %v; Certify %v", alone, err, c.UpperBound)
	}
	return c
}

func TestNoBoundIsBelowTheOptimum(t *testing.T) {
	forSeeds(t, 400, func(t *testing.T, rng *rand.Rand) {
		g, o := anyProblem(rng, 9)
		c, m := mustCertify(t, g, o), newModel(g, o.VertexWeight)
		if optimum := m.optimum(o.Lambda); !(c.UpperBound >= optimum) {
			t.Errorf("upper bound %v, optimum %v", c.UpperBound, optimum)
		}
		if optimum := m.optimum(0); !(c.ForestBound >= optimum*(1-1e-12)) {
			t.Errorf("forest bound %v, optimum %v", c.ForestBound, optimum)
		}
	})
}

func TestUpperBoundIsNoLooserThanTheEvenSplit(t *testing.T) {
	forSeeds(t, 50, func(t *testing.T, rng *rand.Rand) {
		g, lambda, even := connectedGraph(rng, 60), rng.Float64()-0.8, 0.0
		degree := newModel(g, DegreeWeight).weight
		for v, own := range degree {
			lightest := slices.SortedFunc(slices.Values(g.neighbors(int32(v))), func(a, b int32) int { return cmp.Compare(degree[a], degree[b]) })
			share, weight := max(lambda, 0), own
			for j, u := range lightest {
				weight += degree[u]
				share = max(share, (float64(j+1)+lambda*own)/weight)
			}
			even += share
		}
		if bound := mustCertify(t, g, Options{Lambda: lambda}).UpperBound; bound > even*(1+1e-9) {
			t.Errorf("bound %v, even split %v", bound, even)
		}
	})
}

// The optimum is 1, and the even split gives 1.48.
func TestUpperBoundShiftsWeightToAHub(t *testing.T) {
	if bound := mustCertify(t, starGraph(50), Options{}).UpperBound; bound < 1 || bound > 1.2 {
		t.Errorf("the bound on a star is %v", bound)
	}
}

func TestForestTheorem(t *testing.T) {
	forSeeds(t, 150, func(t *testing.T, rng *rand.Rand) {
		g := connectedGraph(rng, 9)
		forestWeight, optimum := mustCertify(t, g, Options{}).ForestBound/2, newModel(g, DegreeWeight).optimum(0)
		if lower := forestWeight/(3*math.Sqrt(float64(g.slots()))) - 1.0/3; optimum < lower || optimum > 2*forestWeight+1e-12 {
			t.Errorf("the optimum %v is outside [%v, %v]", optimum, lower, 2*forestWeight)
		}
	})
	// Below ten vertices the lower side is negative. On a long path it has something to say.
	g := path(400)
	lower := mustCertify(t, g, Options{}).ForestBound/2/(3*20) - 1.0/3
	if r := mustCluster(t, g, Options{}); lower < 2 || r.Objective < lower {
		t.Errorf("a path scores %v, and the lower side is %v", r.Objective, lower)
	}
}

func TestForestEqualsKruskals(t *testing.T) {
	forSeeds(t, 100, func(t *testing.T, rng *rand.Rand) {
		g, o := anyProblem(rng, 80)
		m, trees, want := newModel(g, o.VertexWeight), unionfind.New(g.slots()), 0.0
		for i, e := range m.edges {
			m.edges[i].weight /= max(m.weight[e.u], m.weight[e.v])
		}
		slices.SortFunc(m.edges, func(a, b edge) int { return cmp.Compare(b.weight, a.weight) })
		for _, e := range m.edges {
			want += 2 * e.weight * float64(oneIf(trees.Join(e.u, e.v)))
		}
		if got := mustCertify(t, g, o).ForestBound; !near(got, want, 1e-12) {
			t.Errorf("got %v, want %v", got, want)
		}
	})
}
