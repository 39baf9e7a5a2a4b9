package incremental

import (
	"slices"

	"github.com/starling-graph/starling/snapshot"
)

// hubBand: a hub remains one until it is one part in this many below the limit.
const hubBand = 10

// A HubFilter is a Graph without the edges of its hubs. A vertex becomes a hub when it has more
// neighbours than the limit, and remains one until it is clearly below, so that it does not flap.
type HubFilter struct {
	Graph
	limit int
	hub   []bool // by vertex

	ids     []int32 // what Neighbors last returned
	weights []float64
}

// NewHubFilter finds the hubs of g. wasHub decides for the vertices that are just within the limit.
func NewHubFilter(g Graph, limit int, wasHub func(v int32) bool) *HubFilter {
	f := &HubFilter{Graph: g, limit: limit, hub: make([]bool, g.Slots())}
	for v := range int32(len(f.hub)) {
		f.hub[v] = f.exceeds(v, wasHub(v))
	}
	return f
}

func (f *HubFilter) exceeds(v int32, wasHub bool) bool {
	ids, _ := f.Graph.Neighbors(v)
	return len(ids) > f.limit || wasHub && (f.limit-len(ids))*hubBand < f.limit
}

// IsHub reports whether v was a hub at the last Update.
func (f *HubFilter) IsHub(v int32) bool { return int(v) < len(f.hub) && f.hub[v] }

// Clone returns a filter with the same hubs, whose Graph the caller sets to a copy of this one's.
func (f *HubFilter) Clone() *HubFilter { return &HubFilter{limit: f.limit, hub: slices.Clone(f.hub)} }

// Neighbors returns slices that are valid until the next call.
func (f *HubFilter) Neighbors(v int32) ([]int32, []float64) {
	if f.hub[v] {
		return nil, nil
	}
	ids, w := f.Graph.Neighbors(v)
	if !slices.ContainsFunc(ids, f.IsHub) {
		return ids, w
	}
	f.ids, f.weights = f.ids[:0], f.weights[:0]
	for i, u := range ids {
		if f.hub[u] {
			continue
		}
		f.ids = append(f.ids, u)
		if w != nil {
			f.weights = append(f.weights, w[i])
		}
	}
	if w == nil {
		return f.ids, nil
	}
	return f.ids, f.weights
}

func (f *HubFilter) Degree(v int32) float64 {
	ids, w := f.Neighbors(v)
	return weights(w).total(len(ids))
}

// hidden returns the weight of the edges of v that the filter leaves out.
func (f *HubFilter) hidden(v int32) (weight float64) {
	if f.hub[v] {
		_, weight = degree(f.Graph, v)
		return weight
	}
	ids, w := f.Graph.Neighbors(v)
	for i, u := range ids {
		if f.hub[u] {
			weight += weights(w).at(i)
		}
	}
	return weight
}

// Update takes in the changes of the whole graph, and returns those of the filtered one.
func (f *HubFilter) Update(whole snapshot.Changes) Changes {
	f.hub = pad(f.hub, f.Slots()-len(f.hub), false)
	changes := Changes{Reweighted: whole.Reweighted}
	for _, e := range whole.Edges {
		if f.hub[e.U] || f.hub[e.V] {
			changes.Hidden = append(changes.Hidden, e.U, e.V)
		} else {
			changes.Edges = append(changes.Edges, e)
		}
	}
	for _, e := range whole.Edges {
		for _, v := range [...]int32{e.U, e.V} {
			if f.exceeds(v, f.hub[v]) != f.hub[v] {
				changes.Edges = f.toggle(v, changes.Edges)
			}
		}
	}
	return changes
}

// toggle makes v a hub or ends that, and appends the edges that thereby go or come.
func (f *HubFilter) toggle(v int32, changes []snapshot.EdgeChange) []snapshot.EdgeChange {
	f.hub[v] = !f.hub[v]
	ids, w := f.Graph.Neighbors(v)
	for i, u := range ids {
		switch {
		case f.hub[u]:
		case f.hub[v]:
			changes = append(changes, snapshot.EdgeChange{U: v, V: u, Old: weights(w).at(i)})
		default:
			changes = append(changes, snapshot.EdgeChange{U: v, V: u, New: weights(w).at(i)})
		}
	}
	return changes
}
