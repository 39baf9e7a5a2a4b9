package distributed

import (
	"slices"

	"github.com/starling-graph/starling/internal/distributed/dataflow"
	"github.com/starling-graph/starling/internal/objective"
	"github.com/starling-graph/starling/internal/unionfind"
)

// A plan says, by group, what cluster its vertices are in and which part refines them.
type plan struct {
	Groups []uint64
	// Merged is the group's cluster, which is connected if the groups are. It is noCluster for a bundle,
	// whose clusters stay as they are.
	Merged []int32
	// A group goes to one of Spread parts from First on. Only one that is too large has more than one.
	First, Spread []int32
	// Clusters are those of Merged. The first few are Spanning: too large for a part.
	Clusters []sums
	Spanning int32
}

const noCluster = -1

func placesOf(groups []uint64) map[uint64]int32 {
	places := make(map[uint64]int32, len(groups))
	for i, group := range groups {
		places[group] = int32(i)
	}
	return places
}

// labelOf returns a vertex's cluster, given what a plan says of its group.
func labelOf(m membership, planned int32) uint64 {
	if planned == noCluster {
		return m.Cluster
	}
	return planLabels | uint64(planned)
}

type planParams struct {
	Layout layout
	Goal   goal
	Census census
	Salt   uint64
	// Room is the share of a part that the plan may fill.
	Room float64
}

type planSummary struct {
	Goal   goal             // with m, λ and the toll
	Totals objective.Totals // of the merged clusters, but for the links that were left out
	Parts  int
}

// planStep clusters the graph of the groups, and packs the clusters into parts.
var planStep = dataflow.Define("plan", func(t *dataflow.Task, p planParams) planSummary {
	groups := readGroups(t, &p)
	g, units, unitOf := &groups.goal, groups.units, groups.unitOf
	merged := units.merge(t, g)

	out := plan{Groups: groups.labels, Merged: make([]int32, len(groups.nodes))}
	clusters := units.contract(merged, int(slices.Max(merged))+1).sums
	numbers := out.putSpanningFirst(clusters, groups.nodes, func(node int) int32 { return merged[unitOf[node]] }, int64(p.Layout.MaxEdges))
	for i, n := range groups.nodes {
		out.Merged[i] = numbers[merged[unitOf[i]]]
		if n.Cluster == mixed {
			out.Clusters[out.Merged[i]], out.Merged[i] = sums{}, noCluster
		}
	}
	summary := planSummary{Goal: *g, Totals: p.Census.InBundles, Parts: out.pack(groups.network, &p)}
	for _, s := range out.Clusters {
		summary.Totals = summary.Totals.Plus(g.sums(s).Totals())
	}
	planChannel.Send(t, dataflow.Everyone, out)
	return summary
})

// merge clusters the nodes, and settles λ in g if that is open.
func (n *network) merge(t *dataflow.Task, g *goal) []int32 {
	alone := []int32(unionfind.New(len(n.sums)))
	if g.Resumed {
		return n.refine(t.Context, g, alone)
	}
	labels, lambda := n.cluster(t.Context, g)
	g.settleLambda(lambda)
	if n.score(g, labels) < n.score(g, alone) {
		return n.refine(t.Context, g, alone)
	}
	return labels
}

// putSpanningFirst lists the clusters, first those above a load, and returns each cluster's new number.
func (p *plan) putSpanningFirst(clusters []sums, nodes []node, clusterOf func(node int) int32, load int64) []int32 {
	spans := make([]bool, len(clusters))
	for i, n := range nodes {
		spans[clusterOf(i)] = n.Cluster != mixed && clusters[clusterOf(i)].Load > load
	}
	numbers, next := make([]int32, len(clusters)), int32(0)
	for _, first := range [2]bool{true, false} {
		for i, s := range clusters {
			if spans[i] != first {
				continue
			}
			numbers[i] = next
			next++
			p.Clusters = append(p.Clusters, s)
			if first {
				p.Spanning++
			}
		}
	}
	return numbers
}

func (p *plan) spans(cluster int32) bool {
	return cluster != noCluster && cluster < p.Spanning
}
