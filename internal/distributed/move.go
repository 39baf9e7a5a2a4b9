package distributed

import (
	"slices"

	"github.com/starling-graph/starling/internal/distributed/dataflow"
	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/objective"
)

// moveStep lets single vertices join any neighbouring cluster of a plan. A part sees only the clusters
// that were packed with it, and one vertex is too little to draw two clusters together. These moves
// are made at once and may cut a cluster, which the refinement that follows mends.
var moveStep = dataflow.Define("move", func(t *dataflow.Task, goal goal) struct{} {
	s, own, state := readShard(t), ownChannel.All(t), stateChannel.All(t)
	priors, plan := priorsChannel.All(t), planChannel.Get(t)
	places, clusterOf := placesOf(plan.Groups), make([]int32, len(state))
	for v, m := range state {
		clusterOf[v] = plan.Merged[places[m.Group]]
	}
	next := slices.Clone(ownOf(s, state))
	f, links := goal.function(), make([]float64, len(plan.Clusters))
	for i, u := range own {
		home, alone := ownOf(s, clusterOf)[i], goal.sums(sums{Volume: u.Degree, Size: 1})
		if home == noCluster {
			continue
		}
		for v, weight := range s.row(i) {
			if clusterOf[v] != noCluster {
				links[clusterOf[v]] += weight
			}
		}
		gain := func(cluster objective.Sums, link float64) float64 {
			return f.Term(cluster.Plus(alone, link)) - f.Term(cluster)
		}
		most := gain(goal.sums(plan.Clusters[home]).Minus(alone, links[home]), links[home])
		if priors != nil && priors[i].Cluster != message.NoCluster {
			most += goal.Toll
		}
		links[home] = 0
		for v := range s.row(i) {
			target := clusterOf[v]
			if target == noCluster || links[target] == 0 {
				continue
			}
			g := gain(goal.sums(plan.Clusters[target]), links[target])
			// Of two single vertices only one may go to the other, or they would swap.
			if g > most && (target < home || plan.Clusters[home].Size+plan.Clusters[target].Size > 2) {
				most, next[i] = g, state[v]
			}
			links[target] = 0
		}
	}
	share(t, s, stateChannel, next)
	return struct{}{}
})
