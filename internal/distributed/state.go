package distributed

import (
	"github.com/starling-graph/starling/internal/distributed/dataflow"
	"github.com/starling-graph/starling/internal/message"
)

// A membership is a vertex's entry in the state of the search.
//
// Groups are what a plan is made of. A group is one cluster; or a bundle of clusters, where these are too
// many for one process; or a cell: a connected piece of a spanning cluster, which is too large for a part.
type membership struct{ Cluster, Group uint64 }

// The highest bits of a label say who gave it, so that no two givers share one.
const (
	seedLabels uint64 = iota << 60
	earlierLabels
	planLabels
	refinedLabels
	heavyLabels

	// cellBit marks the label of a group as that of a cell.
	cellBit = 1 << 63
)

func seedLabel(id uint64) uint64 { return seedLabels | id>>4 }

func isCell(group uint64) bool { return group&cellBit != 0 }

// inCluster is the membership of a vertex whose cluster is its group.
func inCluster(label uint64) membership { return membership{label, label &^ cellBit} }

type beginParams struct{ Labelled, Resumed bool }

// beginStep makes the first state. A vertex is in its previous cluster, or else with
// those of its label, or else alone.
var beginStep = dataflow.Define("begin", func(t *dataflow.Task, p beginParams) struct{} {
	s, own := readShard(t), ownChannel.All(t)
	labels, priors := labelsChannel.All(t), priorsChannel.All(t)
	state := make([]membership, len(own))
	for i, v := range own {
		switch {
		case p.Resumed && priors[i].Cluster != message.NoCluster:
			state[i] = inCluster(earlierLabels | uint64(priors[i].Cluster))
		case p.Labelled:
			state[i] = inCluster(ownOf(s, labels)[i])
		default:
			state[i] = inCluster(seedLabel(v.ID))
		}
	}
	share(t, s, stateChannel, state)
	return struct{}{}
})

// begin takes inputs without datasets for what there is not.
func (j *Job) begin(labels, priors dataflow.Input) (state dataflow.Input) {
	g, p := &j.graph, beginParams{labels.Datasets != nil, priors.Datasets != nil}
	return beginStep.Run(j.flow, g.Parts, p, g.shards, g.own, labels, priors).Of(stateChannel)
}

// A placement tells a vertex's owner its new membership.
type placement struct {
	ID uint64
	membership
}

// placeStep makes a state of a placement for each vertex.
var placeStep = dataflow.Define("place", func(t *dataflow.Task, _ struct{}) struct{} {
	s, own := readShard(t), ownChannel.All(t)
	state := make([]membership, len(own))
	for p := range placementsChannel.Each(t) {
		i, _ := indexOf(own, p.ID)
		state[i] = p.membership
	}
	share(t, s, stateChannel, state)
	return struct{}{}
})

// adoptStep puts each vertex in the cluster that a plan has for it.
var adoptStep = dataflow.Define("adopt", func(t *dataflow.Task, _ struct{}) struct{} {
	s := readShard(t)
	state, plan := ownOf(s, stateChannel.All(t)), planChannel.Get(t)
	places := placesOf(plan.Groups)
	for i, m := range state {
		state[i] = inCluster(labelOf(m, plan.Merged[places[m.Group]]))
	}
	share(t, s, stateChannel, state)
	return struct{}{}
})

// groupsOf numbers the groups of a shard's vertices.
func groupsOf(state []membership) (labels []uint64, byVertex []int32) {
	var groups table[uint64, struct{}]
	byVertex = make([]int32, len(state))
	for v, m := range state {
		byVertex[v] = groups.place(m.Group)
	}
	return groups.keys, byVertex
}
