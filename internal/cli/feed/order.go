package feed

import "github.com/starling-graph/starling/snapshot"

// Most events concern one key, and their partition keeps them in order. A range removal also removes
// what other keys added: a vertex's edges, a pair's parallel edges, or everything.
// A keyRange is what a range removal can reach: a pair, a vertex (no v) or the graph (neither).
type keyRange struct{ u, v string }

func pairOf(e snapshot.Event) keyRange { return keyRange{min(e.U, e.V), max(e.U, e.V)} }

// removedRange returns the keyRange that e removes, if it is a range removal.
func removedRange(e snapshot.Event) (keyRange, bool) {
	switch {
	case e.Op == snapshot.Clear:
		return keyRange{}, true
	case e.Op == snapshot.RemoveVertex:
		return keyRange{u: e.U}, true
	case e.Op == snapshot.Remove && e.ID == "":
		return pairOf(e), true
	}
	return keyRange{}, false
}

// rangesHolding appends the ranges whose removal would undo e from another key.
func rangesHolding(ranges []keyRange, e snapshot.Event) []keyRange {
	switch {
	case e.Op == snapshot.WeighVertex:
		return append(ranges, keyRange{u: e.U})
	case e.Op != snapshot.Add:
		return ranges
	case e.ID != "":
		ranges = append(ranges, pairOf(e))
	}
	return append(ranges, keyRange{}, keyRange{u: e.U}, keyRange{u: e.V})
}

// commuting returns how many events, from the first, give the same graph
// however their partitions interleave. That is one at least.
func commuting(events []snapshot.Event) int {
	written, removed := map[keyRange]bool{}, map[keyRange]bool{}
	var ranges []keyRange
	for i, e := range events {
		if s, ok := removedRange(e); ok {
			if written[s] {
				return i
			}
			removed[s] = true
		}
		ranges = rangesHolding(ranges[:0], e)
		for _, s := range ranges {
			if removed[s] {
				return i
			}
			written[s] = true
		}
	}
	return len(events)
}

// eventKinds notes the kinds of event so far. It spares plain streams of edges the work of commuting.
type eventKinds struct{ ids, pairRemovals, wideRemovals, sums bool }

func (c *eventKinds) add(events []snapshot.Event) {
	for _, e := range events {
		s, removes := removedRange(e)
		c.sums = c.sums || e.Scope != nil && e.Scope.Sum
		c.ids = c.ids || e.ID != ""
		c.pairRemovals = c.pairRemovals || removes
		c.wideRemovals = c.wideRemovals || removes && s.v == ""
	}
}

func (c *eventKinds) mayConflict() bool { return c.wideRemovals || c.ids && c.pairRemovals }
