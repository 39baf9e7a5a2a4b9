package snapshot

// minListedChanges is how many changes are listed however small the graph is.
const minListedChanges = 1 << 16

// Changes say how the graph differs from its state at the previous TakeChanges.
type Changes struct {
	// Edges are in the order in which they changed. A pair may recur.
	Edges []EdgeChange
	// Reweighted are the vertices whose given weight changed. A vertex may recur.
	Reweighted []int32
	// Wholesale says that anything may have changed, and the lists are empty: the graph was
	// just loaded or told to ForgetChanges, or they outnumbered both 65,536 and a quarter of the edges.
	Wholesale bool
}

// An EdgeChange gives the summed weight of a pair before and after. 0 means unlinked.
type EdgeChange struct {
	U, V     int32
	Old, New float64
}

// Changed reports whether TakeChanges has anything to tell.
func (g *Graph) Changed() bool { return g.changes.wholesale || g.changes.size() > 0 }

// TakeChanges returns the changes since its last call. The lists are the caller's.
func (g *Graph) TakeChanges() Changes { return g.changes.take().changes() }

// ForgetChanges stops the listing of changes until the next TakeChanges, which saves time and
// memory while nobody needs them.
func (g *Graph) ForgetChanges() { g.changes = changeLog{wholesale: true} }

// tracksChanges reports whether there is room to list one more change.
func (g *Graph) tracksChanges() bool {
	if g.changes.size() >= max(minListedChanges, g.links.edges/4) {
		g.ForgetChanges()
	}
	return !g.changes.wholesale
}

// Recycle frees the slots of vertices that have neither edges nor a given weight. Until then
// they keep their names and keys, so call it once the changes have been dealt with.
// It also gives back the memory of a graph that has shrunk.
func (g *Graph) Recycle() {
	for _, v := range g.isolated {
		g.markedIsolated[v] = false
		if g.links.length(v) == 0 && g.VertexWeight(v) == 1 {
			g.names.Release(v)
			g.keys[v] = 0
			g.journal.delete(vertexKey(v))
		}
	}
	g.isolated = trimmed(g.isolated, 0)
	g.names.Trim()
	g.resize(g.names.Slots())
	g.packParallels()
	g.links.dropSparePages()
	if g.window != nil {
		g.window.times.dropSparePages()
	}
}

// markIsolated remembers a vertex, if it has no edges, for Recycle and for its weight to expire.
func (g *Graph) markIsolated(v int32) {
	if g.links.length(v) > 0 {
		return
	}
	if !g.markedIsolated[v] {
		g.markedIsolated[v] = true
		g.isolated = append(g.isolated, v)
	}
	if g.weightTimes.enabled {
		g.renewWeight(v, g.applying)
	}
}
