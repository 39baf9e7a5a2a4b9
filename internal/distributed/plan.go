package distributed

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/starling-graph/starling/algo"
	"github.com/starling-graph/starling/internal/distributed/dataflow"
	"github.com/starling-graph/starling/internal/objective"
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

func (p *plan) places() map[uint64]int32 {
	places := make(map[uint64]int32, len(p.Groups))
	for i, group := range p.Groups {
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

// planStep clusters the graph of the groups, and packs the clusters into parts. It reads the links twice.
var planStep = dataflow.Define("plan", func(t *dataflow.Task, p planParams) planSummary {
	nodes := nodesChannel.All(t)
	out, coarse := plan{}, &network{}
	for _, n := range nodes {
		out.Groups, coarse.keys = append(out.Groups, n.Group), append(coarse.keys, mix(n.Group))
		coarse.sums, coarse.payers = append(coarse.sums, n.sums), append(coarse.payers, n.Size)
	}
	places, cells := out.places(), newForest(len(nodes))
	for seam := range seamsChannel.Each(t) {
		cells.join(places[seam.U], places[seam.V])
	}
	components := readLinks(t, &p, coarse, places, slices.Clone(cells))
	t.Hold(len(coarse.links))

	// A cell's Inside has its seams already, and bundles take no part.
	unitOf, count := cells.numbered()
	mergeable := *coarse
	mergeable.links = slices.DeleteFunc(slices.Clone(coarse.links), func(l link) bool {
		return unitOf[l.A] == unitOf[l.B] || nodes[l.A].Cluster == mixed || nodes[l.B].Cluster == mixed
	})
	units := mergeable.contract(unitOf, count)
	summary := planSummary{Goal: p.Goal, Totals: p.Census.Totals}
	for i, n := range nodes {
		if isCell(n.Group) && cells[i] == int32(i) {
			summary.Totals = summary.Totals.Plus(p.Goal.sums(units.sums[unitOf[i]]).Totals())
		}
	}
	g := &summary.Goal
	if g.Options.Objective == algo.Balanced || g.Options.Objective == algo.Modularity {
		g.Options.TotalWeight = totalWeight(components, p.Census.Components)
	}
	g.setToll(summary.Totals)
	merged := units.merge(t, g)

	out.Merged = make([]int32, len(nodes))
	clusters := units.contract(merged, int(slices.Max(merged))+1).sums
	numbers := out.putSpanningFirst(clusters, nodes, func(node int) int32 { return merged[unitOf[node]] }, int64(p.Layout.MaxEdges))
	for i, n := range nodes {
		out.Merged[i] = numbers[merged[unitOf[i]]]
		if n.Cluster == mixed {
			out.Merged[i] = noCluster
		}
	}
	summary.Totals = p.Census.InBundles
	for i, n := range nodes {
		if n.Cluster == mixed {
			out.Clusters[numbers[merged[unitOf[i]]]] = sums{}
		}
	}
	for _, s := range out.Clusters {
		summary.Totals = summary.Totals.Plus(g.sums(s).Totals())
	}
	summary.Parts = out.pack(coarse, &p)
	planChannel.Send(t, dataflow.Everyone, out)
	return summary
})

// merge clusters the nodes, and settles λ in g if that is open.
func (n *network) merge(t *dataflow.Task, g *goal) []int32 {
	alone := []int32(newForest(len(n.sums)))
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

// strength is the share of its lighter end that a link holds, made a little uneven so that few tie.
func (n *network) strength(l link, salt uint64) float64 {
	const noise = 0.1
	return l.Weight / min(n.sums[l.A].Volume, n.sums[l.B].Volume) * (1 + noise*fraction(pairHash(n.keys[l.A], n.keys[l.B]+salt)))
}

// readLinks gives the network the strongest links that fit. The nodes keep their volumes, so a link
// that is left out can only hide a gain. It returns the connected components, given the cells' clusters.
func readLinks(t *dataflow.Task, p *planParams, n *network, places map[uint64]int32, connected forest) []sums {
	const classBits = 44 // leaves a float's exponent and 8 bits
	class := func(l link) uint64 { return math.Float64bits(n.strength(l, p.Salt)) >> classBits }
	counts, linked := map[uint64]int{}, make([]float64, len(n.sums))
	clusters := slices.Clone(connected)
	for e := range linksChannel.Each(t) {
		l := link{places[e.U], places[e.V], e.Weight}
		counts[class(l)]++
		connected.join(l.A, l.B)
		if clusters.root(l.A) != clusters.root(l.B) {
			linked[l.A] += l.Weight
		}
	}
	room, weakest := p.Layout.MaxEdges, uint64(0)
	for _, c := range slices.Backward(slices.Sorted(maps.Keys(counts))) {
		weakest = c
		if counts[c] >= room {
			break
		}
		room -= counts[c]
	}
	for e := range linksChannel.Each(t) {
		l := link{places[e.U], places[e.V], e.Weight}
		switch c := class(l); {
		case c > weakest:
			n.links = append(n.links, l)
		case c == weakest && room > 0:
			n.links = append(n.links, l)
			room--
		}
	}
	componentOf, count := connected.numbered()
	components := make([]sums, count)
	for v, s := range n.sums {
		s.Inside += linked[v]
		components[componentOf[v]].add(s)
	}
	return components
}

// totalWeight is the m of package objective, from the components that a plan sees and those within
// bundles. The ones that lack some of their edges are taken for pieces of one.
func totalWeight(seen []sums, bundled map[int64]componentClass) float64 {
	classes := census{Components: maps.Clone(bundled)}
	var open sums
	for _, s := range seen {
		if s.closed() {
			classes.addComponents(s.Size, componentClass{s.Volume / 2, s.Volume / 2})
		} else {
			open.add(s)
		}
	}
	classes.addComponents(open.Size, componentClass{open.Volume / 2, open.Volume / 2})
	sizes := slices.Sorted(maps.Keys(classes.Components))
	largest := int(sizes[len(sizes)-1])
	var tiny, rest, heaviest float64
	for _, size := range sizes {
		class := classes.Components[size]
		heaviest = max(heaviest, class.Heaviest)
		if objective.Tiny(int(size), largest) {
			tiny += class.Weight
		} else {
			rest += class.Weight
		}
	}
	all := objective.TotalWeight([]objective.Component{{Vertices: largest, Weight: rest}, {Vertices: 1, Weight: tiny}})
	if all == rest+tiny {
		return all
	}
	return cmp.Or(max(rest, heaviest), tiny)
}
