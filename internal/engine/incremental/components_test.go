package incremental

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/starling-graph/starling/internal/objective"
	"github.com/starling-graph/starling/snapshot"
)

// reach returns the vertices of v's component.
func reach(g Graph, v int32) []int32 {
	found := []int32{v}
	for i := 0; i < len(found); i++ {
		ids, _ := g.Neighbors(found[i])
		for _, u := range ids {
			if !slices.Contains(found, u) {
				found = append(found, u)
			}
		}
	}
	return found
}

func TestTheCensusAndTheFirstClassesAgreeWithASearch(t *testing.T) {
	for seed := range uint64(20) {
		random, g := rand.New(rand.NewPCG(seed, 0)), snapshot.NewGraph(snapshot.Options{})
		g.Apply([]snapshot.Event{add(1000, 1001), remove(1000, 1001)})
		for range 100 + 10*seed {
			g.Apply([]snapshot.Event{edge(snapshot.Add, random.IntN(300), random.IntN(300), float64(1+random.IntN(3)))})
		}
		found, index := components(g)
		census := TakeCensus(g)
		c := New(g, fixture{live: g}.partition(func(v int) int { return v % 3 }), nil, Options{TinyLimit: census.TinyLimit, Crowd: census.Crowd})
		for v := range int32(g.Slots()) {
			if g.Degree(v) == 0 {
				continue
			}
			var want objective.Component
			for _, u := range reach(g, v) {
				want.Vertices++
				want.Weight += g.Degree(u) / 2
			}
			class := c.clusters[c.labels[v]].class
			if found[index[v]] != want || (class == inCrowd) != (want.Vertices <= int(census.TinyLimit)) {
				t.Fatalf("seed %d: vertex %d has class %d and component %+v, want %+v", seed, v, class, found[index[v]], want)
			}
		}
	}
}

func TestAClusterThatBreaksOffJoinsTheCrowd(t *testing.T) {
	f := newFixture(cliques(10, 4), func(v int) int { return v / 4 }, Options{Function: objective.Normalized(-0.5), Stability: 1, TinyLimit: 6})
	for _, step := range []struct {
		event snapshot.Event
		core  int
	}{{remove(3, 4), 36}, {remove(0, 1), 36}, {add(3, 4), 40}} {
		f.epoch(step.event)
		if f.Totals().Core.Vertices != step.core {
			t.Errorf("after %+v the core has %d vertices, want %d", step.event, f.Totals().Core.Vertices, step.core)
		}
	}
}
