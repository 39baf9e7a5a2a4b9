package snapshot

import (
	"math"
	"slices"

	"github.com/starling-graph/starling/internal/storage/intern"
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
	// Unmatched counts the Remove events for an Existing row that had an unknown id and no ends,
	// while their source had edges without an id. The row's edge may be among those, and then stays.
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
			changed := g.apply(e, slots[2*i], slots[2*i+1], at)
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
// of its ends, or intern.None if they had none when the group of events began.
func (g *Graph) apply(e *Event, u, v int32, at int64) bool {
	if u == intern.None {
		u = g.slotOf(e.U)
	}
	if v == intern.None {
		v = g.slotOf(e.V)
	}
	switch e.Op {
	case Add:
		return g.add(e, u, v, at)
	case Remove:
		if e.ID != "" {
			return g.removeByID(e.ID)
		}
		return g.unlink(u, v)
	case RemoveKeyed:
		return g.removeByID(e.ID) || e.U != "" && e.V != "" && g.unlink(u, v)
	case RemoveVertex:
		return u != intern.None && g.removeVertex(u)
	case WeighVertex:
		return g.weigh(g.internVertex(u, e.U), e.Weight)
	default:
		return g.clear()
	}
}

func (g *Graph) add(e *Event, u, v int32, at int64) bool {
	if e.U == e.V {
		return g.removeByID(e.ID) // an edge that became a loop no longer links its old ends
	}
	if g.clock.expired(at) && !g.exists(e.ID, u, v) {
		return false
	}
	p := pairOf(g.internVertex(u, e.U), g.internVertex(v, e.V))
	if e.ID != "" {
		return g.addParallel(e.ID, p, e.Weight, at)
	}
	return g.addPlain(p, e.Weight, at)
}

// exists reports whether there is an edge with the id or, if that is empty, one without an
// id between u and v.
func (g *Graph) exists(id string, u, v int32) bool {
	if id != "" {
		_, ok := g.parallel.ids.Lookup(id)
		return ok
	}
	return u != intern.None && v != intern.None && g.plainWeight(pairOf(u, v)) != 0
}
