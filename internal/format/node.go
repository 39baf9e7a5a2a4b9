package format

import (
	"iter"
	"strconv"
	"strings"
)

type kind uint8

const (
	null kind = iota
	boolean
	number
	str
	cell // of a table: text, where an empty one is as good as none
	array
	object
	row // of a table: an object whose members also go by their position
)

// A node is a JSON value, or a table's row or cell. A nil node is an absent one.
type node struct {
	kind        kind
	unit        timeUnit // of a number, if its schema has one
	key, text   string
	child, next *node
}

func (n *node) members() iter.Seq[*node] {
	return func(yield func(*node) bool) {
		if n == nil {
			return
		}
		for m := n.child; m != nil && yield(m); {
			m = m.next
		}
	}
}

// member returns the first member of exactly this name. It is for envelopes, whose names are fixed.
func (n *node) member(key string) *node {
	for m := range n.members() {
		if m.key == key {
			return m
		}
	}
	return nil
}

// find follows a user's path. A name matches exactly or, failing that, in any letter case.
// It may itself hold dots. Items of an array count from 0, and columns from 1.
func (n *node) find(path string) (*node, error) {
	if found, err := n.named(path); found != nil || err != nil {
		return found, err
	}
	for i := range len(path) {
		if path[i] != '.' {
			continue
		}
		parent, err := n.named(path[:i])
		if err != nil {
			return nil, err
		}
		if parent != nil {
			return parent.find(path[i+1:])
		}
	}
	return nil, nil
}

func (n *node) named(name string) (found *node, err error) {
	exact := n.member(name) != nil
	for m := range n.members() {
		if m.key == name || !exact && strings.EqualFold(m.key, name) {
			if err := choose(&found, m); err != nil {
				return nil, err
			}
		}
	}
	if found == nil && n != nil && (n.kind == array || n.kind == row) {
		return n.item(name), nil
	}
	return found, nil
}

func (n *node) item(position string) *node {
	i, err := strconv.Atoi(position)
	if err != nil {
		return nil
	}
	if n.kind == row {
		i--
	}
	for m := range n.members() {
		if i == 0 {
			return m
		}
		i--
	}
	return nil
}

// choose puts n in slot, unless another value has already claimed it.
func choose(slot **node, n *node) error {
	if *slot != nil && !same(*slot, n) {
		return refuse(Ambiguous, "%s and %s are both given, and mean the same field", Quote((*slot).key), Quote(n.key)).
			hint("keep one of them, or name it with its --*-field setting")
	}
	*slot = n
	return nil
}

// same reports whether a and b are known to hold one value. Two columns never are.
func same(a, b *node) bool {
	return a.kind < cell && b.kind < cell && a.blank() == b.blank() && a.text == b.text
}

func (n *node) blank() bool { return n == nil || n.kind == null || n.kind == cell && n.text == "" }

func (n *node) is(k kind) bool { return n != nil && n.kind == k }

// word returns the text of a string, and otherwise "".
func (n *node) word() string {
	if n.is(str) || n.is(cell) {
		return n.text
	}
	return ""
}

func (n *node) describe() string {
	switch {
	case n == nil:
		return "absent"
	case n.kind == object:
		return "an object"
	case n.kind == array:
		return "an array"
	case n.text == "":
		return "empty"
	case n.kind < str:
		return strings.ReplaceAll(Quote(n.text), `"`, "")
	}
	return Quote(n.text)
}

// names lists the first few members, for a message.
func (n *node) names() string {
	var names []string
	for m := range n.members() {
		if len(names) == 12 {
			names = append(names, "...")
			break
		}
		names = append(names, Quote(m.key))
	}
	if names == nil {
		return "no fields"
	}
	return strings.Join(names, ", ")
}

// remove takes the first member of this name out of n, and returns it.
func (n *node) remove(key string) *node {
	for link := &n.child; *link != nil; link = &(*link).next {
		if m := *link; m.key == key {
			*link = m.next
			return m
		}
	}
	return nil
}
