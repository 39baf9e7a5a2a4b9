package snapshot

import "time"

// minSparseSlots is how many free slots are too few to bother about.
const minSparseSlots = 1 << 12

// Sparse reports whether the graph has shrunk so far that Renumber is worth its cost: three
// quarters of the slots are free, and they take about as much memory as the edges do.
func (g *Graph) Sparse() bool {
	free := g.Slots() - g.names.Len()
	return free > max(3*g.names.Len(), g.Edges()/4, minSparseSlots)
}

// Renumber closes the gaps between the slots, so that Slots falls to the number in use. It returns
// the new slot for each old one, or -1 for one that was free. Slots keep their order.
//
// It takes about as long as loading the graph. Changes that were not taken become Wholesale,
// and a Frozen keeps the old numbers.
func (g *Graph) Renumber() []int32 {
	old, renumbered, used := make([]int32, g.Slots()), make([]int32, g.Slots()), int32(0)
	for v := range int32(g.Slots()) {
		old[v], renumbered[v] = v, none
		if g.names.Has(v) {
			renumbered[v] = used
			used++
		}
	}
	records := g.records(renumbered)
	if g.journal != nil {
		eachRecordOf(g.records(old), func(r *record) { g.journal.delete(r.key) })
		eachRecordOf(records, g.journal.write)
	}

	l := newLoader(g.emptied(), int(used), uint64(g.parallel.slots()))
	eachRecordOf(records, l.add)
	if !l.finish() || l.g.checksum != g.checksum {
		panic("snapshot: renumbering changed the graph")
	}
	l.g.journal, l.g.changes = g.journal, changeLog{wholesale: g.Changed()}
	*g = *l.g
	return renumbered
}

// emptied returns a graph with the options and the clock of g, and nothing in it.
func (g *Graph) emptied() *Graph {
	empty := NewGraph(Options{TTL: time.Duration(g.clock.ttl) * time.Millisecond, Now: g.now, ExpireWeights: g.weightTimes.enabled})
	empty.trustUntil, empty.clock, empty.jump = g.trustUntil, g.clock, g.jump
	return empty
}

// records returns the whole graph in an order that a loader takes, with each vertex in another slot.
// The slots must keep their order, on which pairs and directions depend.
func (g *Graph) records(slotOf []int32) []block {
	var j journal
	moved := func(p pair) pair { return pair{slotOf[p.high], slotOf[p.low]} }
	for v := range int32(len(g.keys)) {
		if g.names.Has(v) {
			j.putVertex(slotOf[v], g.Name(v), g.VertexWeight(v))
		}
	}
	for id, name := range g.scopes.names[1:] {
		j.putScope(scopeID(id+1), name)
	}
	for page, place := range g.parallel.all() {
		e := g.parallel.edge(page.slot(place))
		e.id, e.pair = page.id(place), moved(e.pair)
		j.putParallel(page.slot(place), e)
	}
	for p, weight := range g.allPlain() {
		var at int64
		if g.window != nil {
			at = g.window.times.timeOf(p)
		}
		j.putPlain(moved(p), weight, at)
	}
	for v, at := range g.weightTimes.times {
		if at != 0 {
			j.putWeightTime(slotOf[v], at)
		}
	}
	return j.take()
}
