package distributed

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/starling-graph/starling/algo"
	"github.com/starling-graph/starling/internal/distributed/dataflow"
	"github.com/starling-graph/starling/internal/objective"
	"github.com/starling-graph/starling/internal/unionfind"
)

// A groupGraph is what one process holds of a survey: all groups, and the strongest links.
type groupGraph struct {
	*network
	nodes  []node
	labels []uint64
	// The units are what can be merged: the groups, with the connected cells of a cluster as one.
	units  *network
	unitOf []int32
	goal   goal // with m and the toll
}

// readGroups reads the nodes, the seams, and the links twice.
func readGroups(t *dataflow.Task, p *planParams) *groupGraph {
	g := &groupGraph{network: &network{}, nodes: nodesChannel.All(t), goal: p.Goal}
	for _, n := range g.nodes {
		g.labels, g.keys = append(g.labels, n.Group), append(g.keys, mix(n.Group))
		g.sums, g.payers = append(g.sums, n.sums), append(g.payers, n.Size)
	}
	places, cells := placesOf(g.labels), unionfind.New(len(g.nodes))
	for seam := range seamsChannel.Each(t) {
		cells.Join(places[seam.U], places[seam.V])
	}
	components := readLinks(t, p, g.network, places, slices.Clone(cells))
	t.Hold(len(g.links))

	var count int
	g.unitOf, count = cells.Numbered()
	mergeable := *g.network
	mergeable.links = slices.DeleteFunc(slices.Clone(g.links), func(l link) bool {
		// A cell's Inside has its seams already, and bundles take no part.
		return g.unitOf[l.A] == g.unitOf[l.B] || g.nodes[l.A].Cluster == mixed || g.nodes[l.B].Cluster == mixed
	})
	g.units = mergeable.contract(g.unitOf, count)

	totals := p.Census.Totals
	for i, n := range g.nodes {
		if isCell(n.Group) && cells[i] == int32(i) {
			totals = totals.Plus(g.goal.sums(g.units.sums[g.unitOf[i]]).Totals())
		}
	}
	if o := &g.goal.Options; o.Objective == algo.Balanced || o.Objective == algo.Modularity {
		o.TotalWeight = totalWeight(components, p.Census.Components)
	}
	g.goal.setToll(totals)
	return g
}

// strength is the share of its lighter end that a link holds, made a little uneven so that few tie.
func (n *network) strength(l link, salt uint64) float64 {
	const noise = 0.1
	return l.Weight / min(n.sums[l.A].Volume, n.sums[l.B].Volume) * (1 + noise*fraction(pairHash(n.keys[l.A], n.keys[l.B]+salt)))
}

// readLinks gives the network the strongest links that fit. The nodes keep their volumes, so a link
// that is left out can only hide a gain. It returns the connected components, given the cells' clusters.
func readLinks(t *dataflow.Task, p *planParams, n *network, places map[uint64]int32, connected unionfind.Forest) []sums {
	const classBits = 44 // leaves a float's exponent and 8 bits
	class := func(l link) uint64 { return math.Float64bits(n.strength(l, p.Salt)) >> classBits }
	counts, linked := map[uint64]int{}, make([]float64, len(n.sums))
	clusters := slices.Clone(connected)
	for e := range linksChannel.Each(t) {
		l := link{places[e.U], places[e.V], e.Weight}
		counts[class(l)]++
		connected.Join(l.A, l.B)
		if clusters.Root(l.A) != clusters.Root(l.B) {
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
	componentOf, count := connected.Numbered()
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
