package snapshot

import "github.com/cespare/xxhash/v2"

// slotOf returns the slot of a name, or none.
func (g *Graph) slotOf(name string) int32 {
	v, _ := g.names.Lookup(name)
	return v
}

// internVertex returns v if it is a slot, and otherwise gives the name one.
func (g *Graph) internVertex(v int32, name string) int32 {
	if v >= 0 {
		return v
	}
	v, _ = g.names.Intern(name)
	if int(v) >= len(g.keys) {
		g.resize(int(v) + 1)
	}
	g.keys[v] = xxhash.Sum64String(name)
	g.journal.putVertex(v, name, 1)
	return v
}

// resize sets the length of the arrays by slot. Any slots that go must be free.
func (g *Graph) resize(n int) {
	if n < len(g.keys) {
		g.keys, g.markedIsolated = trimmed(g.keys, n), trimmed(g.markedIsolated, n)
		g.vertexWeights, g.links.degrees = trimmed(g.vertexWeights, n), trimmed(g.links.degrees, n)
		g.weightTimes.times, g.weightTimes.due.place = trimmed(g.weightTimes.times, n), trimmed(g.weightTimes.due.place, n)
	}
	g.keys, g.markedIsolated = extended(g.keys, n), extended(g.markedIsolated, n)
	g.slots = max(g.slots, n)
	g.links.resize(n)
	if g.window != nil {
		g.window.times.resize(n)
		g.window.vertices.place = trimmed(g.window.vertices.place, n)
	}
}

func (g *Graph) removeVertex(v int32) bool {
	linked := g.links.length(v) > 0
	g.isolate(v)
	return g.weigh(v, 1) || linked
}

// weigh sets a vertex's weight. A weight of 1 is the same as none.
func (g *Graph) weigh(v int32, weight float64) bool {
	changed := g.VertexWeight(v) != weight
	if changed {
		g.setVertexWeight(v, weight)
		g.journal.putVertex(v, g.Name(v), weight)
	}
	if changed && g.tracksChanges() {
		g.changes.reweighted = append(g.changes.reweighted, v)
	}
	g.renewWeight(v, g.applying)
	g.markIsolated(v)
	return changed
}

// setVertexWeight gives a vertex a weight other than its present one.
func (g *Graph) setVertexWeight(v int32, weight float64) {
	old := g.VertexWeight(v)
	if old == 1 {
		g.weighed++
	} else if weight == 1 {
		g.weighed--
	}
	g.vertexWeights = extended(g.vertexWeights, int(v)+1)
	g.vertexWeights[v] = weight
	g.checksum += vertexHash(g.keys[v], weight) - vertexHash(g.keys[v], old)
}
