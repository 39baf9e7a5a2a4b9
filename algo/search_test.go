package algo

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// vertexLabels reads the current partition of any level as labels of the graph's vertices.
func vertexLabels(s *solver) []int32 {
	labels := make([]int32, s.problem.slots())
	for i, v := range s.order {
		node := int32(i)
		for _, l := range s.levels[:s.top] {
			node = l.parent[node]
		}
		labels[v] = s.current.labels[node]
	}
	return labels
}

func TestEachGainEqualsTheRecomputedDifference(t *testing.T) {
	const tolerance = 1e-5 // the search keeps edge weights in single precision
	forSeeds(t, 200, func(t *testing.T, rng *rand.Rand) {
		g, o := anyObjective(rng, 40)
		s, m, start := mustSolver(t, g, o), newModel(g, o.VertexWeight), randomLabels(rng, g.slots())
		score := func(labels []int32) float64 { return m.score(labels, o, s.problem.options.TotalWeight) }
		if rng.IntN(2) == 0 { // an arena so small that levels get dropped
			s.heads = s.heads[:len(g.Neighbors)]
		}
		s.begin(s.at(o.Lambda), func(v int32) int32 { return start[v] })
		for range 4 {
			p := &s.current
			for range 20 {
				v := rng.Int32N(int32(len(p.labels)))
				before := score(vertexLabels(s))
				best := p.bestMove(v, s.links[0].of(p.net, v, p.labels), s.at(o.Lambda))
				if math.IsInf(best.gain, -1) {
					continue
				}
				p.apply(best)
				after := score(vertexLabels(s))
				if !near(before+best.gain, after, tolerance) || !near(p.score(s.at(o.Lambda)), after, tolerance) {
					t.Fatalf("level %d: %+v took %v to %v; the sums say %v", s.top, best, before, after, p.score(s.at(o.Lambda)))
				}
			}
			s.subdivide(s.at(o.Lambda))
			s.coarsen(&s.groups)
		}
	})
}

func TestNoMoveBeatsTheBestMove(t *testing.T) {
	forSeeds(t, 200, func(t *testing.T, rng *rand.Rand) {
		g, o := anyObjective(rng, 20)
		s, m, start := mustSolver(t, g, o), newModel(g, o.VertexWeight), randomLabels(rng, g.slots())
		score := func(labels []int32) float64 { return m.score(labels, o, s.problem.options.TotalWeight) }
		s.begin(s.at(o.Lambda), func(v int32) int32 { return start[v] })
		p, labels := &s.current, vertexLabels(s)
		for node, v := range s.order {
			gain := p.bestMove(int32(node), s.links[0].of(p.net, int32(node), p.labels), s.at(o.Lambda)).gain
			for _, u := range g.neighbors(v) {
				moved := slices.Clone(labels)
				moved[v] = labels[u]
				if other := score(moved) - score(labels); labels[u] != labels[v] && other > gain+1e-4*(1+math.Abs(gain)) {
					t.Fatalf("joining %d gains vertex %d %v, its best move %v", u, v, other, gain)
				}
			}
		}
	})
}

func TestKeepTakesTheBetterOfEachRegion(t *testing.T) {
	p := mustProblem(t, path(8), Options{})
	p.prepare()
	s := p.solverOf(0)
	s.resetBest()
	for _, labels := range [][]int32{{0, 0, 1, 1, 2, 2, 2, 2}, {0, 0, 0, 0, 1, 1, 2, 2}} {
		copy(s.current.labels, labels)
		s.connect()
		s.keepBest(s.at(0))
	}
	if want := []int32{0, 0, 2, 2, 4, 4, 6, 6}; !slices.Equal(s.best.labels, want) {
		t.Errorf("got %v, want %v", s.best.labels, want)
	}
}
