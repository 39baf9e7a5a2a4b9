package incremental

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/starling-graph/starling/algo"
	"github.com/starling-graph/starling/internal/objective"
	"github.com/starling-graph/starling/snapshot"
)

// A fixture is a Clustering with its graph, whose vertices are named by numbers.
type fixture struct {
	*Clustering
	live *snapshot.Graph
}

func edge(op snapshot.Op, u, v int, weight float64) snapshot.Event {
	return snapshot.Event{Op: op, U: strconv.Itoa(u), V: strconv.Itoa(v), Weight: weight}
}

func add(u, v int) snapshot.Event    { return edge(snapshot.Add, u, v, 1) }
func remove(u, v int) snapshot.Event { return edge(snapshot.Remove, u, v, 0) }

func newFixture(events []snapshot.Event, labelOf func(name int) int, o Options) fixture {
	f := fixture{live: snapshot.NewGraph(snapshot.Options{})}
	f.live.Apply(events)
	f.live.TakeChanges()
	f.Clustering = New(f.live, f.partition(labelOf), nil, o)
	f.Finish()
	return f
}

func (f fixture) partition(labelOf func(name int) int) []int32 {
	labels := pad(nil, f.live.Slots(), None)
	for v := range int32(len(labels)) {
		if f.live.Degree(v) > 0 {
			name, _ := strconv.Atoi(f.live.Name(v))
			labels[v] = int32(labelOf(name))
		}
	}
	return labels
}

func (f fixture) labelOf(name int) int32 {
	v, _ := f.live.Lookup(strconv.Itoa(name))
	return f.Label(v)
}

// epoch returns the work that the events cost.
func (f fixture) epoch(events ...snapshot.Event) int {
	before := f.work
	f.live.Apply(events)
	f.Apply(Changes{Edges: f.live.TakeChanges().Edges})
	f.Improve()
	f.Finish()
	f.live.Recycle()
	return f.work - before
}

// recomputed adds up the terms of the clusters from the graph.
func (f fixture) recomputed() (score float64) {
	sums := make([]objective.Sums, len(f.clusters))
	for v, label := range f.labels {
		if label == None {
			continue
		}
		degree := f.live.Degree(int32(v))
		own := objective.Sums{Weight: []float64{degree, 1, f.live.VertexWeight(int32(v))}[f.VertexWeight], Volume: degree, Size: 1}
		ids, w := f.live.Neighbors(int32(v))
		for i, u := range ids {
			if f.labels[u] == label {
				own.Inside += weights(w).at(i) / 2
			}
		}
		sums[label] = sums[label].Plus(own, 0)
	}
	for _, s := range sums {
		score += f.Function.Term(s)
	}
	return score
}

// checkForest checks that each cluster has one root, which every member reaches along edges.
func (f fixture) checkForest() error {
	for v, label := range f.labels {
		if label == None {
			continue
		}
		x, cl := f.vertices[v], f.clusters[label]
		ids, _ := f.live.Neighbors(int32(v))
		hangs := slices.Contains(ids, x.parent) && f.labels[x.parent] == label && f.vertices[x.parent].rank < x.rank
		if isRoot := cl.root == int32(v); isRoot != (x.parent == rooted) || !isRoot && !hangs || x.tree != label || cl.unspanned != 0 {
			return fmt.Errorf("vertex %d is %+v in %+v", v, x, cl)
		}
	}
	return nil
}

func randomEdges(random *rand.Rand, n, vertices int) (events []snapshot.Event) {
	for range n {
		u := random.IntN(vertices)
		events = append(events, edge(snapshot.Add, u, (u+1+random.IntN(6))%vertices, 0.5+random.Float64()))
	}
	return events
}

func TestAChoicesGainIsTheRecomputedDifferenceLessTolls(t *testing.T) {
	for seed := range uint64(120) {
		random := rand.New(rand.NewPCG(seed, 0))
		name := algo.Objective(seed / 6 % 4).String()
		o := Options{Function: objective.Named(name, random.Float64()*2-1, 2*random.Float64(), 100), VertexWeight: algo.VertexWeight(seed % 3), Stability: float64(seed % 2)}
		events := append(randomEdges(random, 120, 40), add(7, 8), snapshot.Event{Op: snapshot.WeighVertex, U: "7", Weight: 3})
		f := newFixture(events, func(name int) int { return name / 8 }, o)
		label := f.labelOf(7)
		for _, cand := range f.candidates(label) {
			moves, names := f.movesOf(cand, label), renaming{}
			if cand.label != newCluster {
				names[cand.label] = cand.label
			}
			before := f.recomputed()
			f.open(moves, names)
			tolls := f.recomputed() - before - cand.value
			if math.Abs(f.gain.value-cand.value) > 1e-9 || (math.Abs(tolls) < 1e-9) != (o.Stability == 0) || tolls < -1e-9 {
				t.Fatalf("seed %d: %+v gained %v and paid %v", seed, cand, f.gain.value, tolls)
			}
			f.undo()
		}
	}
}

func TestTreesSpanTheClustersThroughout(t *testing.T) {
	for seed := range uint64(30) {
		random := rand.New(rand.NewPCG(seed, 0))
		edges := randomEdges(random, 150, 100)
		f := newFixture(edges, func(name int) int { return name / 30 }, Options{Function: objective.Normalized(-random.Float64()), Stability: float64(seed % 3)})
		for epoch := range 100 {
			events := randomEdges(random, 1+random.IntN(8), 100)
			for _, e := range events {
				old := &edges[random.IntN(len(edges))]
				events, *old = append(events, snapshot.Event{Op: snapshot.Remove, U: old.U, V: old.V}), e
			}
			if epoch%40 == 0 { // the ranks are about to run out
				f.forest.clock = math.MaxInt32 - 3*100 - 1
			}
			f.epoch(events...)
			if err := f.checkForest(); err != nil {
				t.Fatalf("seed %d, epoch %d: %v", seed, epoch, err)
			}
		}
	}
}

func TestSumsSurviveAWeightThatDwarfsThem(t *testing.T) {
	f := newFixture([]snapshot.Event{edge(snapshot.Add, 0, 1, 0.1), edge(snapshot.Add, 1, 2, 0.2)}, func(int) int { return 0 }, Options{Function: objective.Normalized(-1)})
	for _, weight := range []float64{1e300, 1e40, 1e17, 1e-300, 0.3} {
		f.epoch(edge(snapshot.Add, 0, 2, weight))
	}
	if s := f.Sums(f.labelOf(0)); math.Abs(s.Inside-0.6) > 1e-12 || math.Abs(s.Volume-1.2) > 1e-12 {
		t.Errorf("inside %v and volume %v, want 0.6 and 1.2", s.Inside, s.Volume)
	}
}

// Each graph has 200,000 edge ends or more, which no event may have to scan.
func TestWorkFollowsTheChange(t *testing.T) {
	const vertices, events, perEvent = 50_000, 2000, 2048
	random := rand.New(rand.NewPCG(1, 0))
	for name, c := range map[string]struct {
		edges   func(v int) []snapshot.Event
		labelOf func(v int) int
	}{
		"hubs": {
			func(v int) []snapshot.Event { return []snapshot.Event{add(v%2, v), add(v%2, v+vertices)} },
			func(v int) int { return v % 2 },
		},
		"one large cluster": {
			func(v int) []snapshot.Event {
				return []snapshot.Event{add(v, v/2), add(v, random.IntN(vertices)), add(v, random.IntN(vertices))}
			},
			func(int) int { return 0 },
		},
		"many small clusters": {
			func(v int) []snapshot.Event { return []snapshot.Event{add(v, v/5*5), add(v, v+1), add(v, v/5*5+2)} },
			func(v int) int { return v / 5 },
		},
	} {
		var edges []snapshot.Event
		for v := range vertices {
			edges = append(edges, c.edges(v)...)
		}
		f := newFixture(edges, c.labelOf, Options{Function: objective.Normalized(-0.6), Stability: 1})
		total := 0
		for range events / 2 {
			e := edges[random.IntN(len(edges))]
			total += f.epoch(snapshot.Event{Op: snapshot.Remove, U: e.U, V: e.V}) + f.epoch(e)
		}
		if err := f.checkForest(); err != nil || total > events*perEvent {
			t.Errorf("%s: %d edge ends visited for each event; %v", name, total/events, err)
		}
	}
}

func TestAFinerLevelsWorkFollowsTheChange(t *testing.T) {
	const vertices, events, perEvent = 20_000, 1000, 2048
	edges, random := cliques(vertices/5, 5), rand.New(rand.NewPCG(1, 0))
	for v := range vertices {
		edges = append(edges, add(v, v/2000*2000+random.IntN(2000)))
	}
	above := newFixture(edges, func(v int) int { return v / 2000 }, Options{Function: objective.Modularity(1, float64(len(edges))), Stability: 1})
	fine := fixture{New(above.live, above.partition(func(v int) int { return v / 5 }), above.Clustering, Options{Function: objective.Normalized(-0.3), Stability: 1}), above.live}
	fine.Finish()
	before, nested := fine.work, 0
	for range events / 10 {
		// A vertex is drawn into another cluster of the level above.
		v, target := random.IntN(vertices), random.IntN(vertices/10)*10
		for i := range 10 {
			above.live.Apply([]snapshot.Event{add(v, target+i)})
		}
		changes := Changes{Edges: above.live.TakeChanges().Edges}
		above.Apply(changes)
		fine.Apply(changes)
		above.Improve()
		fine.Nest(above.Clustering)
		fine.Improve()
		nested += above.away
		above.Finish()
		fine.Finish()
	}
	if err := fine.checkForest(); err != nil || fine.work-before > events*perEvent || nested < events/20 {
		t.Errorf("%d edge ends visited for each event, and %d moves above; %v", (fine.work-before)/events, nested, err)
	}
}

// cliques returns count cliques of some size on consecutive names, joined in a chain.
func cliques(count, size int) (events []snapshot.Event) {
	for v := range count * size {
		for u := v - v%size; u < v; u++ {
			events = append(events, add(u, v))
		}
		if v%size == 0 && v > 0 {
			events = append(events, add(v-1, v))
		}
	}
	return events
}

func TestAVertexLeavesALargeClusterWhereSmallOnesSetThePrice(t *testing.T) {
	const large = 2000
	var events []snapshot.Event
	for v := range 2 * large {
		events = append(events, add(v, v-v%large+(v+1)%large), add(v, v-v%large+(v+7)%large), add(2*large+2*v, 2*large+2*v+1))
	}
	labelOf := func(name int) int {
		if name < 2*large {
			return name / large
		}
		return name / 2
	}
	f := newFixture(events, labelOf, Options{Function: objective.Normalized(-0.9), Stability: 1})
	f.epoch(remove(50, 51), remove(50, 57), remove(43, 50), add(50, large), add(50, large+500), add(50, large+900))
	if f.labelOf(50) != f.labelOf(large) {
		t.Error("a vertex with three edges into another cluster and one into its own stayed")
	}
}

func TestAdoptionTakesOnlyWhatIsClearlyBetter(t *testing.T) {
	// Cliques 0 and 1 share a cluster, wrongly. Vertex 100 leans towards clique 3 by a hair, and is in clique 2.
	events := append(cliques(4, 6), add(100, 14), edge(snapshot.Add, 100, 20, 1.05))
	current := func(name int) int { return max(1, name%100/6, name/100*2) }
	fresh := func(name int) int { return min(name/6, 3) }
	for stability, wantMoved := range map[float64]bool{0: true, 1: false} {
		o := Options{Function: objective.Normalized(-0.5), Stability: stability}
		copied, live := newFixture(events, current, o), newFixture(events, current, o)
		plan, err := copied.Adopt(t.Context(), copied.partition(fresh))
		if err != nil {
			t.Fatal(err)
		}
		for !live.Follow(plan, 1) {
			live.Finish()
		}
		for _, f := range []fixture{copied, live} {
			if split, moved := f.labelOf(0) != f.labelOf(6), f.labelOf(100) == f.labelOf(20); !split || moved != wantMoved {
				t.Errorf("stability %v: cliques split: %v; vertex moved: %v", stability, split, moved)
			}
		}
	}
}

func TestAPlanThatTheGraphHasOvertakenIsDropped(t *testing.T) {
	o, together := Options{Function: objective.Normalized(-0.5), Stability: 1}, func(int) int { return 0 }
	copied, live := newFixture(cliques(2, 6), together, o), newFixture(cliques(2, 6), together, o)
	plan, err := copied.Adopt(t.Context(), copied.partition(func(name int) int { return name / 6 }))
	if err != nil || len(plan.steps) != 1 {
		t.Fatalf("plan %+v, error %v", plan, err)
	}
	live.epoch(cliques(1, 12)...)
	live.Follow(plan, math.MaxInt32)
	if live.Size(live.labelOf(0)) != 12 {
		t.Errorf("a clique was split: %v", live.labels)
	}
}

func TestAPlanRepeatsExactlyOnAnUnchangedGraph(t *testing.T) {
	for seed := range uint64(10) {
		edges, o := randomEdges(rand.New(rand.NewPCG(seed, 0)), 900, 300), Options{Function: objective.Normalized(-0.7)}
		live := newFixture(edges, func(name int) int { return name / 3 }, o)
		live.epoch()
		copied, before := fixture{New(live.live, live.labels, nil, o), live.live}, live.recomputed()
		plan, err := copied.Adopt(t.Context(), copied.partition(func(name int) int { return name / 25 }))
		if err != nil {
			t.Fatal(err)
		}
		for !live.Follow(plan, 100) {
			live.Finish()
		}
		if got, want := live.recomputed(), copied.recomputed(); math.Abs(got-want) > 1e-9 || got <= before {
			t.Errorf("seed %d: the objective went from %v to %v, and to %v on the copy", seed, before, got, want)
		}
	}
}
