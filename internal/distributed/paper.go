package distributed

import (
	"math"

	"github.com/starling-graph/starling/algo"
	"github.com/starling-graph/starling/internal/distributed/dataflow"
)

// paper gives the partition of algo.Paper: the stars, or for λ > 0 all singletons if they score more.
func (j *Job) paper() outcome {
	g, o := &j.graph, &j.goal.Options
	weights := weighStep.Run(j.flow, g.Parts, j.goal, g.shards, g.own).Of(degreesChannel)
	offers := bipartiteStep.Run(j.flow, g.Parts, bipartiteParams{g.layout, o.Seed}, g.shards, g.ids, weights)
	rules := matchRules{Layout: g.layout, Leaves: math.MaxInt64, Weighed: true}
	if o.MaxClusterSize > 0 {
		rules.Leaves = int64(o.MaxClusterSize) - 1
	}
	stars := func(matches dataflow.Input) outcome {
		state := starsStep.Run(j.flow, g.Parts, struct{}{}, g.shards, g.own, matches).Of(stateChannel)
		return j.measure(state)
	}
	found := stars(allMatches(j.matchGreedily(rules, offers)))
	if o.Lambda > 0 && o.Lambda*float64(g.Vertices) > found.totals.Score(j.goal.function()) {
		return stars(dataflow.None(matchesChannel))
	}
	return found
}

var weighStep = dataflow.Define("weigh", func(t *dataflow.Task, g goal) struct{} {
	s := readShard(t)
	var weights []float64
	for v := range ownChannel.Each(t) {
		if g.Options.VertexWeight == algo.UnitWeight {
			v.Degree = 1
		}
		weights = append(weights, v.Degree)
	}
	share(t, s, degreesChannel, weights)
	return struct{}{}
})

type bipartiteParams struct {
	Layout layout
	Seed   uint64
}

// bipartiteStep offers the edges of the paper's graph H: from each vertex of T to its neighbours in S that are as heavy.
var bipartiteStep = dataflow.Define("bipartite", func(t *dataflow.Task, p bipartiteParams) []sample {
	s, ids, weights := readShard(t), idsChannel.All(t), degreesChannel.All(t)
	const goldenRatio = 0x9e3779b97f4a7c15
	salt := mix(p.Seed + goldenRatio)
	inS := func(v int32) bool { return mix(ids[v]+salt)&1 == 0 }
	var offers []offer
	s.eachEdge(func(leaf, centre int32, _ float64) {
		if inS(leaf) {
			leaf, centre = centre, leaf
		}
		if !inS(leaf) && inS(centre) && weights[centre] >= weights[leaf] {
			offers = append(offers, offer{math.Float64bits(weights[leaf]), ids[leaf], math.Float64bits(weights[centre]), ids[centre]})
		}
	})
	return keepOffers(t, &p.Layout, offers)
})

// starsStep labels each vertex with the id of its centre.
var starsStep = dataflow.Define("stars", func(t *dataflow.Task, _ struct{}) struct{} {
	s, own := readShard(t), ownChannel.All(t)
	state := make([]membership, len(own))
	for i, v := range own {
		state[i] = inCluster(v.ID)
	}
	for m := range matchesChannel.Each(t) {
		i, _ := indexOf(own, m.Leaf)
		state[i] = inCluster(m.Centre)
	}
	share(t, s, stateChannel, state)
	return struct{}{}
})
