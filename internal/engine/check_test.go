package engine

import (
	"cmp"
	"math"
	"slices"

	"github.com/starling-graph/starling/algo"
	"github.com/starling-graph/starling/internal/message"
)

// check holds what a level has published against the graph and the labels of the level above.
// It returns the level's own labels.
func (h *harness) check(level int, above []int32) []int32 {
	h.Helper()
	t := h.topics[level]
	labels := h.labels(t)
	reached, walked := make([]bool, len(labels)), map[int32]bool{}
	for first, label := range labels {
		if label < 0 || reached[first] {
			continue
		}
		if walked[label] {
			h.Errorf("cluster %d is not connected", label)
		}
		walked[label] = true
		members := h.walk(labels, int32(first), reached)
		h.checkSums(t.clusters[message.ClusterID(label)], labels, members)
		h.checkLimits(labels, above, members)
	}
	h.checkMeasures(level, labels)
	h.checkScore(level, labels)
	return labels
}

// labels returns the published ids by slot, and -1 for a free one.
func (h *harness) labels(t *topic) []int32 {
	h.Helper()
	labels := slices.Repeat([]int32{-1}, h.graph.Slots())
	for name, id := range t.assigned {
		v, ok := h.graph.Lookup(name)
		if !ok || h.graph.Degree(v) == 0 {
			h.Fatalf("epoch %d: %q is assigned, but has no edge", h.number, name)
		}
		labels[v] = int32(id)
	}
	if len(t.assigned) != h.graph.Vertices() {
		h.Fatalf("epoch %d: %d of %d vertices are assigned", h.number, len(t.assigned), h.graph.Vertices())
	}
	return labels
}

// walk returns the members of its cluster that a vertex reaches within it.
func (h *harness) walk(labels []int32, first int32, reached []bool) []int32 {
	members := []int32{first}
	reached[first] = true
	for i := 0; i < len(members); i++ {
		ids, _ := h.graph.Neighbors(members[i])
		for _, u := range ids {
			if labels[u] == labels[first] && !reached[u] {
				reached[u], members = true, append(members, u)
			}
		}
	}
	return members
}

func counted(weight float64) float64 { return min(max(weight, 1e-100), 1e100) }

func (h *harness) checkSums(got message.ClusterMeasures, labels, members []int32) {
	var want message.ClusterMeasures
	for _, v := range members {
		ids, weights := h.graph.Neighbors(v)
		for j, u := range ids {
			weight := 1.0
			if weights != nil {
				weight = counted(weights[j])
			}
			want.Volume += weight
			if labels[u] == labels[v] && u < v {
				want.Inside += weight
				want.Edges++
			}
		}
		want.Weight += counted(h.graph.VertexWeight(v))
	}
	switch h.options.Algo.VertexWeight {
	case algo.DegreeWeight:
		want.Weight = want.Volume
	case algo.UnitWeight:
		want.Weight = float64(len(members))
	}
	if got.Edges != want.Edges || !near(got.Inside, want.Inside, 0) || !near(got.Volume, want.Volume, 0) || !near(got.Weight, want.Weight, 0) {
		h.Errorf("cluster measures %+v, want %+v", got, want)
	}
}

func (h *harness) checkLimits(labels, above, members []int32) {
	o, id := h.options.Algo, labels[members[0]]
	if o.MaxClusterSize > 0 && len(members) > o.MaxClusterSize {
		h.Errorf("cluster %d has %d vertices, over the limit", id, len(members))
	}
	isHub := func(v int32) bool { return o.MaxDegree > 0 && h.engine.hubs.IsHub(v) }
	sameParent := func(u, v int32) bool { return above == nil || above[u] == above[v] }
	for _, v := range members {
		ids, _ := h.graph.Neighbors(v)
		if !sameParent(v, members[0]) {
			h.Errorf("cluster %d lies in two of the level above", id)
		}
		over, farBelow := o.MaxDegree > 0 && len(ids) > o.MaxDegree, float64(len(ids)) <= 0.9*float64(o.MaxDegree)
		if over && !isHub(v) || isHub(v) && (farBelow || len(members) > 1) {
			h.Errorf("%s has %d neighbours and is in a cluster of %d; a hub: %v", h.graph.Name(v), len(ids), len(members), isHub(v))
		}
		canJoin := func(u int32) bool { return labels[u] != id && !isHub(u) && !isHub(v) && sameParent(u, v) }
		if len(members) < o.MinClusterSize && o.MaxClusterSize == 0 && slices.ContainsFunc(ids, canJoin) {
			h.Errorf("cluster %d has %d vertices, and a neighbour", id, len(members))
		}
	}
}

// near allows for rounding in the values, and in terms of some scale that they are a difference of.
func near(got, want, scale float64) bool { return math.Abs(got-want) <= 1e-8*(math.Abs(want)+scale) }

func (h *harness) checkMeasures(level int, labels []int32) {
	got := h.topics[level].last.Measures
	want := algo.Measure(freeze(h.graph), labels, h.options.search(level, &got.Lambda))
	k, volume := float64(want.Clusters), 0.0
	for v := range int32(h.graph.Slots()) {
		volume += min(h.graph.Degree(v), 1e100)
	}
	if got.Vertices != want.Vertices || got.Edges != want.Edges || got.Clusters != want.Clusters || got.Lambda != want.Lambda ||
		!near(got.Objective, want.Objective, k*math.Abs(got.Lambda)) || !near(got.NAssoc, want.NAssoc, 0) ||
		!near(got.NCut, want.NCut, k) || !near(got.Modularity, want.Modularity, 1) ||
		!near(got.NMod, want.NMod, k/max(volume/2, 1e-100)) {
		h.Errorf("measures %+v, want %+v", got, want)
	}
	if level == 0 && !h.options.Algo.AutoLambda && got.Lambda != h.options.Algo.Lambda {
		h.Errorf("λ is %v, want %v", got.Lambda, h.options.Algo.Lambda)
	}
}

// checkScore takes the engine's word for m only where the last census found a crowd.
func (h *harness) checkScore(level int, labels []int32) {
	got, g := h.topics[level].last.Measures, withoutHubs(freeze(h.graph), h.engine.hubs)
	m := float64(len(g.Neighbors)-len(g.EdgeWeights)) / 2
	for _, w := range g.EdgeWeights {
		m += counted(w) / 2
	}
	if w := h.engine.weight; w.ofCore || w.ratio != 1 {
		m = w.of(h.engine.levels[0].Totals())
	}
	o := h.options.search(level, &got.Lambda)
	if o.Objective == algo.Balanced || o.Objective == algo.Modularity {
		o.TotalWeight = m
		if math.Abs(got.HeldWeight-m) > 0.2001*m {
			h.Errorf("m is held at %v, and is %v", got.HeldWeight, m)
		}
	}
	want := algo.Measure(g, labels, o)
	scale := float64(want.Clusters)*math.Abs(got.Lambda) + cmp.Or(o.Resolution, 1)
	if got.ObjectiveName != o.Objective.String() || !near(got.Score, want.Score, scale) {
		h.Errorf("%s scores %v, want %v of %v", got.ObjectiveName, got.Score, want.Score, o.Objective)
	}
}

// checkEquals checks that the main level is the given partition, in which a vertex without a label is alone.
func (h *harness) checkEquals(want *algo.Result) {
	h.Helper()
	pairs, clusters := map[[2]int32]bool{}, want.Clusters
	for v, label := range h.labels(h.topic) {
		if label >= 0 {
			pairs[[2]int32{label, want.Cluster[v]}] = true
		}
		if label >= 0 && want.Cluster[v] < 0 {
			clusters++
		}
	}
	if len(pairs) != clusters || h.last.Measures.Clusters != clusters {
		h.Fatalf("epoch %d: %d clusters meet a fresh run's %d in %d parts", h.number, h.last.Measures.Clusters, clusters, len(pairs))
	}
}
