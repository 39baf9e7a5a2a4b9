package snapshot

// clear removes every edge, and reports whether there was any.
func (g *Graph) clear() bool {
	had := g.Edges() > 0
	if g.worthDropping() {
		g.dropEdges()
	}
	for v := int32(0); g.Edges() > 0; v++ {
		g.isolate(v)
	}
	return had
}

// worthDropping reports whether the edges are too many to list as changes, and enough to
// pay for a pass over all slots.
func (g *Graph) worthDropping() bool { return g.Edges() > max(minListedChanges, g.Slots()/16) }

// dropEdges removes every edge in one pass, and returns their number, parallel ones included.
func (g *Graph) dropEdges() (dropped int) {
	old := g.links
	g.links = adjacency{}
	g.links.extend(g.Slots())
	g.checksum = 0
	for v := range int32(g.Slots()) {
		neighbors, _ := old.entries(v)
		for _, u := range neighbors {
			if p := (pair{v, u}); u < v && (!g.parallel.bundled(p) || g.parallel.plain[p] != 0) {
				g.journal.delete(plainKey(p))
				dropped++
			}
		}
		if len(neighbors) > 0 {
			g.markIsolated(v)
		}
		g.checksum += vertexHash(g.keys[v], g.VertexWeight(v))
	}
	for id := range int32(g.parallel.ids.Slots()) {
		if g.parallel.ids.Has(id) {
			g.journal.delete(parallelKey(id))
			dropped++
		}
	}
	g.parallel = newParallels()
	if g.window != nil {
		g.window = newWindow(g.Slots())
	}
	g.ForgetChanges()
	return dropped
}
