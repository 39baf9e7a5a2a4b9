package algo

import (
	"cmp"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
)

func TestAutoFindsCliquesAtAnyScale(t *testing.T) {
	g := cliques(8, 6)
	g.VertexWeights = slices.Repeat([]float64{1e6}, 48)
	for _, kind := range []VertexWeight{DegreeWeight, UnitWeight, GivenWeight} {
		if r := mustCluster(t, g, Options{AutoLambda: true, VertexWeight: kind}); !isCliques(r, 6) {
			t.Errorf("vertex weight %d, λ = %v: %v", kind, r.Lambda, r.Cluster)
		}
	}
}

func TestAutoGivesNeitherDustNorOneCluster(t *testing.T) {
	for name, g := range map[string]*Graph{"path": path(400), "planted": planted(1500, 8000)} {
		if row := sweepRow(mustCluster(t, g, Options{AutoLambda: true})); row.Modularity < 0.4 || row.Singletons > 0 {
			t.Errorf("%s: %+v", name, row)
		}
	}
}

func TestAutoIsTheRunAtItsLambdaAndSweepMarksIt(t *testing.T) {
	forSeeds(t, 40, func(t *testing.T, rng *rand.Rand) {
		g, o := anyProblem(rng, 60)
		o.AutoLambda, o.Algorithm = true, Algorithm(oneIf(rng.IntN(8) == 0))
		if rng.IntN(3) == 0 {
			o = Options{Objective: Balanced, AutoLambda: true, MinClusterSize: rng.IntN(4), MaxDegree: 6 * rng.IntN(2)}
		}
		auto := mustCluster(t, g, o)
		rows, err := Sweep(t.Context(), g, o)
		if err != nil {
			t.Fatal(err)
		}
		o.AutoLambda, o.Lambda = false, auto.Lambda
		if given := mustCluster(t, g, o); !reflect.DeepEqual(auto, given) {
			t.Errorf("auto gives %+v, its λ %+v", auto, given)
		}
		if !slices.ContainsFunc(rows, func(row SweepRow) bool { return row.Chosen && row.Measures == auto.Measures }) {
			t.Errorf("auto gives %+v, Sweep %+v", auto.Measures, rows)
		}
		for i, row := range rows {
			if row.Chosen != (row.Lambda == auto.Lambda) || i > 0 && row.Lambda >= rows[i-1].Lambda || o.Objective == Normalized && row.Modularity > auto.Modularity+0.05 {
				t.Errorf("row %d of %+v", i, rows)
			}
		}
	})
}

// usersAndItems links each user to some items, mostly popular ones, and a share of them from its own group.
func usersAndItems(rng *rand.Rand, users, items, groups, degree int32, share float64) *Graph {
	var edges []edge
	for u := range users {
		seen := map[int32]bool{}
		for range 2 + int(rng.ExpFloat64()*float64(degree)) {
			group := u % groups
			if rng.Float64() > share {
				group = rng.Int32N(groups)
			}
			if item := int32(math.Pow(rng.Float64(), 2.5)*float64(items/groups))*groups + group; !seen[item] {
				seen[item], edges = true, append(edges, edge{u, users + item, 1})
			}
		}
	}
	return decorate(rng, int(users+items), edges, false)
}

func TestAutoMissesNoRowOfSweepOnUsersAndItems(t *testing.T) {
	if testing.Short() {
		t.Skip("it only judges the clusters, which takes long")
	}
	forSeeds(t, 6, func(t *testing.T, rng *rand.Rand) {
		g := usersAndItems(rng, 400, 120, 6, 4+rng.Int32N(10), 0.3+0.2*rng.Float64())
		rows, err := Sweep(t.Context(), g, Options{})
		if err != nil {
			t.Fatal(err)
		}
		best := slices.MaxFunc(rows, func(a, b SweepRow) int { return cmp.Compare(a.Modularity, b.Modularity) })
		for _, objective := range []Objective{Normalized, Balanced} {
			if r := mustCluster(t, g, Options{Objective: objective, AutoLambda: true}); r.Modularity < 0.97*best.Modularity {
				t.Errorf("%v: auto has modularity %v at λ = %v, the table %v at %v", objective, r.Modularity, r.Lambda, best.Modularity, best.Lambda)
			}
		}
	})
}

func TestBalancedLambdaOfAForecast(t *testing.T) {
	for name, c := range map[string]struct {
		clusters   []int
		modularity []float64
		want       int
	}{
		"a smooth curve: its knee":            {[]int{900, 700, 500, 300, 100}, []float64{0.6, 0.7, 0.75, 0.752, 0.753}, 2},
		"a plateau before a peak: its middle": {[]int{200, 200, 200, 90, 40}, []float64{0.9, 0.9, 0.9, 0.94, 0.95}, 1},
		"a plateau far below the peak":        {[]int{200, 200, 200, 40, 20}, []float64{0.5, 0.5, 0.5, 0.8, 0.8}, 3},
		"fragments that rejoin":               {[]int{60, 60, 48, 48, 48}, []float64{0.8, 0.8, 0.82, 0.82, 0.82}, 3},
		"a rise to the end":                   {[]int{90, 50, 20}, []float64{0.5, 0.6, 0.7}, 2},
		"one estimate":                        {[]int{1}, []float64{0}, 0},
	} {
		var estimates []estimate
		for i, clusters := range c.clusters {
			estimates = append(estimates, estimate{-float64(i), clusters, c.modularity[i]})
		}
		if got := onPlateau(estimates[knee(estimates, flatGain):]); got != -float64(c.want) {
			t.Errorf("%s: step %v, want %d", name, -got, c.want)
		}
	}
}

func TestSweepRowCounts(t *testing.T) {
	row := sweepRow(&Result{Cluster: []int32{0, 1, -1, 1, 2}, Measures: Measures{Vertices: 4, Clusters: 3}})
	if row.LargestShare != 0.5 || row.Singletons != 2 {
		t.Errorf("got %+v", row)
	}
}

func TestMiddleOfPlateau(t *testing.T) {
	estimates := []estimate{{-0.1, 9, 0.3}, {-0.2, 8, 0.699}, {-0.25, 7, 0.699}, {-0.42, 6, 0.7}, {-0.6, 5, 0.701}, {-0.7, 4, 0.2}}
	if got := middleOfPlateau(estimates, 4); got != 3 {
		t.Errorf("on a plateau: got estimate %d, want 3", got)
	}
	if got := middleOfPlateau(estimates[:2], 1); got != 1 {
		t.Errorf("on a lone peak: got estimate %d, want 1", got)
	}
}
