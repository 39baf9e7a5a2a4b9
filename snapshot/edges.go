package snapshot

import (
	"iter"
	"math"
	"slices"
)

// A pair weighs the sum of its edges. At most one of them is plain: without an id, a scope or
// a direction. That one, the most common kind, lives in the adjacency lists alone. The others
// are parallel edges. The functions here keep the lists, the window and the journal in step.

// A pairEdit is a change to the edges of one pair, which reaches the lists as a single change
// of its weight. It must begin before any of them is touched.
type pairEdit struct {
	pair
	old   float64 // the pair's weight at the beginning
	plain float64 // the present weight of its plain edge, or 0
}

func (g *Graph) beginEdit(p pair) pairEdit {
	old := g.links.weight(p)
	if old != 0 && g.parallel.links(p) {
		return pairEdit{p, old, g.plainWeights[p]}
	}
	return pairEdit{p, old, old}
}

func (g *Graph) endEdit(edit pairEdit) {
	weight, hasParallel := g.parallel.total(edit.pair, edit.plain)
	if hasParallel && edit.plain != 0 {
		g.plainWeights[edit.pair] = edit.plain
	} else if len(g.plainWeights) > 0 {
		delete(g.plainWeights, edit.pair)
	}
	g.link(edit.pair, edit.old, weight)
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
		g.changes.addEdge(p, old, weight)
	}
	if weight == 0 {
		g.markIsolated(p.high)
		g.markIsolated(p.low)
	}
}

// putSingle sets the weight of a pair's one edge with e's tag, or adds to it, and returns the
// weights before and after.
func (g *Graph) putSingle(edit *pairEdit, e edge, sum bool) (old, weight float64) {
	slot := none
	if e.tag == plainTag {
		old = edit.plain
	} else if slots := g.parallel.between(g.scratch[:0], e.pair, func(t tag) bool { return t == e.tag }); len(slots) > 0 {
		slot, old = slots[0], g.parallel.weight(slots[0])
	}
	if sum {
		e.weight = min(old+e.weight, math.MaxFloat64)
	}
	switch {
	case e.tag == plainTag:
		g.putPlain(edit, e.weight, e.time)
	case slot == none:
		g.insertParallel(e)
	default:
		g.updateParallel(slot, e)
	}
	return old, e.weight
}

func (g *Graph) putPlain(edit *pairEdit, weight float64, time int64) {
	renewed := false
	if g.window != nil {
		time, renewed = g.window.renew(edit.pair, max(time, g.clock.watermark)) // an earlier time says no more, and might not fit
	}
	if renewed || edit.plain != weight {
		g.journal.putPlain(edit.pair, weight, time)
	}
	if edit.plain == 0 {
		g.plainEdges++
	}
	edit.plain = weight
}

// deletePlain deletes a plain edge that exists, and returns its time.
func (g *Graph) deletePlain(edit *pairEdit) (time int64) {
	if g.window != nil {
		time = g.window.times.forget(edit.pair)
	}
	g.journal.delete(plainKey(edit.pair))
	g.plainEdges--
	edit.plain = 0
	return time
}

func (g *Graph) insertParallel(e edge) {
	slot := g.parallel.vacancy(e.tag)
	g.parallel.insert(slot, e)
	g.journal.putParallel(slot, e)
}

// updateParallel gives an edge the weight of e, and its time if that is later.
func (g *Graph) updateParallel(slot int32, e edge) {
	old := g.parallel.edge(slot)
	e.time = max(e.time, old.time)
	if e.weight != old.weight || e.time != old.time {
		g.parallel.update(slot, e.weight, e.time)
		g.journal.putParallel(slot, e)
	}
}

// deleteParallel returns the time that the edge had.
func (g *Graph) deleteParallel(slot int32) int64 {
	e := g.parallel.edge(slot)
	g.journal.delete(parallelKey(slot, e.tag))
	g.parallel.remove(slot)
	return e.time
}

// deleteWhere deletes the edges of a pair whose tags are chosen, and returns their number and
// the latest of their times.
func (g *Graph) deleteWhere(edit *pairEdit, chosen func(tag) bool) (n int, latest int64) {
	if edit.old == 0 {
		return 0, 0
	}
	if edit.plain != 0 && chosen(plainTag) {
		n, latest = 1, g.deletePlain(edit)
	}
	for _, slot := range g.parallel.between(g.scratch[:0], edit.pair, chosen) {
		n, latest = n+1, max(latest, g.deleteParallel(slot))
	}
	return n, latest
}

// removeWhere is deleteWhere as a whole edit, and reports whether there was such an edge.
func (g *Graph) removeWhere(p pair, chosen func(tag) bool) bool {
	edit := g.beginEdit(p)
	n, _ := g.deleteWhere(&edit, chosen)
	g.endEdit(edit)
	return n > 0
}

func (g *Graph) removePlain(p pair) { g.removeWhere(p, func(t tag) bool { return t == plainTag }) }

func (g *Graph) removeParallel(slot int32) {
	edit := g.beginEdit(g.parallel.ends(slot).pair)
	g.deleteParallel(slot)
	g.endEdit(edit)
}

// allPlain yields the pair and the weight of each plain edge, by its higher end.
func (g *Graph) allPlain() iter.Seq2[pair, float64] {
	return func(yield func(pair, float64) bool) {
		for high := int32(0); g.plainEdges > 0 && int(high) < len(g.keys); high++ {
			lows, weights := g.links.entries(high)
			for i, low := range lows {
				p, weight := pair{high, low}, 1.0
				switch {
				case low > high:
					continue
				case g.parallel.links(p):
					weight = g.plainWeights[p]
				case weights != nil:
					weight = weights[i]
				}
				if weight != 0 && !yield(p, weight) {
					return
				}
			}
		}
	}
}

// packedAtOnce is about how many edges one Recycle moves, since ingestion waits for it.
const packedAtOnce = 1 << 15

// packParallels moves some edges out of pages that are mostly empty, so that those can go.
func (g *Graph) packParallels() {
	var sparse []tag
	for t, s := range g.parallel.shelves {
		if s.sparse() {
			sparse = append(sparse, t)
		}
	}
	slices.Sort(sparse)
	moved := 0
	for _, t := range sparse {
		for s := g.parallel.shelves[t]; s.sparse() && moved < packedAtOnce; {
			page := s.pages[len(s.pages)-1]
			moved += page.size
			for place := range page.places() {
				e := g.parallel.edge(page.slot(place))
				e.id = page.id(place)
				g.deleteParallel(page.slot(place))
				g.insertParallel(e)
			}
		}
	}
}

// isolate removes the edges of a vertex.
func (g *Graph) isolate(v int32) {
	for ids, _ := g.links.entries(v); len(ids) > 0; ids, _ = g.links.entries(v) {
		g.removeWhere(pairOf(v, ids[len(ids)-1]), func(tag) bool { return true })
	}
}
