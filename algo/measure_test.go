package algo

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func randomLabels(rng *rand.Rand, n int) []int32 {
	labels, k := make([]int32, n), 1+rng.Int32N(int32(n))
	for v := range labels {
		labels[v] = rng.Int32N(k)
	}
	return labels
}

func TestMeasuresOfTwoLinkedTriangles(t *testing.T) {
	g := build(7, []edge{{0, 1, 1}, {1, 2, 1}, {0, 2, 1}, {2, 3, 1}, {3, 4, 1}, {4, 5, 1}, {3, 5, 1}}, false)
	got := Measure(g, []int32{9, 9, 9, math.MaxInt32, math.MaxInt32, math.MaxInt32, 0}, Options{Lambda: -0.5})
	want := []float64{6, 7, 2, 5.0 / 7, 12.0 / 7, 2.0 / 7, 5.0 / 98, 5.0 / 14, 2}
	if !slices.EqualFunc(want, []float64{
		float64(got.Vertices), float64(got.Edges), float64(got.Clusters), got.Objective, got.NAssoc, got.NCut, got.NMod, got.Modularity, got.Density,
	}, func(a, b float64) bool { return near(a, b, 1e-14) }) {
		t.Errorf("got %+v, want %v", got, want)
	}
	if alone := Measure(g, slices.Repeat([]int32{-1}, 7), Options{}); alone.Clusters != 6 {
		t.Errorf("negative labels gave %d clusters, want 6", alone.Clusters)
	}
}

func TestIdentitiesBetweenTheMeasures(t *testing.T) {
	forSeeds(t, 100, func(t *testing.T, rng *rand.Rand) {
		g, o := anyProblem(rng, 30)
		labels, degree := randomLabels(rng, g.slots()), newModel(g, DegreeWeight).weight
		var volume, inside, expected float64
		for _, e := range edgesOf(g) {
			volume += 2 * e.weight
			inside += 2 * e.weight * float64(oneIf(labels[e.u] == labels[e.v]))
		}
		for u := range degree {
			for v := range degree {
				expected += degree[u] * degree[v] / volume * float64(oneIf(labels[u] == labels[v]))
			}
		}
		m := Measure(g, labels, o)
		k := float64(m.Clusters)
		for name, sides := range map[string][2]float64{
			"Q^λ":               {m.Objective, newModel(g, o.VertexWeight).objective(labels, o.Lambda)},
			"NAssoc = Q⁰":       {m.NAssoc, newModel(g, DegreeWeight).objective(labels, 0)},
			"NCut + NAssoc = k": {m.NCut + m.NAssoc, k},
			"(λ+1)k − NCut":     {Measure(g, labels, Options{Lambda: o.Lambda}).Objective, (o.Lambda+1)*k - m.NCut},
			"NMod":              {m.NMod, (m.NAssoc - 1) / volume},
			"modularity":        {m.Modularity, (inside - expected) / volume},
			"density":           {2 * m.Density, newModel(g, UnitWeight).objective(labels, 0)},
		} {
			if !near(sides[0], sides[1], 1e-12) {
				t.Errorf("%s: %v against %v", name, sides[0], sides[1])
			}
		}
	})
}

func TestOrderFreeSum(t *testing.T) {
	forSeeds(t, 50, func(t *testing.T, rng *rand.Rand) {
		terms, plain, scale := make([]float64, 1+rng.IntN(500)), 0.0, math.Pow(10, float64(rng.IntN(400)-200))
		for i := range terms {
			terms[i] = scale * math.Exp(5*rng.NormFloat64())
			plain += terms[i]
		}
		sum := orderFreeSum(terms)
		slices.Sort(terms)
		if sorted := orderFreeSum(terms); sorted != sum || !near(sum/plain, 1, 1e-13) {
			t.Errorf("%v as given, %v sorted, %v by plain addition", sum, sorted, plain)
		}
	})
}

func TestRadixSortIsStable(t *testing.T) {
	forSeeds(t, 20, func(t *testing.T, rng *rand.Rand) {
		keys, mask := make([]uint64, rng.IntN(3000)), rng.Uint64()&rng.Uint64()&rng.Uint64()
		for i := range keys {
			keys[i] = rng.Uint64() & mask
		}
		items := identity(nil, len(keys))
		newWorkers(t.Context(), 1).sortByKey(items, func(i int32) uint64 { return keys[i] })
		for i := 1; i < len(items); i++ {
			if a, b := items[i-1], items[i]; keys[a] > keys[b] || keys[a] == keys[b] && a >= b {
				t.Fatalf("item %d (key %x) comes before %d (key %x)", a, keys[a], b, keys[b])
			}
		}
	})
}
