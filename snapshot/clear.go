package snapshot

import "slices"

// clear removes the edges of a table, or of a source, and reports whether there was any.
func (g *Graph) clear(scope scopeID, tally *Tally) bool {
	// Edges without a table are taken for this table's only while the source has had no other.
	alone := len(g.scopes.tables[g.scopes.tableless[scope]]) == 1
	var (
		tags     []tag
		edges    int
		doubtful bool
	)
	for t, n := range g.countByTag() {
		switch {
		case !g.scopes.covers(scope, undirected, t):
		case t.scope() == scope || !g.scopes.hasTable(scope) || alone:
			tags, edges = append(tags, t), edges+n
		default:
			doubtful = true
		}
	}
	if doubtful {
		tally.Unmatched++
	}
	if edges == g.plainEdges+g.parallel.size && g.worthDropping() {
		g.dropEdges()
		return true
	}
	slices.Sort(tags)
	for _, t := range tags {
		g.clearTag(t)
	}
	return edges > 0
}

// countByTag returns the number of edges of each tag that has any.
func (g *Graph) countByTag() map[tag]int {
	counts := map[tag]int{}
	for t, s := range g.parallel.shelves {
		counts[t] = s.edges
	}
	if g.plainEdges > 0 {
		counts[plainTag] = g.plainEdges
	}
	return counts
}

func (g *Graph) clearTag(t tag) {
	if t != plainTag {
		for _, page := range slices.Clone(g.parallel.shelves[t].pages) {
			for place := range page.places() {
				g.removeParallel(page.slot(place))
			}
		}
		return
	}
	var neighbors []int32
	for v := int32(0); g.plainEdges > 0; v++ {
		ids, _ := g.links.entries(v)
		neighbors = append(neighbors[:0], ids...)
		for _, u := range slices.Backward(neighbors) {
			if u > v {
				g.removePlain(pair{u, v})
			}
		}
	}
}

// worthDropping reports whether the edges are too many to list as changes, and enough to
// pay for a pass over all slots.
func (g *Graph) worthDropping() bool { return g.Edges() > max(minListedChanges, g.Slots()/16) }

// dropEdges removes every edge in one pass, and returns their number, parallel ones included.
func (g *Graph) dropEdges() int {
	if g.journal != nil {
		for p := range g.allPlain() {
			g.journal.delete(plainKey(p))
		}
		for page, place := range g.parallel.all() {
			g.journal.delete(parallelKey(page.slot(place), page.tag))
		}
	}
	dropped, old := g.plainEdges+g.parallel.size, g.links
	g.links = adjacency{}
	g.links.resize(len(g.keys))
	g.checksum = 0
	for v := range int32(len(g.keys)) {
		if old.length(v) > 0 {
			g.markIsolated(v)
		}
		g.checksum += vertexHash(g.keys[v], g.VertexWeight(v))
	}
	g.parallel, g.plainEdges, g.plainWeights = newParallels(g.window != nil), 0, map[pair]float64{}
	if g.window != nil {
		g.window = newWindow(len(g.keys))
	}
	g.ForgetChanges()
	return dropped
}
