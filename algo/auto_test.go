package algo

import (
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
			if row.Chosen != (row.Lambda == auto.Lambda) || i > 0 && row.Lambda >= rows[i-1].Lambda || row.Modularity > auto.Modularity+0.05 {
				t.Errorf("row %d of %+v", i, rows)
			}
		}
	})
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
