package engine

import (
	"maps"
	"slices"
	"testing"

	"github.com/starling-graph/starling/algo"
	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/snapshot"
)

// A harness drives an engine, folds its output as a subscriber would,
// and holds every epoch against a recomputation.
type harness struct {
	*testing.T
	graph   *snapshot.Graph
	options Options
	engine  *Engine
	number  int64

	prepareEvery int // events; 0: never

	*topic           // the main level's
	topics  []*topic // that one, and one for each finer level that there has ever been
	highest message.ClusterID
}

// A topic is what one level has published.
type topic struct {
	last     Epoch
	assigned map[string]message.ClusterID
	clusters map[message.ClusterID]message.ClusterMeasures
}

func newTopic() *topic {
	return &topic{assigned: map[string]message.ClusterID{}, clusters: map[message.ClusterID]message.ClusterMeasures{}}
}

func newHarness(t *testing.T, o Options) *harness {
	g, main := snapshot.NewGraph(snapshot.Options{}), newTopic()
	return &harness{T: t, graph: g, options: o, engine: New(g, o, Prior{}), topic: main, topics: []*topic{main}}
}

func refined(lambda float64) Options {
	return Options{Algo: algo.Options{Lambda: lambda}, Stability: 1}
}

func auto() Options { return Options{Algo: algo.Options{AutoLambda: true}, Stability: 1} }

// under returns the command line's defaults for an objective.
func under(objective algo.Objective) Options {
	o := auto()
	o.Algo.Objective = objective
	if objective == algo.CPM {
		o.Algo.Resolution = 0.05
	}
	return o
}

// restart replaces the engine with one that starts from what was published.
func (h *harness) restart(sameSettings, sameGraph bool) {
	priors := make([]Prior, len(h.topics))
	for i, t := range h.topics {
		priors[i] = Prior{SameSettings: sameSettings, SameGraph: sameGraph}
		priors[i].Assignments = func(yield func(string, message.ClusterID) bool) {
			for _, name := range slices.Sorted(maps.Keys(t.assigned)) {
				if !yield(name, t.assigned[name]) {
					return
				}
			}
		}
		if h.number > 0 {
			priors[i].Last = new(t.last.Measures)
		}
		clear(t.clusters)
	}
	prior := priors[0]
	prior.Levels, prior.FirstID = priors[1:], h.highest+1
	h.engine = New(h.graph, h.options, prior)
}

// epoch applies the events, runs an epoch and checks it.
func (h *harness) epoch(events ...snapshot.Event) Epoch {
	h.Helper()
	if h.prepareEvery == 0 {
		h.graph.Apply(events)
	} else {
		for some := range slices.Chunk(events, h.prepareEvery) {
			h.engine.Prepare()
			h.graph.Apply(some)
		}
	}
	h.number++
	epoch, err := h.engine.Epoch(h.Context(), h.number)
	if err != nil || len(epoch.Levels) != len(h.options.Levels) {
		h.Fatalf("%d levels; %v", len(epoch.Levels), err)
	}
	h.graph.Recycle()
	var above []int32
	for i, level := range levelsOf(epoch) {
		if i == len(h.topics) {
			h.topics = append(h.topics, newTopic())
		}
		h.fold(h.topics[i], level)
		above = h.check(i, above)
		if h.Failed() {
			h.Fatalf("in epoch %d at level %d, under %+v", h.number, i, h.options)
		}
	}
	return epoch
}

func levelsOf(epoch Epoch) []Epoch { return append([]Epoch{epoch}, epoch.Levels...) }

// renumber closes the gaps between the slots, which must change nothing that is published.
func (h *harness) renumber() {
	h.Helper()
	if err := h.engine.Renumber(h.Context(), h.graph.Renumber()); err != nil {
		h.Fatal(err)
	}
	if h.engine.Pending() {
		return
	}
	for i, level := range levelsOf(h.epoch()) {
		if len(level.Changes) > 0 || len(h.engine.levels[i].Labels()) != h.graph.Slots() {
			h.Fatalf("epoch %d, level %d: renumbering gave %v, and %d labels for %d slots",
				h.number, i, level.Changes, len(h.engine.levels[i].Labels()), h.graph.Slots())
		}
	}
}

// run makes a full run, and does not offer it.
func (h *harness) run() *Run {
	h.Helper()
	r := h.engine.Recompute()
	if err := r.Do(h.Context()); err != nil {
		h.Fatal(err)
	}
	return r
}

// adopt offers a run, and returns the epochs that adopt it.
func (h *harness) adopt(r *Run) (epochs []Epoch) {
	h.Helper()
	h.engine.Offer(r)
	for h.engine.Pending() {
		epochs = append(epochs, h.epoch())
	}
	return epochs
}

// fresh clusters the graph from scratch, with the λ and the hubs of the last epoch.
func (h *harness) fresh(algorithm algo.Algorithm) *algo.Result {
	h.Helper()
	o := h.options.search(0, &h.last.Measures.Lambda)
	o.Algorithm = algorithm
	result, err := algo.Cluster(h.Context(), withoutHubs(freeze(h.graph), h.engine.hubs), o)
	if err != nil {
		h.Fatal(err)
	}
	return result
}

// fold also checks that a level's new ids are new to all levels.
func (h *harness) fold(t *topic, epoch Epoch) {
	live, seen, highest := map[message.ClusterID]bool{message.NoCluster: true}, map[string]bool{}, h.highest
	for _, id := range t.assigned {
		live[id] = true
	}
	for _, a := range epoch.Changes {
		if seen[a.Vertex] || a.Previous != t.assigned[a.Vertex] || a.Cluster == a.Previous || a.Epoch != h.number {
			h.Errorf("%+v follows cluster %d; repeated: %v", a, t.assigned[a.Vertex], seen[a.Vertex])
		}
		if !live[a.Cluster] && a.Cluster <= highest || a.Cluster >= h.engine.NextID() {
			h.Errorf("%+v: the id is neither live nor new", a)
		}
		seen[a.Vertex], t.assigned[a.Vertex], h.highest = true, a.Cluster, max(h.highest, a.Cluster)
		if a.Cluster == message.NoCluster {
			delete(t.assigned, a.Vertex)
		}
	}
	for _, m := range epoch.Clusters {
		t.clusters[m.Cluster] = m
	}
	t.last = epoch
}

// moves counts the changes of vertices that neither came nor went.
func moves(epochs ...Epoch) (count int) {
	for _, epoch := range epochs {
		for _, a := range epoch.Changes {
			if a.Previous != message.NoCluster && a.Cluster != message.NoCluster {
				count++
			}
		}
	}
	return count
}
