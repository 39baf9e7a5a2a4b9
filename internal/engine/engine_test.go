package engine

import (
	"context"
	"errors"
	"slices"
	"strconv"
	"testing"

	"github.com/starling-graph/starling/algo"
	"github.com/starling-graph/starling/internal/testkit/planted"
	"github.com/starling-graph/starling/snapshot"
)

// plantedHarness has clustered 1,000 vertices in communities of 20 to 100.
func plantedHarness(t *testing.T, o Options) (*harness, *planted.Graph) {
	h, source := newHarness(t, o), planted.New(1000, 20, 100)
	h.epoch(planted.Additions(source.Grow(6000))...)
	return h, source
}

func TestEpochsAloneKeepUpWhileTheGraphIsReplaced(t *testing.T) {
	if testing.Short() {
		t.Skip("it only judges the clusters, which takes long")
	}
	for _, lambda := range []float64{-0.5, -0.2, 0} {
		h, old := plantedHarness(t, refined(lambda))
		next := planted.New(1000, 30, 60)
		for len(old.Edges) > 0 {
			events := planted.Additions(next.Grow(100))
			for _, edge := range old.Edges[:100] {
				events = append(events, edge.Event(snapshot.Remove))
			}
			old.Edges = old.Edges[100:]
			h.epoch(events...)
		}
		if got, fresh := h.last.Measures.Objective, h.fresh(algo.Refined).Objective; got < 0.9*fresh {
			t.Errorf("λ %v: objective %v, against %v afresh", lambda, got, fresh)
		}
	}
}

func TestNewcomersDoNotDrawVerticesOutOfTheirClusters(t *testing.T) {
	for _, length := range []int32{1, 2, 3} {
		h, source := newHarness(t, refined(-0.5)), planted.New(2000, 100, 200)
		h.epoch(planted.Additions(source.Grow(20_000))...)
		before, moves, newcomer := h.last.Measures, 0, int32(2000)
		for edges := range slices.Chunk(source.Edges[:200], 20) {
			var paths []planted.Edge
			for _, edge := range edges {
				for end, last := edge[0], newcomer+length; newcomer < last; end, newcomer = newcomer, newcomer+1 {
					paths = append(paths, planted.Edge{end, newcomer})
				}
			}
			moves += len(h.epoch(planted.Additions(paths)...).Changes) - len(paths)
		}
		// A longer path is worth a cluster of its own, so only the score is certain to hold.
		if after := h.last.Measures; after.Objective < before.Objective || length == 1 && moves > 5 {
			t.Errorf("paths of %d: %d moves, from %+v to %+v", length, moves, before, after)
		}
	}
}

func TestStabilityTradesMovesForScore(t *testing.T) {
	var moves [3]int
	var scores [3]float64
	for i, stability := range []float64{0, 1, 10} {
		h, source := plantedHarness(t, Options{Algo: algo.Options{Lambda: -0.1}, Stability: stability})
		for range 20 {
			moves[i] += len(h.epoch(source.Churn(100)...).Changes)
		}
		scores[i] = h.last.Measures.Objective
	}
	if moves[0] <= moves[1] || moves[1] <= moves[2] || scores[0] <= scores[1] || scores[1] <= scores[2] {
		t.Errorf("at stability 0, 1 and 10: moves %v, scores %v", moves, scores)
	}
}

func TestAWholesaleChangeKeepsWhatIsNotClearlyWorse(t *testing.T) {
	h, source := plantedHarness(t, refined(-0.5))
	var events []snapshot.Event
	for range 1 << 15 {
		events = append(events, planted.Edge{-2, -1}.Event(snapshot.Add), planted.Edge{-2, -1}.Event(snapshot.Remove))
	}
	if changes := h.epoch(append(events, source.Churn(100)...)...).Changes; len(changes) > 20 {
		t.Errorf("100 events changed %d assignments", len(changes))
	}
}

func TestReplacingHalfOfTheGraphLeavesTheOtherHalfAlone(t *testing.T) {
	const half = 1500
	edges := planted.New(half, 20, 60).Grow(8 * half)
	events := func(op snapshot.Op, shift int32) (all []snapshot.Event) {
		for _, e := range edges {
			all = append(all, planted.Edge{half + (e[0]+shift)%half, half + (e[1]+shift)%half}.Event(op))
		}
		return all
	}
	h := newHarness(t, refined(-0.4))
	h.epoch(append(planted.Additions(edges), events(snapshot.Add, 0)...)...)
	untouched := 0
	for _, a := range h.epoch(append(events(snapshot.Remove, 0), events(snapshot.Add, 1)...)...).Changes {
		if v, _ := strconv.Atoi(a.Vertex); v < half {
			untouched++
		}
	}
	if got, want := h.last.Measures.Objective, h.fresh(algo.Refined).Objective; untouched > half/100 || got < 0.99*want {
		t.Errorf("%d untouched vertices moved, for a score of %v against %v afresh", untouched, got, want)
	}
}

func TestAutoRevisitsLambdaAsTheGraphGrows(t *testing.T) {
	h, source := newHarness(t, auto()), planted.New(300, 10, 40)
	h.epoch()
	h.epoch(planted.Additions(source.Grow(2))...)
	lambdas := 0
	for size := 2; h.graph.Edges() < 1500; size = h.graph.Edges()/5 + 1 {
		before := h.last.Measures.Lambda
		h.epoch(planted.Additions(source.Grow(size))...)
		if h.engine.Drifted() {
			h.adopt(h.run())
		}
		if h.last.Measures.Lambda != before {
			lambdas++
		}
	}
	fresh, err := algo.Cluster(t.Context(), freeze(h.graph), h.options.Algo)
	if err != nil || h.last.Measures.Modularity < fresh.Modularity-2*clearModularityGain || lambdas < 2 || lambdas > 10 {
		t.Errorf("%+v after %d changes of λ, against %+v afresh; %v", h.last.Measures, lambdas, fresh.Measures, err)
	}
}

func TestAutoLeavesALambdaThatIsClearlyWorse(t *testing.T) {
	h, source := plantedHarness(t, refined(0))
	h.options = auto()
	h.restart(true, true)
	h.epoch(source.Churn(10)...)
	if h.last.Measures.Lambda != 0 {
		t.Fatalf("λ became %v without a full run", h.last.Measures.Lambda)
	}
	h.adopt(h.run())
	if h.last.Measures.Lambda >= 0 || h.last.Measures.Modularity < 0.6 {
		t.Errorf("after a full run: %+v", h.last.Measures)
	}
}

func TestNoStabilityHoldsTheScoreBelowThePapers(t *testing.T) {
	h, _ := plantedHarness(t, refined(-0.9))
	h.options = Options{Stability: 1e9}
	h.restart(true, false)
	h.epoch()
	paper := h.fresh(algo.Paper).Objective
	before := h.last.Measures.Objective
	h.adopt(h.run())
	if before >= paper || h.last.Measures.Objective < paper {
		t.Errorf("the objective went from %v to %v; the paper's is %v", before, h.last.Measures.Objective, paper)
	}
}

func TestFullRunsAreCalledForByChange(t *testing.T) {
	for _, algorithm := range []algo.Algorithm{algo.Refined, algo.Paper} {
		h, source := plantedHarness(t, Options{Algo: algo.Options{Algorithm: algorithm}, Stability: 1})
		expect := func(when string, stale, drifted bool, boundEpoch int64) {
			if e := h.engine; e.Stale() != stale || e.Drifted() != drifted || h.last.BoundEpoch != boundEpoch {
				t.Errorf("algorithm %d, %s: stale %v, drifted %v, bound of epoch %d", algorithm, when, e.Stale(), e.Drifted(), h.last.BoundEpoch)
			}
		}
		expect("at first", true, false, 0)
		h.adopt(h.run())
		expect("after a run", false, false, 1)
		h.epoch(source.Churn(1000)...)
		expect("after a change", true, false, 1)
		h.epoch(source.Churn(1000)...)
		expect("after much change", true, true, 1)
		h.adopt(h.run())
		expect("after the next run", false, false, 4)
	}
}

func TestARunGoesOnBesideEpochs(t *testing.T) {
	h, source := plantedHarness(t, refined(-0.3))
	h.epoch(source.Churn(500)...)
	run, done := h.engine.Recompute(), make(chan error)
	go func() { done <- run.Do(t.Context()) }()
	for range 5 {
		h.epoch(source.Churn(100)...)
	}
	if err := <-done; err != nil {
		t.Fatal(err)
	}
	h.adopt(run)
	if h.last.BoundEpoch != 2 || !h.engine.Stale() {
		t.Errorf("bound of epoch %d; stale: %v", h.last.BoundEpoch, h.engine.Stale())
	}
}

func TestARunThatRenumberingOvertakesIsMadeAgain(t *testing.T) {
	h, source := plantedHarness(t, refined(-0.3))
	h.epoch(source.Churn(500)...)
	run := h.run()
	h.renumber()
	if moved := moves(h.adopt(run)...); moved > 0 || !h.engine.Drifted() {
		t.Errorf("its plan moved %d vertices; another run is called for: %v", moved, h.engine.Drifted())
	}
}

func TestCancellation(t *testing.T) {
	h, source := plantedHarness(t, refined(-0.3))
	h.epoch(source.Churn(10)...)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	run := h.engine.Recompute()
	if err := run.Do(ctx); !errors.Is(err, context.Canceled) {
		t.Errorf("Do: %v", err)
	}
	h.engine.Offer(run)
	if !h.engine.Stale() {
		t.Error("a cancelled run passed for a finished one")
	}
	if _, err := h.engine.Epoch(ctx, 3); !errors.Is(err, context.Canceled) {
		t.Errorf("Epoch: %v", err)
	}
}
