package format

import (
	"cmp"
	"strings"

	"github.com/starling-graph/starling/snapshot"
)

// readOp returns the record's op. None means add, but only if nothing in it hints at a removal.
func (r *record) readOp() (op snapshot.Op, stated bool, err error) {
	if r.fields.noOp {
		return snapshot.Add, false, nil
	}
	if r.op == nil && r.verb.blank() {
		return r.impliedOp()
	}
	stating := cmp.Or(r.op, r.verb)
	if op, err = opIn(stating); err != nil {
		return 0, false, err
	}
	if second, ok := ParseOp(r.verb.word()); ok && second != op {
		return 0, false, disagree(r.op, r.verb)
	}
	if deleted, _ := r.deleted.truth(); deleted && op == snapshot.Add {
		return 0, false, disagree(stating, r.deleted)
	}
	return op, true, nil
}

func (r *record) impliedOp() (op snapshot.Op, stated bool, err error) {
	if !r.deleted.blank() {
		op, err = opIn(r.deleted)
		if err != nil || op == snapshot.Remove {
			return op, true, err
		}
	}
	if suspect, path := r.removalHint(r.node); suspect != nil {
		return 0, false, mayRemove(suspect, path)
	}
	return snapshot.Add, r.deleted != nil, nil
}

// opIn reads a field that holds an op: a word, or a flag whose name says what it means.
func opIn(n *node) (snapshot.Op, error) {
	role := roleOf(n.key)
	set, isFlag := n.truth()
	switch {
	case role == deletedRole && set, role == deletedAt && (set || !isFlag), role == aliveRole && isFlag && !set && !n.blank():
		return snapshot.Remove, nil
	case role == deletedRole && isFlag, role == deletedAt, role == aliveRole && set:
		return snapshot.Add, nil
	}
	if op, ok := parseOpField(strings.TrimSpace(n.word())); ok {
		return op, nil
	}
	return 0, refuse(UnknownOp, "%s is %s, not add, remove, remove_vertex or vertex_weight", Quote(n.key), n.describe()).
		hint("name the op's field with --op-field, or use --op-field none if every event adds an edge")
}

// removalHint looks below n for a value that speaks of a removal, and returns it with its path.
func (r *record) removalHint(n *node) (*node, string) {
	for m := range n.members() {
		if m == r.u || m == r.v || m == r.id || m == r.weight || m == r.time {
			continue
		}
		if m.kind == object {
			if suspect, path := r.removalHint(m); suspect != nil {
				return suspect, m.key + "." + path
			}
		} else if hintsAtRemoval(m) {
			return m, m.key
		}
	}
	return nil, ""
}

func hintsAtRemoval(n *node) bool {
	if n.blank() {
		return false
	}
	switch roleOf(n.key) {
	case opRole, verbRole, labelRole:
		return soundsLikeRemoval(n.word())
	case deletedRole, deletedAt:
		set, isFlag := n.truth()
		return set || !isFlag && n.text != ""
	case aliveRole:
		set, isFlag := n.truth()
		return isFlag && !set
	default:
		// A lone dash or "del" is too common as data.
		op, _ := ParseOp(n.word())
		return len(n.text) > len("del") && (op == snapshot.Remove || op == snapshot.RemoveVertex)
	}
}

func mayRemove(suspect *node, path string) error {
	return refuse(Ambiguous, "%s is %s, which may mean that the edge is removed", Quote(path), suspect.describe()).
		hint("use --op-field %s if it is the op, or --op-field none if it is not", Quote(path))
}

func disagree(a, b *node) error {
	return refuse(Ambiguous, "%s is %s, but %s is %s", Quote(a.key), a.describe(), Quote(b.key), b.describe()).
		hint("choose one with --op-field")
}
