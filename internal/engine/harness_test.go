package engine

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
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
	last    Epoch

	prepareEvery int // events; 0: never

	assigned map[string]message.ClusterID
	clusters map[message.ClusterID]message.ClusterMeasures
	highest  message.ClusterID
}

func newHarness(t *testing.T, o Options) *harness {
	g := snapshot.NewGraph(snapshot.Options{})
	return &harness{
		T: t, graph: g, options: o, engine: New(g, o, Prior{}),
		assigned: map[string]message.ClusterID{}, clusters: map[message.ClusterID]message.ClusterMeasures{},
	}
}

func refined(lambda float64) Options {
	return Options{Algo: algo.Options{Lambda: lambda}, Stability: 1}
}

func auto() Options { return Options{Algo: algo.Options{AutoLambda: true}, Stability: 1} }

// restart replaces the engine with one that starts from what was published.
func (h *harness) restart(sameSettings, sameGraph bool) {
	h.engine = New(h.graph, h.options, Prior{
		Assignments: func(yield func(string, message.ClusterID) bool) {
			for _, name := range slices.Sorted(maps.Keys(h.assigned)) {
				if !yield(name, h.assigned[name]) {
					return
				}
			}
		},
		Lambda: h.last.Measures.Lambda, HasLambda: h.number > 0,
		SameSettings: sameSettings, SameGraph: sameGraph, FirstID: h.highest + 1,
	})
	clear(h.clusters)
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
	if err != nil {
		h.Fatal(err)
	}
	h.graph.Recycle()
	h.last = epoch
	h.fold(epoch)
	labels := h.labels()
	h.checkClusters(labels)
	h.checkMeasures(labels)
	if h.Failed() {
		h.Fatalf("in epoch %d", h.number)
	}
	return epoch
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

// adopt offers a run, and returns the changes of the epochs that adopt it.
func (h *harness) adopt(r *Run) (changes []message.Assignment) {
	h.Helper()
	h.engine.Offer(r)
	for h.engine.Pending() {
		changes = append(changes, h.epoch().Changes...)
	}
	return changes
}

// fresh clusters the graph from scratch, at the λ of the last epoch.
func (h *harness) fresh(algorithm algo.Algorithm) *algo.Result {
	h.Helper()
	o := at(h.options.Algo, h.last.Measures.Lambda)
	o.Algorithm = algorithm
	result, err := algo.Cluster(h.Context(), freeze(h.graph), o)
	if err != nil {
		h.Fatal(err)
	}
	return result
}

func (h *harness) fold(epoch Epoch) {
	live, seen, highest := map[message.ClusterID]bool{message.NoCluster: true}, map[string]bool{}, h.highest
	for _, id := range h.assigned {
		live[id] = true
	}
	for _, a := range epoch.Changes {
		if seen[a.Vertex] || a.Previous != h.assigned[a.Vertex] || a.Cluster == a.Previous || a.Epoch != h.number {
			h.Errorf("%+v follows cluster %d; repeated: %v", a, h.assigned[a.Vertex], seen[a.Vertex])
		}
		if !live[a.Cluster] && a.Cluster <= highest || a.Cluster >= h.engine.NextID() {
			h.Errorf("%+v: the id is neither live nor new", a)
		}
		seen[a.Vertex], h.assigned[a.Vertex], h.highest = true, a.Cluster, max(h.highest, a.Cluster)
		if a.Cluster == message.NoCluster {
			delete(h.assigned, a.Vertex)
		}
	}
	for _, m := range epoch.Clusters {
		h.clusters[m.Cluster] = m
	}
}

// labels returns the published ids by slot, and -1 for a free one.
func (h *harness) labels() []int32 {
	h.Helper()
	labels := slices.Repeat([]int32{-1}, h.graph.Slots())
	for name, id := range h.assigned {
		v, ok := h.graph.Lookup(name)
		if !ok || h.graph.Degree(v) == 0 {
			h.Fatalf("epoch %d: %q is assigned, but has no edge", h.number, name)
		}
		labels[v] = int32(id)
	}
	if len(h.assigned) != h.graph.Vertices() {
		h.Fatalf("epoch %d: %d of %d vertices are assigned", h.number, len(h.assigned), h.graph.Vertices())
	}
	return labels
}

// checkClusters walks each cluster from one member, to check its size, its sums and that it is connected.
func (h *harness) checkClusters(labels []int32) {
	reached, walked := make([]bool, len(labels)), map[int32]bool{}
	for first, label := range labels {
		if label < 0 || reached[first] {
			continue
		}
		if walked[label] {
			h.Errorf("cluster %d is not connected", label)
		}
		walked[label], reached[first] = true, true
		var want message.ClusterMeasures
		members := []int32{int32(first)}
		for i := 0; i < len(members); i++ {
			ids, weights := h.graph.Neighbors(members[i])
			for j, u := range ids {
				weight := 1.0
				if weights != nil {
					weight = counted(weights[j])
				}
				want.Volume += weight
				if labels[u] == label {
					want.Inside += weight / 2
					if u < members[i] {
						want.Edges++
					}
					if !reached[u] {
						reached[u], members = true, append(members, u)
					}
				}
			}
			want.Weight += counted(h.graph.VertexWeight(members[i]))
		}
		h.checkCluster(h.clusters[message.ClusterID(label)], want, len(members))
	}
}

func counted(weight float64) float64 { return min(max(weight, 1e-100), 1e100) }

func (h *harness) checkCluster(got, want message.ClusterMeasures, size int) {
	switch h.options.Algo.VertexWeight {
	case algo.DegreeWeight:
		want.Weight = want.Volume
	case algo.UnitWeight:
		want.Weight = float64(size)
	}
	if got.Edges != want.Edges || !near(got.Inside, want.Inside, 0) || !near(got.Volume, want.Volume, 0) || !near(got.Weight, want.Weight, 0) {
		h.Errorf("cluster measures %+v, want %+v", got, want)
	}
	if limit := h.options.Algo.MaxClusterSize; limit > 0 && size > limit {
		h.Errorf("cluster %d has %d vertices, over the limit of %d", got.Cluster, size, limit)
	}
}

// near allows for rounding in the values, and in terms of some scale that they are a difference of.
func near(got, want, scale float64) bool { return math.Abs(got-want) <= 1e-8*(math.Abs(want)+scale) }

func (h *harness) checkMeasures(labels []int32) {
	got := h.last.Measures
	want := algo.Measure(freeze(h.graph), labels, at(h.options.Algo, got.Lambda))
	k, volume := float64(want.Clusters), 0.0
	for v := range int32(h.graph.Slots()) {
		volume += min(h.graph.Degree(v), 1e100)
	}
	if got.Vertices != want.Vertices || got.Edges != want.Edges || got.Clusters != want.Clusters ||
		!near(got.Objective, want.Objective, k*math.Abs(got.Lambda)) || !near(got.NAssoc, want.NAssoc, 0) ||
		!near(got.NCut, want.NCut, k) || !near(got.Modularity, want.Modularity, 1) ||
		!near(got.NMod, want.NMod, k/max(volume/2, 1e-100)) {
		h.Errorf("measures %+v, want %+v", got, want)
	}
	if !h.options.Algo.AutoLambda && got.Lambda != h.options.Algo.Lambda {
		h.Errorf("λ is %v, want %v", got.Lambda, h.options.Algo.Lambda)
	}
}

// checkEquals checks that the published partition is the given one.
func (h *harness) checkEquals(want *algo.Result) {
	h.Helper()
	pairs := map[[2]int32]bool{}
	for v, label := range h.labels() {
		if label >= 0 {
			pairs[[2]int32{label, want.Cluster[v]}] = true
		}
	}
	if len(pairs) != want.Clusters || h.last.Measures.Clusters != want.Clusters {
		h.Fatalf("epoch %d: %d clusters meet a fresh run's %d in %d parts", h.number, h.last.Measures.Clusters, want.Clusters, len(pairs))
	}
}

// describe lists changes in a fixed order, with the vertices that share a route on one line.
func describe(changes []message.Assignment) (lines []string) {
	routes := map[string][]string{}
	for _, a := range changes {
		previous, _ := a.Previous.MarshalJSON()
		cluster, _ := a.Cluster.MarshalJSON()
		route := fmt.Sprintf("%s -> %s:", previous, cluster)
		routes[route] = append(routes[route], a.Vertex)
	}
	for _, route := range slices.Sorted(maps.Keys(routes)) {
		slices.Sort(routes[route])
		lines = append(lines, route+" "+strings.Join(routes[route], " "))
	}
	return lines
}
