package engine

import (
	"math"
	"slices"
	"strconv"
	"testing"

	"github.com/starling-graph/starling/algo"
	"github.com/starling-graph/starling/internal/testkit/planted"
	"github.com/starling-graph/starling/snapshot"
)

// pairs returns the events that add count disconnected pairs, on names that no planted graph has.
func pairs(first, count int) (events []snapshot.Event) {
	for i := range count {
		name := strconv.Itoa(first + i)
		events = append(events, snapshot.Event{Op: snapshot.Add, U: "a" + name, V: "b" + name, Weight: 1})
	}
	return events
}

func TestEpochsAloneKeepUpWithAGrowingGraph(t *testing.T) {
	for _, objective := range []algo.Objective{algo.Balanced, algo.Modularity, algo.CPM} {
		h, source := newHarness(t, under(objective)), planted.New(1000, 20, 100)
		h.epoch(planted.Additions(source.Grow(1500))...)
		for range 45 {
			h.epoch(planted.Additions(source.Grow(100))...)
		}
		m := h.last.Measures
		if fresh := h.fresh(algo.Refined); m.Score < 0.95*fresh.Score || math.Abs(m.HeldWeight-fresh.TotalWeight) > maxWeightError*6000 {
			t.Errorf("%v: %+v, against %+v afresh", objective, m, fresh.Measures)
		}
	}
}

func TestGroupsThatDriftApartAreSplit(t *testing.T) {
	const groups, size = 30, 8
	link := func(op snapshot.Op, first, second int) (events []snapshot.Event) {
		for i := range int32(size * size) {
			events = append(events, planted.Edge{int32(first*size) + i/size, int32(second*size) + i%size}.Event(op))
		}
		return events
	}
	for objective := algo.Balanced; objective <= algo.CPM; objective++ {
		o := under(objective)
		if objective == algo.Balanced {
			o.Algo = at(o.Algo, -0.6)
		}
		h, events := newHarness(t, o), link(snapshot.Add, 0, 1)
		for group := range groups {
			events = append(events, link(snapshot.Add, group, group)...)
		}
		before := h.epoch(events...).Measures.Clusters
		for some := range slices.Chunk(link(snapshot.Remove, 0, 1)[1:], 9) {
			h.epoch(some...)
		}
		if after := h.last.Measures.Clusters; before != groups-1 || after != groups {
			t.Errorf("%v: from %d clusters to %d", objective, before, after)
		}
	}
}

func TestAHeavyEdgeIsJudgedByTheWeightThatItBrings(t *testing.T) {
	h, _ := plantedHarness(t, under(algo.Modularity))
	h.epoch(snapshot.Event{Op: snapshot.Add, U: "a", V: "b", Weight: 1e6})
	if h.assigned["a"] != h.assigned["b"] {
		t.Errorf("a heavy pair is torn apart at m = %v", h.last.Measures.HeldWeight)
	}
}

func TestACrowdOfPairsChangesNothingForTheRest(t *testing.T) {
	if testing.Short() {
		t.Skip("it only judges the clusters, which takes long")
	}
	for _, o := range []Options{refined(-0.3), under(algo.Balanced), under(algo.Modularity)} {
		var measured [2]struct{ moves, runs, weight, lambda float64 }
		for i, crowd := range []int{0, 15_000} {
			h, source := newHarness(t, o), planted.New(500, 20, 60)
			h.epoch(append(planted.Additions(source.Grow(2000)), pairs(0, crowd)...)...)
			m := &measured[i]
			for range 8 {
				m.moves += float64(moves(h.epoch(source.Churn(150)...)))
				if m.runs == 0 && h.engine.Drifted() {
					m.runs++
				}
			}
			m.weight, m.lambda = h.last.Measures.HeldWeight, h.last.Measures.Lambda
		}
		alone, beside := measured[0], measured[1]
		if math.Abs(beside.moves/alone.moves-1) > 0.25 || beside.runs != 1 || beside.weight != alone.weight || beside.lambda != alone.lambda {
			t.Errorf("%v: %+v alone, and %+v beside pairs", o.Algo.Objective, alone, beside)
		}
	}
}

func TestACrowdThatArrivesLaterIsLeftOutOfM(t *testing.T) {
	h, _ := plantedHarness(t, under(algo.Modularity))
	for i := range 12 {
		h.epoch(pairs(700*i, 700)...)
		if h.engine.Drifted() {
			h.adopt(h.run())
		}
	}
	if m := h.last.Measures.HeldWeight; m != 6000 {
		t.Errorf("m is %v for 6,000 edges beside pairs", m)
	}
}

func TestANewLambdaIsAdoptedInSmallSteps(t *testing.T) {
	for stability, wantUpheaval := range map[float64]bool{0: true, 1: false} {
		h, source := plantedHarness(t, refined(0))
		h.options, h.options.Stability = auto(), stability
		h.restart(true, true)
		h.epoch(source.Churn(10)...)
		epochs := h.adopt(h.run())
		for range 10 {
			epochs = append(epochs, h.epoch(source.Churn(200)...))
		}
		upheaval := slices.ContainsFunc(epochs, func(e Epoch) bool { return 4*moves(e) > e.Measures.Vertices })
		if upheaval != wantUpheaval || h.last.Measures.Modularity < 0.6 {
			t.Errorf("stability %v: an epoch moved a quarter of the vertices: %v; %+v", stability, upheaval, h.last.Measures)
		}
	}
}

func TestANewLambdaMustPayForItsMoves(t *testing.T) {
	for stability, wantNew := range map[float64]bool{1: true, 100: false} {
		h, source := plantedHarness(t, Options{Algo: algo.Options{Objective: algo.Balanced, Lambda: 0.3}})
		h.options, h.options.Stability = under(algo.Balanced), stability
		h.restart(true, true)
		h.epoch(source.Churn(10)...)
		h.adopt(h.run())
		if lambda := h.last.Measures.Lambda; (lambda != 0.3) != wantNew {
			t.Errorf("stability %v: λ is %v", stability, lambda)
		}
	}
}

func TestAFinerLevelKeepsUpWithAFreshOne(t *testing.T) {
	o := under(algo.Modularity)
	o.Levels = []float64{0.3}
	h, source := plantedHarness(t, o)
	for range 20 {
		h.epoch(source.Churn(200)...)
		if h.engine.Drifted() {
			h.adopt(h.run())
		}
	}
	fresh, err := algo.Subdivide(t.Context(), freeze(h.graph), h.labels(h.topic), o.search(1, nil))
	if got := h.last.Levels[0].Measures; err != nil || got.Score < 0.97*fresh.Score || got.Clusters <= h.last.Measures.Clusters {
		t.Errorf("%+v, against %+v afresh; %v", got, fresh.Measures, err)
	}
}

func TestARestartMovesNothingAndNeitherDoesTheNextRun(t *testing.T) {
	if testing.Short() {
		t.Skip("it only judges the clusters, which takes long")
	}
	for objective := algo.Normalized; objective <= algo.CPM; objective++ {
		o := under(objective)
		o.Levels, o.Algo.MaxDegree, o.Algo.MinClusterSize = []float64{-0.1, 0.2}, 30, 3
		h, source := plantedHarness(t, o)
		for range 5 {
			h.epoch(source.Churn(200)...)
			h.epoch(planted.Additions(source.Grow(100))...)
		}
		before := levelsOf(h.last)
		h.restart(true, true)
		for _, epoch := range append([]Epoch{h.epoch()}, h.adopt(h.run())...) {
			for i, level := range levelsOf(epoch) {
				got, want := level.Measures, before[i].Measures
				if len(level.Changes) > 0 || got.Lambda != want.Lambda || got.HeldWeight != want.HeldWeight {
					t.Errorf("%v, level %d: %d changes, from %+v to %+v", objective, i, len(level.Changes), want, got)
				}
			}
		}
	}
}
