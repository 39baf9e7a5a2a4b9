package snapshot

import "runtime"

// In a large graph nearly every read misses the cache, and an event is a chain of such reads.
// The functions here make the same reads ahead of time, for many events in tight loops, so
// that the misses overlap. They change nothing.

// lookahead is how many events, or expiring edges, have their memory fetched together.
const lookahead = 64

// prefetch finds the slots of the events' ends, and reads what applying them will need.
func (g *Graph) prefetch(events []Event, slots []int32) {
	var names [2 * lookahead]string
	for i := range events {
		names[2*i], names[2*i+1] = events[i].U, events[i].V
	}
	g.names.LookupAll(names[:len(slots)], slots)
	g.prefetchVertices(slots)

	if g.parallel.size > 0 {
		g.prefetchParallels(events, slots)
	}
	if g.window != nil {
		owners := g.scratch[:len(events)]
		for i := range events {
			owners[i] = max(slots[2*i], slots[2*i+1])
		}
		g.window.times.prefetch(owners)
		g.prefetchExpiry(events[len(events)-1].Time - g.clock.ttl)
	}
}

func (g *Graph) prefetchParallels(events []Event, slots []int32) {
	var ids, pairs [lookahead]uint64
	for i := range events {
		e, scope := &events[i], scopeID(0)
		if e.Scope != nil {
			scope, _ = g.scopes.lookup(scopeName{e.Scope.Source, e.Scope.Table})
		}
		ids[i] = g.parallel.idHash(scope, packID(e.ID), e.ID)
		pairs[i] = g.parallel.pairHash(pairOf(slots[2*i], slots[2*i+1]))
	}
	g.parallel.byID.prefetch(ids[:len(events)])
	g.parallel.byPair.prefetch(pairs[:len(events)])
}

func (g *Graph) prefetchVertices(slots []int32) {
	var touched uint64
	for _, v := range slots {
		if v != none {
			touched += g.keys[v]
		}
	}
	runtime.KeepAlive(touched)
	g.links.prefetch(slots)
}

// prefetchExpiry reads what it will take to remove some of the edges up to a watermark.
func (g *Graph) prefetchExpiry(watermark int64) {
	slots := g.scratch[:2*lookahead]
	n := g.window.vertices.someDue(watermark, slots[:lookahead])
	g.window.times.prefetch(slots[:n])
	for i, high := range slots[:n] {
		slots[n+i] = g.window.times.oldestOf(high).low
	}
	g.prefetchVertices(slots[:2*n])
}

// someDue fills slots from the top of the heap with those due by a time, and returns their number.
func (s *timeHeap) someDue(time int64, slots []int32) (n int) {
	if s.earliest().time > time {
		return 0
	}
	var positions [lookahead]int // a queue that starts with the root
	n = min(1, len(s.heap))
	for i := 0; i < n; i++ {
		slots[i] = s.heap[positions[i]].slot
		first := positions[i]*arity + 1
		for child := first; child < min(first+arity, len(s.heap)) && n < len(slots); child++ {
			if s.heap[child].time <= time {
				positions[n] = child
				n++
			}
		}
	}
	return n
}

// prefetch reads both ends of some lists, and ignores negative slots and shared lists.
// The addresses come first, so that nothing stands between the reads that miss.
func (l *lists[T]) prefetch(slots []int32) {
	var (
		ids       [4 * lookahead]*int32
		values    [4 * lookahead]*T
		read      [4 * lookahead]T
		n, valued int
		touched   int32
	)
	for _, slot := range slots {
		if slot >= 0 {
			touched += l.heads[slot].length
		}
	}
	for _, slot := range slots {
		if slot < 0 || l.heads[slot].class == 0 {
			continue
		}
		h := &l.heads[slot]
		p, first := l.slabs[h.slab].locate(h.block)
		last := first + min(int(h.length), l.slabs[h.slab].size-1) // where the next entry goes
		ids[n], ids[n+1] = &p.ids[first], &p.ids[last]
		n += 2
		if h.valued {
			values[valued], values[valued+1] = &p.values[first], &p.values[last]
			valued += 2
		}
	}
	for _, id := range ids[:n] {
		touched += *id
	}
	for i, value := range values[:valued] {
		read[i] = *value
	}
	runtime.KeepAlive(touched)
	runtime.KeepAlive(&read)
}
