package snapshot

import (
	"math"
	"slices"
)

// A Tally counts what events did. Each event is in one of Changed, Unchanged, SelfLoops and Invalid.
type Tally struct {
	// Unchanged includes an Add that only renews its edge, or that has expired on arrival.
	Changed, Unchanged, SelfLoops int
	// Expired counts the edges that the events' times pushed out of the window.
	Expired int
	// Invalid counts the events skipped for an unknown Op or an unusable Weight.
	Invalid int
	// Repeats counts the adds without an id that replaced an edge, where Scope.Sum would have added to it.
	Repeats int
	// Unmatched counts the events that may have been meant for edges that were added without an id
	// or a table, and had to leave them: a Remove of an Existing row with an unknown id and no ends,
	// or a Clear of one of a source's several tables.
	Unmatched int
}

// Apply applies events in order. Before each one, the edges that are too old at its time
// expire, so the result does not depend on how a stream is cut into batches.
func (g *Graph) Apply(events []Event) Tally {
	var slots [2 * lookahead]int32
	tally, now := Tally{}, int64(0)
	if g.now != nil {
		now = g.now().UnixMilli()
	}
	for group := range slices.Chunk(events, lookahead) {
		g.prefetch(group, slots[:2*len(group)])
		for i := range group {
			e := &group[i]
			if !e.valid() {
				tally.Invalid++
				continue
			}
			at, expired := g.eventTime(e, now)
			tally.Expired += expired
			changed := g.apply(e, slots[2*i], slots[2*i+1], at, &tally)
			switch {
			case e.Op == Add && e.U == e.V:
				tally.SelfLoops++
			case changed:
				tally.Changed++
			default:
				tally.Unchanged++
			}
		}
	}
	return tally
}

func (e *Event) valid() bool {
	if e.Op == Add || e.Op == WeighVertex {
		return validWeight(e.Weight)
	}
	return e.Op >= Add && e.Op <= Clear
}

func validWeight(weight float64) bool { return weight > 0 && weight <= math.MaxFloat64 }

// apply applies one event and reports whether it changed anything. u and v are the slots
// of its ends, or none if they had none when the group of events began.
func (g *Graph) apply(e *Event, u, v int32, at int64, tally *Tally) (changed bool) {
	if u == none {
		u = g.slotOf(e.U)
	}
	if v == none {
		v = g.slotOf(e.V)
	}
	g.applying = max(at, g.clock.watermark+1)
	switch e.Op {
	case Add:
		changed = g.add(e, u, v, at, tally)
	case Remove, RemoveKeyed:
		changed = g.remove(e, u, v, tally)
	case RemoveVertex:
		changed = u != none && g.removeVertex(u)
	case WeighVertex:
		changed = g.weigh(g.internVertex(u, e.U), e.Weight)
	case Clear:
		changed = g.clear(g.scopeOf(e), tally)
	}
	g.applying = 0
	return changed
}

// findID returns the slot of the edge that an event of this scope means by an id, or none.
func (g *Graph) findID(scope scopeID, id string) int32 {
	if id == "" {
		return none
	}
	slot := g.parallel.find(scope, id)
	if slot != none {
		return slot
	}
	if other, ok := g.scopes.fallback(scope); ok {
		return g.parallel.find(other, id)
	}
	return none
}

func (g *Graph) remove(e *Event, u, v int32, tally *Tally) bool {
	scope := g.scopeOf(e)
	if slot := g.findID(scope, e.ID); slot != none {
		g.removeParallel(slot)
		return true
	}
	if e.Op == Remove && e.Existing && e.U == "" && g.plainEdges > 0 && g.scopes.covers(scope, undirected, plainTag) {
		tally.Unmatched++
	}
	byEnds := e.ID == "" || e.Existing
	if e.Op == RemoveKeyed {
		byEnds = e.U != "" && e.V != ""
	}
	if !byEnds || u == none || v == none || u == v {
		return false
	}
	d := directionOf(e, u, v)
	return g.removeWhere(pairOf(u, v), func(t tag) bool {
		// An event that has an id is not about a row with another.
		otherRow := e.ID != "" && t.kind() == identified && (e.Existing || g.scopes.hasTable(t.scope()))
		return !otherRow && g.scopes.covers(scope, d, t)
	})
}
