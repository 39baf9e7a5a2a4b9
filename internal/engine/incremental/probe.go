package incremental

import (
	"math/bits"
	"slices"

	"github.com/starling-graph/starling/snapshot"
)

// Most groups that have reason to leave a cluster are a few vertices of low degree, next to the change
// that gave them the reason. A probe finds those at once, and at a cost that does not depend on the cluster's size.
const (
	// maxProbe is the most edge ends of a probe's group.
	maxProbe = 64
	// maxProbeStart is the most edges of the vertex at which it starts.
	maxProbeStart = 1<<startClasses - 1
	startClasses  = 5
	// minHold is the share of a vertex's edge weight that must lead into the group for it to be added.
	minHold = 0.25
)

// probes holds the occasions for a probe, and the scratch space for one.
type probes struct {
	edges  []snapshot.EdgeChange // since the last Improve
	starts []int32
	causes []snapshot.EdgeChange   // by start
	pacers [startClasses + 1]pacer // by the power of two of the start's edges

	group    []move
	frontier []frontierVertex
	outer    []link // from the group to other clusters
}

// A frontierVertex is a member of the cluster that has edges into the group.
type frontierVertex struct {
	vertex, ends int32
	link, degree float64
}

// strains reports whether an edge has become less of a tie within a cluster, or more of one between two.
func (c *Clustering) strains(e snapshot.EdgeChange) bool {
	return (c.labels[e.U] == c.labels[e.V]) == (e.New < e.Old)
}

func (p *probes) pacerOf(ends int32) *pacer { return &p.pacers[bits.Len32(uint32(ends))] }

// listStarts chooses among the ends of the edges that strain.
func (c *Clustering) listStarts() {
	p := &c.probes
	p.starts, p.causes = p.starts[:0], p.causes[:0]
	for _, e := range p.edges {
		if !c.strains(e) {
			continue
		}
		// The end in the smaller cluster goes first, and often leaves the other nothing to do.
		if c.Size(c.labels[e.V]) < c.Size(c.labels[e.U]) {
			e.U, e.V = e.V, e.U
		}
		for _, v := range [...]int32{e.U, e.V} {
			if ends := c.vertices[v].ends; ends > 0 && ends <= maxProbeStart && p.pacerOf(ends).take(probeTariff) {
				p.starts, p.causes = append(p.starts, v), append(p.causes, e)
			}
		}
	}
	p.edges = p.edges[:0]
}

// probeStrained tries the best group around each start, while the budget and the allowance of moves last.
func (c *Clustering) probeStrained(limit int) {
	p := &c.probes
	c.listStarts()
	for i, fetched := 0, 0; i < len(p.starts) && c.work < limit && c.mayMoveGroups(); i++ {
		fetched = c.lookAhead(p.starts, i, fetched)
		if v := p.starts[i]; c.strains(p.causes[i]) {
			o, start := outcome{visitToll: c.visitToll(&c.clusters[c.labels[v]])}, c.work
			if moves := c.probe(v); len(moves) > 0 {
				o.gain = c.tryGroup(moves)
			}
			o.visits = c.work - start
			p.pacerOf(c.vertices[v].ends).record(probeTariff, o)
		}
	}
}

// probe grows a group from v, always by the member of its cluster that the group holds most firmly.
// It returns the moves of the stage that has most to gain by leaving, if any has.
func (c *Clustering) probe(v int32) []move {
	p, label := &c.probes, c.labels[v]
	p.group, p.frontier, p.outer = p.group[:0], p.frontier[:0], p.outer[:0]
	group, room := part{home: label}, int32(maxProbe)
	var best candidate
	for next, ok := (frontierVertex{vertex: v, ends: c.vertices[v].ends}), true; ok; next, ok = p.takeFirmest(room) {
		room -= next.ends
		member := c.part(next.vertex)
		group.Sums = group.Plus(member.Sums, next.link)
		if member.home == label {
			group.payers++
		}
		p.add(c, next.vertex)
		if group.Size == 1 {
			continue // it has been reconsidered alone
		}
		p.gatherLinks(c, label)
		join, split := c.choices(&group, label)
		for _, ch := range [...]choice{join, split} {
			if ch.clear() && ch.value > best.value {
				best = candidate{size: group.Size, choice: ch}
			}
		}
	}
	for i := range best.size {
		p.group[i].label = best.label
	}
	return p.group[:best.size]
}

// add puts v in the group, and its neighbours in the cluster on the frontier.
func (p *probes) add(c *Clustering, v int32) {
	p.group = append(p.group, move{vertex: v})
	ids, w := c.neighbors(v)
	c.prefetchVertices(ids)
	for i, u := range ids {
		if c.labels[u] != c.labels[v] {
			p.outer = append(p.outer, link{c.labels[u], w.at(i)})
		} else if at := slices.IndexFunc(p.frontier, func(f frontierVertex) bool { return f.vertex == u }); at >= 0 {
			p.frontier[at].link += w.at(i)
		} else if !slices.Contains(p.group, move{vertex: u}) {
			p.frontier = append(p.frontier, frontierVertex{u, c.vertices[u].ends, w.at(i), c.degree(u)})
		}
	}
}

// gatherLinks puts the edges that leave the group in c.links.
func (p *probes) gatherLinks(c *Clustering, label int32) {
	for _, f := range p.frontier {
		c.links.add(label, f.link)
	}
	for _, l := range p.outer {
		c.links.add(l.to, l.weight)
	}
}

// takeFirmest removes from the frontier the vertex with the largest share of its edge weight in the group,
// of those that there is room for.
func (p *probes) takeFirmest(room int32) (firmest frontierVertex, ok bool) {
	at, hold := -1, minHold
	for i, f := range p.frontier {
		if f.ends <= room && f.link >= hold*f.degree {
			at, hold = i, f.link/f.degree
		}
	}
	if at < 0 {
		return firmest, false
	}
	firmest = p.frontier[at]
	p.frontier = slices.Delete(p.frontier, at, at+1)
	return firmest, true
}
