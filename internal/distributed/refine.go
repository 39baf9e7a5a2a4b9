package distributed

import (
	"cmp"
	"slices"

	"github.com/starling-graph/starling/algo"
	"github.com/starling-graph/starling/internal/distributed/dataflow"
	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/objective"
)

// A member is a vertex in the part that refines it.
type member struct {
	ID uint64
	membership
	Degree float64
	// Spanning is the number of its cluster in the plan if that is spanning, and otherwise noCluster.
	Spanning int32
	Pays     int32 // 1 if it has a previous cluster
}

func refinedLabel(part int, number int32) uint64 {
	return refinedLabels | uint64(part)<<32 | uint64(number)
}

// refinedIn returns the part that gave a label, or 0 if none did.
func refinedIn(label uint64) uint64 {
	if label&^cellBit>>60 != refinedLabels>>60 {
		return 0
	}
	return label << 4 >> 36
}

type shipParams struct {
	Layout layout
	Heavy  []uint64
	Salt   uint64
}

// A berth is where a plan puts a vertex. A heavy vertex of a spanning cluster goes to no part.
type berth struct {
	cluster        uint64
	part, spanning int32
}

// shipStep sends each part its members, the edges among them, and their ties: the edges to
// vertices of spanning clusters that are elsewhere. Without a plan, all goes to one part.
var shipStep = dataflow.Define("ship", func(t *dataflow.Task, p shipParams) struct{} {
	s, own, ids := readShard(t), ownChannel.All(t), idsChannel.All(t)
	state, priors, plan := stateChannel.All(t), priorsChannel.All(t), planChannel.Get(t)
	berths := p.berths(&plan, ids, state)
	for i, v := range own {
		b := ownOf(s, berths)[i]
		m := member{v.ID, membership{b.cluster, ownOf(s, state)[i].Group}, v.Degree, b.spanning, 0}
		if priors != nil && priors[i].Cluster != message.NoCluster {
			m.Pays = 1
		}
		if b.part == nobody {
			m.Group = cellBit | heavyLabels | uint64(t.Part)<<32 | uint64(i)
			placementsChannel.Send(t, t.Part, placement{v.ID, m.membership})
		} else {
			membersChannel.Send(t, int(b.part), m)
		}
	}
	tie := func(u, v int32, weight float64) {
		if berths[u].part != nobody && berths[v].spanning != noCluster {
			tiesChannel.Send(t, int(berths[u].part), edge{ids[u], uint64(berths[v].spanning), weight})
		}
	}
	s.eachEdge(func(u, v int32, weight float64) {
		if berths[u].part == berths[v].part && berths[u].part != nobody {
			edgesChannel.Send(t, int(berths[u].part), edge{ids[u], ids[v], weight})
			return
		}
		tie(u, v, weight)
		tie(v, u, weight)
	})
	return struct{}{}
})

func (p *shipParams) berths(plan *plan, ids []uint64, state []membership) []berth {
	berths, places := make([]berth, len(state)), placesOf(plan.Groups)
	for v, m := range state {
		if plan.Groups == nil {
			berths[v] = berth{m.Cluster, 0, noCluster}
			continue
		}
		i := places[m.Group]
		b, together := berth{labelOf(m, plan.Merged[i]), plan.First[i], noCluster}, m.Cluster
		if plan.spans(plan.Merged[i]) {
			b.spanning, together = plan.Merged[i], ids[v]
		}
		b.part += int32(ownerOf(mix(together+p.Salt), int(plan.Spread[i])))
		_, heavy := slices.BinarySearch(p.Heavy, ids[v])
		if heavy && b.spanning != noCluster {
			b.part = nobody
		}
		berths[v] = b
	}
	return berths
}

type refineParams struct {
	Layout layout
	Goal   goal
	// Afresh tries a run from scratch too, by which a part also chooses λ if that is open.
	Afresh bool
	// Whole says that the part is the whole graph.
	Whole bool
}

type refineSummary struct {
	Groups int
	Volume float64
	// The λ and m that were used.
	Lambda, TotalWeight float64
}

// A part is the network of its members, and after them of an anchor for each spanning cluster that they
// are tied to. An anchor stands for all of its cluster that is elsewhere.
type part struct {
	network
	members []member
	anchors []int32 // the numbers of their clusters
	start   []int32
}

// refineStep improves a part. Each gain there is a gain of the whole graph, except that several parts
// may change one spanning cluster at once.
var refineStep = dataflow.Define("refine", func(t *dataflow.Task, p refineParams) refineSummary {
	part, g := readPart(t), &p.Goal
	t.Hold(len(part.links))
	if len(part.members) == 0 {
		return refineSummary{}
	}
	var labels []int32
	switch {
	case p.Whole:
		labels = part.clusterWhole(t, g)
	case p.Afresh:
		labels, g.Options.Lambda = part.cluster(t.Context, g)
		refined := part.refine(t.Context, g, part.start)
		if part.score(g, refined) >= part.score(g, labels) {
			labels = refined
		}
	default:
		labels = part.refine(t.Context, g, part.start)
	}
	summary := refineSummary{Groups: part.place(t, &p.Layout, labels), Lambda: g.Options.Lambda, TotalWeight: g.Options.TotalWeight}
	for _, m := range part.members {
		summary.Volume += m.Degree
	}
	return summary
})

// clusterWhole gives the clusters of one process, or goes on from the previous ones at its λ and m.
func (p *part) clusterWhole(t *dataflow.Task, g *goal) []int32 {
	r, err := algo.Cluster(t.Context, p.graph(), g.Options)
	dataflow.Check(err)
	g.Options.TotalWeight = r.TotalWeight
	g.settleLambda(r.Lambda)
	if !g.Resumed {
		return r.Cluster
	}
	g.setToll(objective.Total(p.sumsOf(g, r.Cluster)))
	return p.refine(t.Context, g, p.start)
}

func readPart(t *dataflow.Task) *part {
	p := &part{members: membersChannel.All(t)}
	slices.SortFunc(p.members, func(a, b member) int { return cmp.Compare(a.ID, b.ID) })
	numbers := make(map[uint64]int32, len(p.members))
	var clusters table[uint64, struct{}]
	add := func(key, cluster uint64, s sums, payers int64) {
		p.keys, p.sums, p.payers = append(p.keys, key), append(p.sums, s), append(p.payers, payers)
		p.start = append(p.start, clusters.place(cluster))
	}
	for v, m := range p.members {
		numbers[m.ID] = int32(v)
		add(m.ID, m.Cluster, sums{Volume: m.Degree, Size: 1}, int64(m.Pays))
	}
	for e := range edgesChannel.Each(t) {
		p.links = append(p.links, link{numbers[e.U], numbers[e.V], e.Weight})
	}
	var anchors table[int32, struct{}]
	var ties table[[2]int32, float64]
	for e := range tiesChannel.Each(t) {
		*ties.at([2]int32{numbers[e.U], int32(len(p.members)) + anchors.place(int32(e.V))}) += e.Weight
	}
	for i, ends := range ties.keys {
		p.links = append(p.links, link{ends[0], ends[1], ties.values[i]})
	}

	p.anchors = anchors.keys
	plan := planChannel.Get(t)
	anchorOf := map[int32]int32{} // by label in start
	for _, number := range p.anchors {
		s := plan.Clusters[number]
		add(mix(uint64(number)), labelOf(membership{}, number), s, s.Size)
		anchorOf[p.start[len(p.start)-1]] = int32(len(p.start) - 1)
	}
	for v, m := range p.members {
		anchor, anchored := anchorOf[p.start[v]]
		if anchored {
			p.sums[anchor].add(sums{Volume: -m.Degree, Size: -1})
		}
	}
	for _, l := range p.links {
		anchor, anchored := anchorOf[p.start[l.A]]
		if anchored && p.start[l.A] == p.start[l.B] {
			p.sums[anchor].Inside -= l.Weight
		}
	}
	return p
}

// place tells the owners where the members are now, and returns how many groups these make. A cluster
// with an anchor is that spanning cluster, whose cells here lie within the groups that came.
func (p *part) place(t *dataflow.Task, l *layout, labels []int32) (groups int) {
	members := int32(len(p.members))
	spanningOf := map[int32]int32{} // by label: the first of its anchors' clusters
	stays := map[[2]int32]bool{}    // by label and spanning cluster
	for i, number := range slices.Backward(p.anchors) {
		label := labels[int(members)+i]
		spanningOf[label], stays[[2]int32{label, number}] = number, true
	}
	spanning := slices.Repeat([]int32{noCluster}, len(p.members))
	for v, m := range p.members {
		number, anchored := spanningOf[labels[v]]
		switch {
		case stays[[2]int32{labels[v], m.Spanning}]:
			spanning[v] = m.Spanning
		case anchored:
			spanning[v] = number
		}
	}
	pieces, count := p.components(func(a, b int32) bool {
		return max(a, b) < members && labels[a] == labels[b] && spanning[a] == spanning[b] &&
			(spanning[a] == noCluster || p.members[a].Group == p.members[b].Group)
	})
	for v, m := range p.members {
		next := inCluster(refinedLabel(t.Part, pieces[v]))
		if spanning[v] != noCluster {
			next = membership{labelOf(next, spanning[v]), next.Group | cellBit}
		}
		placementsChannel.Send(t, l.owner(m.ID), placement{m.ID, next})
	}
	return count - len(p.anchors)
}
