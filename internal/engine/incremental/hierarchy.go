package incremental

import (
	"math"

	"github.com/starling-graph/starling/internal/objective"
)

// A hierarchy groups the members of one cluster, level by level. It holds one level at a time,
// but the members of every earlier group stay in a row in chain.
type hierarchy struct {
	members []int32
	chain   []int32 // by index in members: the index of the next in its group

	level
	spare      level
	aggregates []aggregate
	near       accumulator // scratch: edge weight by aggregate
}

type level struct {
	groups []group
	inner  []link // to other groups
	outer  []link // to clusters, by label; the cluster's own stands for what a patch leaves out
}

type link struct {
	to     int32
	weight float64
}

type group struct {
	part
	first, last        int32 // in chain
	innerEnd, outerEnd int32
	aggregate, next    int32 // next is the aggregate's next group
}

// An aggregate is a group of the next level in the making.
type aggregate struct {
	objective.Sums
	groups int32
	first  int32 // of its groups
	number int32 // at the next level
}

func (l *level) reset() { l.groups, l.inner, l.outer = l.groups[:0], l.inner[:0], l.outer[:0] }

// add appends a group, whose inner links are in place and whose outer links are in the accumulator.
func (l *level) add(g group, outer *accumulator) {
	l.outer = drain(l.outer, outer)
	g.innerEnd, g.outerEnd = int32(len(l.inner)), int32(len(l.outer))
	l.groups = append(l.groups, g)
}

func drain(links []link, t *accumulator) []link {
	for _, key := range t.keys {
		links = append(links, link{key, t.weight[key]})
	}
	t.clear()
	return links
}

func (l *level) links(i int) (inner, outer []link) {
	var innerStart, outerStart int32
	if i > 0 {
		innerStart, outerStart = l.groups[i-1].innerEnd, l.groups[i-1].outerEnd
	}
	return l.inner[innerStart:l.groups[i].innerEnd], l.outer[outerStart:l.groups[i].outerEnd]
}

// start makes each member a group, breadth first from the last change, up to maxPatch edge ends.
// Meanwhile a member's index stands in for its label, so that each edge takes one read.
func (h *hierarchy) start(c *Clustering, label int32) {
	h.reset()
	h.members, h.chain = h.members[:0], h.chain[:0]
	cl, room := &c.clusters[label], int32(maxPatch)
	admit := func(v int32) bool {
		if cl.ends > maxPatch {
			if c.vertices[v].ends > room {
				return false
			}
			room -= c.vertices[v].ends
		}
		c.labels[v] = firstIndex - int32(len(h.members))
		h.members, h.chain = append(h.members, v), append(h.chain, None)
		return true
	}
	if c.labels[cl.lastChurn] != label || !admit(cl.lastChurn) {
		admit(cl.first)
	}
	for i, fetched := int32(0), 0; int(i) < len(h.members); i++ {
		fetched = c.lookAhead(h.members, int(i), fetched)
		ids, w := c.neighbors(h.members[i])
		for j, u := range ids {
			if c.labels[u] <= firstIndex || c.labels[u] == label && admit(u) {
				h.inner = append(h.inner, link{firstIndex - c.labels[u], w.at(j)})
			} else {
				c.links.add(c.labels[u], w.at(j))
			}
		}
		p := c.part(h.members[i])
		if p.home != label {
			p.home, p.payers = label, 0
		}
		h.add(group{part: p, first: i, last: i}, &c.links)
	}
	for _, v := range h.members {
		c.labels[v] = label
	}
}

// firstIndex stands for index 0 in place of a label. The others go down from there.
const firstIndex = None - 1

// gatherLinks puts the edges that leave a group in c.links.
func (h *hierarchy) gatherLinks(c *Clustering, i int, label int32) {
	inner, outer := h.links(i)
	for _, l := range inner {
		c.links.add(label, l.weight)
	}
	for _, l := range outer {
		c.links.add(l.to, l.weight)
	}
}

// coarsen goes up one level, which about halves the groups or better. It reports false at the top.
func (h *hierarchy) coarsen(c *Clustering, communities bool) bool {
	if len(h.inner) == 0 {
		return false
	}
	c.work += 2*len(h.inner) + len(h.outer)
	h.aggregateGroups(communities)
	h.numberAggregates()
	h.spare.reset()
	for i := range h.aggregates {
		if h.aggregates[i].groups > 0 {
			h.contract(c, &h.aggregates[i])
		}
	}
	h.level, h.spare = h.spare, h.level
	return true
}

// aggregateGroups has each group that is still alone join the aggregate whose association it raises most,
// and then has all choose again. That finds small, tight groups. To find communities instead,
// the second choice is by modularity within the cluster.
func (h *hierarchy) aggregateGroups(communities bool) {
	h.near.fit(len(h.groups))
	h.aggregates = h.aggregates[:0]
	var weight, links float64
	for i := range h.groups {
		g := &h.groups[i]
		g.aggregate, weight = int32(i), weight+g.Weight
		h.aggregates = append(h.aggregates, aggregate{Sums: g.Sums, groups: 1, first: None})
	}
	fit := func(g *group, t *aggregate, link float64) float64 {
		return t.Plus(g.Sums, link).Association() - t.Association()
	}
	// Backwards, the outskirts of the search choose before its hubs do.
	for i := len(h.groups) - 1; i >= 0; i-- {
		if h.aggregates[h.groups[i].aggregate].groups == 1 {
			h.reassign(i, fit)
		}
	}
	if communities {
		for _, l := range h.inner {
			links += l.weight
		}
		fit = func(g *group, t *aggregate, link float64) float64 {
			return link - links*(g.Weight/weight)*(t.Weight/weight)
		}
	}
	for i := range h.groups {
		h.reassign(i, fit)
	}
}

// reassign puts a group in the neighbouring aggregate that it fits best.
func (h *hierarchy) reassign(i int, fit func(g *group, t *aggregate, link float64) float64) {
	g := &h.groups[i]
	inner, _ := h.links(i)
	for _, l := range inner {
		h.near.add(h.groups[l.to].aggregate, l.weight)
	}
	t := &h.aggregates[g.aggregate]
	t.Sums, t.groups = t.Minus(g.Sums, h.near.weight[g.aggregate]), t.groups-1
	best := math.Inf(-1)
	for _, key := range h.near.keys {
		if value := fit(g, &h.aggregates[key], h.near.weight[key]); value > best {
			g.aggregate, best = key, value
		}
	}
	t = &h.aggregates[g.aggregate]
	t.Sums, t.groups = t.Plus(g.Sums, h.near.weight[g.aggregate]), t.groups+1
	h.near.clear()
}

// numberAggregates lists the groups of each aggregate, and numbers the aggregates that have any.
func (h *hierarchy) numberAggregates() {
	for i := range h.groups {
		g := &h.groups[i]
		g.next, h.aggregates[g.aggregate].first = h.aggregates[g.aggregate].first, int32(i)
	}
	count := int32(0)
	for i := range h.aggregates {
		if h.aggregates[i].groups > 0 {
			h.aggregates[i].number = count
			count++
		}
	}
}

// contract adds an aggregate to the next level as one group.
func (h *hierarchy) contract(c *Clustering, t *aggregate) {
	whole := h.groups[t.first]
	whole.Sums = t.Sums
	for i := t.first; i != None; i = h.groups[i].next {
		if g := &h.groups[i]; i != t.first {
			whole.payers += g.payers
			h.chain[whole.last], whole.last = g.first, g.last
		}
		inner, outer := h.links(int(i))
		for _, l := range inner {
			if other := h.groups[l.to].aggregate; other != whole.aggregate {
				h.near.add(h.aggregates[other].number, l.weight)
			}
		}
		for _, l := range outer {
			c.links.add(l.to, l.weight)
		}
	}
	h.spare.inner = drain(h.spare.inner, &h.near)
	h.spare.add(whole, &c.links)
}
