package algo

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/starling-graph/starling/internal/unionfind"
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
			s.arena = s.arena[:len(s.base().heads)+len(s.base().weights)]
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
	for _, labels := range [][]int32{{0, 0, 1, 1, 2, 2, 2, 2}, {0, 0, 0, 0, 1, 1, 2, 2}} {
		copy(s.current.labels, labels)
		s.connect()
		s.keepBest(s.at(0))
	}
	if want := []int32{0, 0, 2, 2, 4, 4, 6, 6}; !slices.Equal(s.best.labels, want) {
		t.Errorf("got %v, want %v", s.best.labels, want)
	}
}

func TestAGivenMoveGainsWhatItDoesAsTheBestMove(t *testing.T) {
	forSeeds(t, 200, func(t *testing.T, rng *rand.Rand) {
		g, o := anyObjective(rng, 30)
		s, start := mustSolver(t, g, o), randomLabels(rng, g.slots())
		p, r := &s.current, s.at(o.Lambda)
		s.begin(r, func(v int32) int32 { return start[v] })
		for v := range int32(len(p.labels)) {
			best := p.bestMove(v, s.links[0].of(p.net, v, p.labels), r)
			if math.IsInf(best.gain, -1) {
				continue
			}
			if given := p.moveTo(v, best.to, r); !near(given.gain, best.gain, 1e-4) {
				t.Fatalf("%+v against %+v", given, best)
			}
		}
	})
}

func TestNoLinkBelowTheLeastGains(t *testing.T) {
	forSeeds(t, 200, func(t *testing.T, rng *rand.Rand) {
		g, o := anyObjective(rng, 30)
		s, start := mustSolver(t, g, o), randomLabels(rng, g.slots())
		p, r := &s.current, s.at(o.Lambda)
		s.begin(r, func(v int32) int32 { return start[v] })
		s.moveNodes(r)
		r.poor = rng.Float64()
		for v := range int32(len(p.labels)) {
			node, stay := &p.net.nodes[v], rng.Float64()*r.Magnitude(p.clusters[p.labels[v]])
			least := r.leastLink(node, stay)
			for _, c := range p.clusters {
				if least > 0 && c.Size > 0 && c.Association() >= r.poor && r.JoinGain(&c, node, least) > stay*(1+1e-9) {
					t.Fatalf("a link of %v makes %+v worth %v to %+v, above %v", least, *node, r.JoinGain(&c, node, least), c, stay)
				}
			}
		}
	})
}

// From single nodes, most of the moves that a batch chooses are spoilt by earlier ones.
func TestBatchesKeepTheSumsRightAndNeverLose(t *testing.T) {
	forSeeds(t, 100, func(t *testing.T, rng *rand.Rand) {
		g, o := anyObjective(rng, 60)
		s, m := mustSolver(t, g, o), newModel(g, o.VertexWeight)
		r := s.at(o.Lambda)
		s.current.isolate(s.base())
		s.activateAll()
		for range 3 {
			before := s.current.score(r)
			moves := s.sweepInBatches(r)
			after := m.score(vertexLabels(s), o, s.problem.options.TotalWeight)
			if !near(s.current.score(r), after, 1e-5) || (s.current.score(r) > before) != (moves > 0) {
				t.Fatalf("%d moves took %v to %v; the sums say %v", moves, before, after, s.current.score(r))
			}
		}
	})
}

// Each vertex has about 8 edges in its community of 200, and 12 elsewhere.
func TestSettlingFindsCommunitiesThatMostEdgesLeave(t *testing.T) {
	const n, size = 4000, 200
	rng, seen, edges := rand.New(rand.NewPCG(1, 1)), map[[2]int32]bool{}, []edge(nil)
	for len(edges) < 10*n {
		u, v := rng.Int32N(n), rng.Int32N(n)
		if rng.Float64() < 0.4 {
			v = u/size*size + v%size
		}
		if pair := [2]int32{min(u, v), max(u, v)}; u != v && !seen[pair] {
			seen[pair], edges = true, append(edges, edge{u, v, 1})
		}
	}
	g, truth := decorate(rng, n, edges, false), make([]int32, n)
	for v := range truth {
		truth[v] = int32(v / size)
	}
	s := mustSolver(t, g, Options{Objective: Balanced})
	s.begin(s.at(fineLambda), func(v int32) int32 { return s.problem.stars[v] })
	s.settleBase(s.at(fineLambda))
	if got, want := Measure(g, vertexLabels(s), Options{}).Modularity, Measure(g, truth, Options{}).Modularity; got < 0.8*want {
		t.Errorf("modularity %v, and %v for the communities", got, want)
	}
}

func TestWorkersJoinTheSameSetsAsOne(t *testing.T) {
	const n = 50_000
	rng := rand.New(rand.NewPCG(1, 1))
	ends, alone, shared := make([][2]int32, n/2), unionfind.New(n), unionfind.New(n)
	for i := range ends {
		ends[i] = [2]int32{rng.Int32N(n), rng.Int32N(n)}
		alone.Join(ends[i][0], ends[i][1])
	}
	workers{t.Context(), 8}.tasks(len(ends), func(_, i int) { shared.JoinShared(ends[i][0], ends[i][1]) })
	for v := range int32(n) {
		if shared.Root(v) != alone.Root(v) {
			t.Fatalf("%d has the root %d, want %d", v, shared.Root(v), alone.Root(v))
		}
	}
}
