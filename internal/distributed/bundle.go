package distributed

import (
	"cmp"
	"errors"
	"slices"

	"github.com/starling-graph/starling/internal/distributed/dataflow"
)

// maxGroups is how many groups a plan can have. Each part needs several, however small the parts are.
func (j *Job) maxGroups() int { return max(j.MaxEdges, 32*j.graph.Parts) }

type bundleParams struct {
	Layout layout
	Salt   uint64
	// Limit is the load up to which a bundle grows.
	Limit int64
}

// stays tosses a group's coin. Only those that stay are joined, so that no chain forms.
func (p *bundleParams) stays(group uint64) bool { return mix(group^p.Salt)&1 == 0 }

// bundle joins groups until a plan can have them all: clusters into bundles, and the cells of one
// cluster into larger cells. No vertex changes its cluster, but a cell that is cut off becomes one.
func (j *Job) bundle(state dataflow.Input, groups int) dataflow.Input {
	g := &j.graph
	p := bundleParams{Layout: g.layout, Limit: ceilDiv(8*g.Load, int64(j.maxGroups()))}
	for step := 0; groups > j.maxGroups(); step++ {
		const hopeless = 100 // each step is expected to take a good share off
		if step == hopeless {
			dataflow.Check(errors.New("the graph does not shrink to max_edges: raise it"))
		}
		p.Salt = j.salt()
		wishes := wishStep.Run(j.flow, g.Parts, p, g.shards, g.own, state).Of(wishesChannel)
		wishes = chooseStep.Run(j.flow, g.Parts, p, wishes).Of(wishesChannel)
		accepted := acceptStep.Run(j.flow, g.Parts, p, wishes)
		state = regroupStep.Run(j.flow, g.Parts, struct{}{}, g.shards, state, accepted.Of(regroupsChannel)).Of(stateChannel)
		groups = sum(accepted.Summaries)
		j.flow.KeepOnly(append(j.kept, state)...)
	}
	return state
}

// A wish is a group's to join a Target, to which edges of some Weight lead.
type wish struct {
	Group, Target uint64
	Weight        float64
	Load          int64
	// From is a part that has vertices of the group, or nobody.
	From int32
	// Open is 1 if the group has any neighbour that it may join.
	Open int32
}

const nobody = -1

// wishStep tells each group's owner the heaviest neighbour that this shard sees.
var wishStep = dataflow.Define("wish", func(t *dataflow.Task, p bundleParams) struct{} {
	s, own, state := readShard(t), ownChannel.All(t), stateChannel.All(t)
	labels, groupOf := groupsOf(state)
	wishes := make([]wish, len(labels))
	for i, v := range own {
		wishes[ownOf(s, groupOf)[i]].Load += v.Load
	}
	var weights table[[2]int32, float64]
	consider := func(u, v int32, weight float64) {
		a, b := state[u], state[v]
		if a.Group == b.Group || a.Cluster != b.Cluster && (isCell(a.Group) || isCell(b.Group)) {
			return
		}
		w := &wishes[groupOf[u]]
		w.Open = 1
		if p.stays(a.Group) || !p.stays(b.Group) {
			return
		}
		total := weights.at([2]int32{groupOf[u], groupOf[v]})
		*total += weight
		if *total > w.Weight {
			w.Target, w.Weight = b.Group, *total
		}
	}
	for i := range own {
		for v, weight := range s.row(i) {
			consider(s.first()+int32(i), v, weight)
			if s.Hub[v] {
				consider(v, s.first()+int32(i), weight)
			}
		}
	}
	for _, l := range s.HubLinks {
		consider(l.A, l.B, l.Weight)
		consider(l.B, l.A, l.Weight)
	}
	for i, w := range wishes {
		w.Group, w.From = labels[i], int32(t.Part)
		if w.Load > 0 || w.Open > 0 {
			wishesChannel.Send(t, p.Layout.ownerOfLabel(w.Group), w)
		}
	}
	return struct{}{}
})

// chooseStep settles each group's wish, and sends it to the owner of its target, once for each part that
// must hear the answer. A group that stays is its own target, and those without neighbours share one.
var chooseStep = dataflow.Define("choose", func(t *dataflow.Task, p bundleParams) struct{} {
	partial := wishesChannel.All(t)
	var groups table[uint64, wish]
	var weights table[[2]uint64, float64]
	for _, w := range partial {
		g, total := groups.at(w.Group), weights.at([2]uint64{w.Group, w.Target})
		g.Group, g.Load, g.Open = w.Group, g.Load+w.Load, g.Open|w.Open
		*total += w.Weight
		if *total > g.Weight {
			g.Target, g.Weight = w.Target, *total
		}
	}
	stays := func(g *wish) bool { return g.Load > p.Limit || g.Open > 0 && g.Weight == 0 }
	for _, g := range groups.values {
		if stays(&g) {
			wishesChannel.Send(t, t.Part, wish{Group: g.Group, Target: g.Group, Load: g.Load, From: nobody})
		}
	}
	for _, w := range partial {
		g, to := *groups.at(w.Group), t.Part
		if stays(&g) || w.Load == 0 {
			continue
		}
		g.From = w.From
		if g.Open == 0 {
			g.Target = mixed
		} else {
			to = p.Layout.ownerOfLabel(g.Target)
		}
		wishesChannel.Send(t, to, g)
	}
	return struct{}{}
})

// A regroup moves the vertices of one group to another.
type regroup struct{ From, To uint64 }

// acceptStep lets groups join their target while it has room, and makes bundles of the rest, which
// have that neighbour in common. It returns how many groups there are then.
var acceptStep = dataflow.Define("accept", func(t *dataflow.Task, p bundleParams) (groups int) {
	wishes := wishesChannel.All(t)
	slices.SortStableFunc(wishes, func(a, b wish) int {
		return cmp.Or(cmp.Compare(a.Target, b.Target), cmp.Compare(min(a.From, 0), min(b.From, 0)), cmp.Compare(a.Group, b.Group))
	})
	var label uint64
	var load int64
	for i, w := range wishes {
		joinsCell := w.Target != mixed && isCell(w.Target)
		switch {
		case i > 0 && w.Group == wishes[i-1].Group:
		case i > 0 && w.Target == wishes[i-1].Target && (joinsCell || load+w.Load <= p.Limit):
			load += w.Load
		default:
			label, load = w.Group, w.Load
			groups++
		}
		if !joinsCell {
			label &^= cellBit
		}
		if w.From != nobody {
			regroupsChannel.Send(t, int(w.From), regroup{w.Group, label})
		}
	}
	return groups
})

var regroupStep = dataflow.Define("regroup", func(t *dataflow.Task, _ struct{}) struct{} {
	s := readShard(t)
	state, moves := ownOf(s, stateChannel.All(t)), map[uint64]uint64{}
	for r := range regroupsChannel.Each(t) {
		moves[r.From] = r.To
	}
	for i, m := range state {
		to, moved := moves[m.Group]
		if !moved {
			continue
		}
		if isCell(m.Group) && !isCell(to) {
			state[i].Cluster = m.Group
		}
		state[i].Group = to
	}
	share(t, s, stateChannel, state)
	return struct{}{}
})
