package snapshot

// kindOf returns the kind of edge that an Add makes, and whether its weight is summed.
func (g *Graph) kindOf(e *Event) (k kind, sum bool) {
	sum = e.Scope != nil && e.Scope.Sum
	switch {
	case e.ID != "":
		return identified, false
	case sum && g.window != nil:
		return part, true
	default:
		return single, sum
	}
}

// add applies an Add, and reports whether it changed an edge in more than its time.
func (g *Graph) add(e *Event, u, v int32, at int64, tally *Tally) bool {
	if e.Scope == nil && e.ID == "" && g.parallel.size == 0 && e.U != e.V && !g.clock.expired(at) {
		return g.addPlain(pairOf(g.internVertex(u, e.U), g.internVertex(v, e.V)), e.Weight, at, tally)
	}
	scope := g.scopeOf(e)
	slot := g.findID(scope, e.ID)
	if e.U == e.V {
		if slot != none {
			g.removeParallel(slot) // an edge that became a loop no longer links its old ends
		}
		return slot != none
	}
	k, sum := g.kindOf(e)
	replaces := k == single && !sum || k == identified && slot == none && e.Existing
	// An add that has expired on arrival can change an edge, but not make one.
	if g.clock.expired(at) && slot == none && (!replaces || !g.hasReplaceable(e, scope, u, v)) {
		return false
	}

	u, v = g.internVertex(u, e.U), g.internVertex(v, e.V)
	added := edge{tag: tagOf(scope, k, directionOf(e, u, v)), id: e.ID, pair: pairOf(u, v), weight: e.Weight, time: g.storedTime(at)}
	if slot != none {
		return g.replace(slot, added)
	}

	edit, replaced, changed := g.beginEdit(added.pair), 0, true
	if replaces {
		var latest int64
		replaced, latest = g.deleteWhere(&edit, func(t tag) bool {
			return t != added.tag && g.replaceable(scope, added.tag.direction(), t)
		})
		added.time = max(added.time, latest)
	}
	if k == single {
		old, weight := g.putSingle(&edit, added, sum)
		changed = old != weight || replaced > 0
		if !sum && (old != 0 || replaced > 0) {
			tally.Repeats++
		}
	} else {
		g.insertParallel(added)
	}
	g.endEdit(edit)
	return changed
}

// addPlain is a shorter way through add for a graph that has only plain edges.
func (g *Graph) addPlain(p pair, weight float64, at int64, tally *Tally) bool {
	old := g.links.weight(p)
	if old != 0 {
		tally.Repeats++
	}
	g.putPlain(&pairEdit{p, old, old}, weight, g.storedTime(at))
	g.link(p, old, weight)
	return old != weight
}

// storedTime returns the time to keep for an edge that is being added.
func (g *Graph) storedTime(at int64) int64 {
	if g.window == nil {
		return 0
	}
	g.window.newest = max(g.window.newest, at)
	return at
}

// replaceable reports whether an add of this scope and direction can take the place of an edge
// without knowing its id.
func (g *Graph) replaceable(scope scopeID, d direction, t tag) bool {
	return t.kind() != identified && g.scopes.covers(scope, d, t)
}

func (g *Graph) hasReplaceable(e *Event, scope scopeID, u, v int32) bool {
	if u == none || v == none {
		return false
	}
	edit := g.beginEdit(pairOf(u, v))
	wanted := func(t tag) bool { return g.replaceable(scope, directionOf(e, u, v), t) }
	return edit.plain != 0 && wanted(plainTag) || len(g.parallel.between(g.scratch[:0], edit.pair, wanted)) > 0
}

// replace puts e in the place of the edge that has its id, and reports whether they differ in
// more than their times.
func (g *Graph) replace(slot int32, e edge) bool {
	old, edit := g.parallel.edge(slot), g.beginEdit(e.pair)
	e.time = max(e.time, old.time)
	switch {
	case old.pair != e.pair:
		// The new edge comes first, so that an end that stays is never without an edge.
		g.insertParallel(e)
		g.endEdit(edit)
		g.removeParallel(slot)
		return true
	case old.tag != e.tag:
		g.deleteParallel(slot)
		g.insertParallel(e)
	default:
		g.updateParallel(slot, e)
	}
	g.endEdit(edit)
	return old.weight != e.weight
}
