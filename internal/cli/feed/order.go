package feed

import "github.com/starling-graph/starling/snapshot"

// Most events concern one key, and their partition keeps them in order. A sweep also removes
// what other keys added: a vertex's edges, a pair's parallel edges, or everything.
// A scope is what a sweep can reach: a pair, a vertex (no v) or the graph (neither).
type scope struct{ u, v string }

func pairOf(e snapshot.Event) scope { return scope{min(e.U, e.V), max(e.U, e.V)} }

// sweepOf returns the scope that e sweeps, if it is a sweep.
func sweepOf(e snapshot.Event) (scope, bool) {
	switch {
	case e.Op == snapshot.Clear:
		return scope{}, true
	case e.Op == snapshot.RemoveVertex:
		return scope{u: e.U}, true
	case e.Op == snapshot.Remove && e.ID == "":
		return pairOf(e), true
	}
	return scope{}, false
}

// exposuresOf appends the scopes whose sweeps would undo e from another key.
func exposuresOf(scopes []scope, e snapshot.Event) []scope {
	switch {
	case e.Op == snapshot.WeighVertex:
		return append(scopes, scope{u: e.U})
	case e.Op != snapshot.Add:
		return scopes
	case e.ID != "":
		scopes = append(scopes, pairOf(e))
	}
	return append(scopes, scope{}, scope{u: e.U}, scope{u: e.V})
}

// commuting returns how many events, from the first, give the same graph
// however their partitions interleave. That is one at least.
func commuting(events []snapshot.Event) int {
	exposed, swept := map[scope]bool{}, map[scope]bool{}
	var scopes []scope
	for i, e := range events {
		if s, ok := sweepOf(e); ok {
			if exposed[s] {
				return i
			}
			swept[s] = true
		}
		scopes = exposuresOf(scopes[:0], e)
		for _, s := range scopes {
			if swept[s] {
				return i
			}
			exposed[s] = true
		}
	}
	return len(events)
}

// A census notes the kinds of event so far. It spares plain streams of edges the work of commuting.
type census struct{ ids, pairSweeps, wideSweeps bool }

func (c *census) add(events []snapshot.Event) {
	for _, e := range events {
		s, sweep := sweepOf(e)
		c.ids = c.ids || e.ID != ""
		c.pairSweeps = c.pairSweeps || sweep
		c.wideSweeps = c.wideSweeps || sweep && s.v == ""
	}
}

func (c *census) mayConflict() bool { return c.wideSweeps || c.ids && c.pairSweeps }
