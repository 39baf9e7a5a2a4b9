package distributed

import (
	"cmp"
	"slices"

	"github.com/starling-graph/starling/internal/distributed/dataflow"
	"github.com/starling-graph/starling/internal/objective"
	"github.com/starling-graph/starling/internal/unionfind"
)

// sums describe a set of vertices.
type sums struct {
	Inside, Volume float64
	Size, Load     int64
}

func (s *sums) add(other sums) {
	*s = sums{s.Inside + other.Inside, s.Volume + other.Volume, s.Size + other.Size, s.Load + other.Load}
}

// closed reports whether no edge leaves the set.
func (s sums) closed() bool { return s.Volume-2*s.Inside <= 1e-9*s.Volume }

// A node is a group with its sums. A cell's Inside also has some of the edges to other cells of its
// cluster, so that each of those counts once. A bundle's Cluster is mixed.
type node struct {
	membership
	sums
}

// mixed is the cluster of a bundle.
const mixed = ^uint64(0)

// A census counts the groups, and measures the clusters other than the spanning ones.
type census struct {
	Groups            int
	Totals, InBundles objective.Totals
	// Bundled is the volume in bundles, less that of whole components. Those are in Components, by size.
	Bundled    float64
	Components map[int64]componentClass
}

type componentClass struct{ Weight, Heaviest float64 }

func (c *census) addComponents(size int64, class componentClass) {
	if c.Components == nil {
		c.Components = map[int64]componentClass{}
	}
	known := c.Components[size]
	c.Components[size] = componentClass{known.Weight + class.Weight, max(known.Heaviest, class.Heaviest)}
}

// A survey is the graph of a state's groups, addressed to one process.
type survey struct {
	census
	nodes, seams, links dataflow.Input
}

func (j *Job) survey(state dataflow.Input) survey {
	g := &j.graph
	contracted := contractStep.Run(j.flow, g.Parts, g.layout, g.shards, g.own, state)
	out := reduceStep.Run(j.flow, g.Parts, reduceParams{g.layout, j.goal},
		contracted.Of(sharesChannel), contracted.Of(seamsChannel), contracted.Of(linksChannel))
	s := survey{nodes: out.Of(nodesChannel), seams: out.Of(seamsChannel), links: out.Of(linksChannel)}
	for _, part := range out.Summaries {
		s.Groups, s.Totals, s.Bundled = s.Groups+part.Groups, s.Totals.Plus(part.Totals), s.Bundled+part.Bundled
		s.InBundles = s.InBundles.Plus(part.InBundles)
		for size, class := range part.Components {
			s.addComponents(size, class)
		}
	}
	return s
}

// contractStep sends the shard's share of each cluster's sums to the owner of its group, and its edges
// between groups to the owners of their pairs. A seam is such an edge within a spanning cluster.
var contractStep = dataflow.Define("contract", func(t *dataflow.Task, l layout) struct{} {
	s, own, state := readShard(t), ownChannel.All(t), stateChannel.All(t)
	var shares table[membership, sums]
	for i, v := range own {
		shares.at(ownOf(s, state)[i]).add(sums{0, v.Degree, 1, v.Load})
	}
	var links, seams table[[2]uint64, float64]
	s.eachEdge(func(u, v int32, weight float64) {
		a, b, between := state[u], state[v], &links
		if a.Cluster == b.Cluster {
			shares.at(a).Inside += weight
			between = &seams
		}
		if a.Group != b.Group {
			*between.at([2]uint64{min(a.Group, b.Group), max(a.Group, b.Group)}) += weight
		}
	})
	for i, m := range shares.keys {
		sharesChannel.Send(t, l.ownerOfLabel(m.Group), node{m, shares.values[i]})
	}
	send := func(channel dataflow.Records[edge], pairs *table[[2]uint64, float64]) {
		for i, pair := range pairs.keys {
			channel.Send(t, l.owner(pairHash(pair[0], pair[1])), edge{pair[0], pair[1], pairs.values[i]})
		}
	}
	send(seamsChannel, &seams)
	send(linksChannel, &links)
	return struct{}{}
})

type reduceParams struct {
	Layout layout
	Goal   goal
}

// reduceStep adds up what contractStep sent. It passes on the nodes, seams enough to connect the same
// cells, and the heaviest links.
var reduceStep = dataflow.Define("reduce", func(t *dataflow.Task, p reduceParams) census {
	c := reduceNodes(t, &p.Goal)
	var pairs table[[2]uint64, float64]
	add := func(e edge) {
		if len(pairs.keys) < p.Layout.MaxEdges { // twice what a part gets on average
			*pairs.at([2]uint64{e.U, e.V}) += e.Weight
		}
	}
	var cells table[uint64, struct{}]
	var connected unionfind.Forest
	for e := range seamsChannel.Each(t) {
		add(e)
		a, b := cells.place(e.U), cells.place(e.V)
		for len(connected) < len(cells.keys) {
			connected = append(connected, int32(len(connected)))
		}
		if connected.Join(a, b) {
			seamsChannel.Send(t, 0, edge{U: e.U, V: e.V})
		}
	}
	for e := range linksChannel.Each(t) {
		add(e)
	}
	t.Hold(len(pairs.keys))
	links := make([]edge, len(pairs.keys))
	for i, pair := range pairs.keys {
		links[i] = edge{pair[0], pair[1], pairs.values[i]}
	}
	// The plan keeps a quarter of these, and knows better which.
	quota := ceilDiv(4*p.Layout.MaxEdges, p.Layout.Parts)
	if len(links) > quota {
		slices.SortFunc(links, func(a, b edge) int {
			return cmp.Or(cmp.Compare(b.Weight, a.Weight), cmp.Compare(mix(a.U^a.V<<1), mix(b.U^b.V<<1)))
		})
	}
	linksChannel.Send(t, 0, links[:min(quota, len(links))]...)
	return c
})

func reduceNodes(t *dataflow.Task, g *goal) (c census) {
	var shares table[membership, sums]
	for share := range sharesChannel.Each(t) {
		shares.at(share.membership).add(share.sums)
	}
	var nodes table[uint64, node]
	for i, m := range shares.keys {
		n := nodes.at(m.Group)
		if n.Size > 0 {
			m.Cluster = mixed
		}
		n.membership = m
		n.add(shares.values[i])
	}
	for i, m := range shares.keys {
		s := shares.values[i]
		if !isCell(m.Group) {
			c.Totals = c.Totals.Plus(g.sums(s).Totals())
		}
		if nodes.at(m.Group).Cluster != mixed {
			continue
		}
		c.InBundles = c.InBundles.Plus(g.sums(s).Totals())
		switch {
		case s.closed():
			c.addComponents(s.Size, componentClass{s.Inside, s.Inside})
			nodes.at(m.Group).add(sums{-s.Inside, -s.Volume, -s.Size, 0})
		default:
			c.Bundled += s.Volume
		}
	}
	c.Groups = len(nodes.keys)
	nodesChannel.Send(t, 0, nodes.values...)
	return c
}
