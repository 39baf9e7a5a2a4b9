package snapshot

import "github.com/starling-graph/starling/internal/storage/intern"

// A pair is linked by at most one plain edge, which has no id, and by any number of parallel
// edges. The functions here keep the lists, the window and the journal in step.

func (g *Graph) plainWeight(p pair) float64 {
	if g.parallel.bundled(p) {
		return g.parallel.plain[p]
	}
	return g.links.weight(p)
}

func (g *Graph) addPlain(p pair, weight float64, at int64) bool {
	old := g.plainWeight(p)
	time, renewed := int64(0), false
	if g.window != nil {
		time, renewed = g.window.renew(p, at)
	}
	if renewed || old != weight {
		g.journal.putPlain(p, weight, time)
	}
	g.setPlain(p, old, weight)
	return old != weight
}

func (g *Graph) removePlain(p pair) bool {
	old := g.plainWeight(p)
	if old == 0 {
		return false
	}
	if g.window != nil {
		g.window.remove(p)
	}
	g.journal.delete(plainKey(p))
	g.setPlain(p, old, 0)
	return true
}

func (g *Graph) setPlain(p pair, old, weight float64) {
	if g.parallel.bundled(p) {
		g.parallel.setPlain(p, weight)
		old, weight = g.links.weight(p), g.parallel.total(p)
	}
	g.link(p, old, weight)
}

func (g *Graph) addParallel(name string, p pair, weight float64, at int64) bool {
	id, added := g.parallel.ids.Intern(name)
	changed := added || g.parallel.edges[id].pair != p || g.parallel.edges[id].weight != weight
	time, renewed := int64(0), false
	if g.window != nil {
		time, renewed = g.window.renewParallel(id, at)
	}
	if changed || renewed {
		g.journal.putParallel(id, name, p, weight, time)
	}
	if !changed {
		return false
	}

	old := g.links.weight(p)
	plain := old // the weight of p without this edge, which is its plain edge's if it has no bundle
	if !added {
		from := g.parallel.edges[id].pair
		left := g.parallel.detach(id)
		if from == p {
			plain = left
		} else {
			g.link(from, g.links.weight(from), left)
		}
	}
	if !g.parallel.bundled(p) {
		g.parallel.setPlain(p, plain)
	}
	g.parallel.attach(id, p, weight)
	g.link(p, old, g.parallel.total(p))
	return true
}

func (g *Graph) removeByID(name string) bool {
	id, ok := g.parallel.ids.Lookup(name)
	if ok {
		g.removeParallel(id)
	}
	return ok
}

func (g *Graph) removeParallel(id int32) {
	p := g.parallel.edges[id].pair
	g.link(p, g.links.weight(p), g.forgetParallel(id))
}

// forgetParallel removes an edge from all but the lists, and returns the weight that its
// pair has left.
func (g *Graph) forgetParallel(id int32) float64 {
	if g.window != nil {
		g.window.parallels.remove(id)
	}
	g.journal.delete(parallelKey(id))
	g.parallel.ids.Release(id)
	return g.parallel.detach(id)
}

// unlink removes every edge between two slots.
func (g *Graph) unlink(u, v int32) bool {
	if u == intern.None || v == intern.None || u == v {
		return false
	}
	p := pairOf(u, v)
	if !g.parallel.bundled(p) {
		return g.removePlain(p)
	}
	g.removePlain(p)
	for g.parallel.bundled(p) {
		g.forgetParallel(g.parallel.bundles[p].first)
	}
	g.link(p, g.links.weight(p), 0)
	return true
}

// link changes the summed weight of a pair, where 0 means unlinked.
func (g *Graph) link(p pair, old, weight float64) {
	if old == weight {
		return
	}
	g.links.set(p, old, weight)
	a, b := g.keys[p.high], g.keys[p.low]
	g.checksum += edgeHash(a, b, weight) - edgeHash(a, b, old)
	if g.tracksChanges() {
		g.changes.Edges = append(g.changes.Edges, EdgeChange{U: p.low, V: p.high, Old: old, New: weight})
	}
	if weight == 0 {
		g.markIsolated(p.high)
		g.markIsolated(p.low)
	}
}

// isolate removes the edges of a vertex.
func (g *Graph) isolate(v int32) {
	for ids, _ := g.links.entries(v); len(ids) > 0; ids, _ = g.links.entries(v) {
		g.unlink(v, ids[len(ids)-1])
	}
}
