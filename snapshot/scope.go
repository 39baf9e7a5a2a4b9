package snapshot

import "strings"

// A scopeID numbers a source and table. 0 is the pair of empty names.
type scopeID int32

// A direction says which way an edge was added.
type direction uint8

const (
	undirected direction = iota
	upward               // from the lower slot to the higher
	downward
)

// A kind says how an edge is told from the others of its pair.
type kind uint8

const (
	// An edge with an id.
	identified kind = iota
	// An edge without an id, of which a pair has at most one for each scope and direction.
	single
	// One add under Sum and a TTL, which expires by itself.
	part
)

// A tag is an edge's scope, kind and direction. Stores hold tags, so their bits never change.
type tag int32

// plainTag is that of the edges that are kept in the adjacency lists alone.
const plainTag = tag(single) << 2

func tagOf(scope scopeID, k kind, d direction) tag { return tag(scope)<<4 | tag(k)<<2 | tag(d) }

func (t tag) scope() scopeID       { return scopeID(t >> 4) }
func (t tag) kind() kind           { return kind(t >> 2 & 3) }
func (t tag) direction() direction { return direction(t & 3) }

func directionOf(e *Event, u, v int32) direction {
	switch {
	case e.Scope == nil || !e.Scope.Directed:
		return undirected
	case u < v:
		return upward
	default:
		return downward
	}
}

type scopeName struct{ source, table string }

// A scopeTable numbers every source and table that an event has named. None is ever dropped,
// since the meaning of an event without a table depends on which tables its source has had.
type scopeTable struct {
	names []scopeName
	ids   map[scopeName]scopeID
	// By scope: that of its source without a table. And by those: the source's tables.
	tableless []scopeID
	tables    map[scopeID][]scopeID
	last      scopeID // what lookup last found
}

func newScopeTable() scopeTable {
	s := scopeTable{ids: map[scopeName]scopeID{}, tables: map[scopeID][]scopeID{}}
	s.add(scopeName{})
	return s
}

func (s *scopeTable) lookup(name scopeName) (id scopeID, ok bool) {
	if s.names[s.last] == name {
		return s.last, true
	}
	s.last, ok = s.ids[name]
	return s.last, ok
}

// add numbers a new name. A table's source must have been added without a table before.
func (s *scopeTable) add(name scopeName) scopeID {
	id := scopeID(len(s.names))
	s.names, s.ids[name] = append(s.names, name), id
	source := s.ids[scopeName{source: name.source}]
	s.tableless = append(s.tableless, source)
	if name.table != "" {
		s.tables[source] = append(s.tables[source], id)
	}
	return id
}

func (s *scopeTable) hasTable(id scopeID) bool { return s.tableless[id] != id }

// valid reports whether a parallel edge can have this tag.
func (s *scopeTable) valid(t tag) bool {
	return int(t.scope()) < len(s.names) && t.kind() <= part && t.direction() <= downward && t != plainTag
}

// fallback returns the other scope in which to look for an id, if there is one.
func (s *scopeTable) fallback(id scopeID) (scopeID, bool) {
	switch {
	case s.hasTable(id):
		return s.tableless[id], true
	case len(s.tables[id]) == 1:
		return s.tables[id][0], true
	default:
		return 0, false
	}
}

// covers reports whether an event of this scope and direction may be about an edge.
func (s *scopeTable) covers(scope scopeID, d direction, edge tag) bool {
	other := edge.scope()
	return (scope == other || scope == s.tableless[other] || other == s.tableless[scope]) &&
		(d == edge.direction() || d == undirected || edge.direction() == undirected)
}

// scopeOf returns the number of an event's scope, which it gives one if need be.
func (g *Graph) scopeOf(e *Event) scopeID {
	if e.Scope == nil {
		return 0
	}
	return g.internScope(scopeName{e.Scope.Source, e.Scope.Table})
}

func (g *Graph) internScope(name scopeName) scopeID {
	if id, ok := g.scopes.lookup(name); ok {
		return id
	}
	if name.table != "" {
		g.internScope(scopeName{source: name.source})
	}
	id := g.scopes.add(scopeName{strings.Clone(name.source), strings.Clone(name.table)})
	g.journal.putScope(id, name)
	return id
}
