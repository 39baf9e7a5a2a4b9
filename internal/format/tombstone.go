package format

import (
	"strings"

	"github.com/starling-graph/starling/snapshot"
)

// tombstone removes the edge that the record's key names, by its id or by its ends.
// That there is none is no error: Debezium follows each delete with a tombstone.
func (d *Decoder) tombstone(dst []snapshot.Event) ([]snapshot.Event, error) {
	key, err := d.key()
	if err == nil && key.node == nil {
		return nil, refuse(Malformed, "the message has neither a value nor a key")
	}
	var e snapshot.Event
	if err == nil {
		e, err = d.namedBy(key)
	}
	if err != nil {
		return nil, within(err, "the tombstone's key")
	}
	e.Op = snapshot.RemoveKeyed
	m := marks{table: key.table}
	// The key may also be that of a change feed's row.
	if key.kind == object && key.child != nil && d.fields.id == nil && !d.fields.noID {
		row := key.rowID()
		if e.ID != "" && e.ID != row {
			dst, _ = d.emit(dst, e, m) // it has no ends that could be too long
		}
		e.ID = row
	}
	if e.ID == "" && e.U == "" {
		return dst, nil
	}
	return d.emit(dst, e, m)
}

// namedBy reads a key as an edge's id, its ends or both.
func (d *Decoder) namedBy(key recordKey) (e snapshot.Event, err error) {
	switch key.kind {
	case object:
		return d.objectKey(key.node)
	case array:
		if len(key.source) <= MaxIDBytes {
			e.ID = key.source
		}
		u, v := key.item("0"), key.item("1")
		if v == nil || v.next != nil || len(d.fields.id) == 2 {
			return e, checkID("key", key.source)
		}
		pair := record{node: key.node, fields: &d.own, u: u, v: v}
		e.U, e.V, err = pair.readEnds()
		return e, err
	default:
		return d.textKey(key.text)
	}
}

func (d *Decoder) objectKey(n *node) (e snapshot.Event, err error) {
	var r record
	if err := r.bind(n, &d.flat); err != nil {
		return e, err
	}
	// A key that holds an id names that edge alone, not the others between the same ends.
	e.ID, err = r.readID()
	if err == nil && e.ID == "" && r.u != nil && r.v != nil {
		e.U, e.V, err = r.readEnds()
	}
	return e, err
}

// textKey reads a key that is an id, or two ends with a separator between them.
func (d *Decoder) textKey(key string) (e snapshot.Event, err error) {
	if strings.ContainsFunc(key, isBinary) {
		return e, refuse(Unsupported, "it is binary").hint("write keys as text or JSON")
	}
	if d.fields.id == nil {
		for _, separator := range [...]string{"\t", "->", "|", ",", ";", " ", ":"} {
			u, v, found := strings.Cut(key, separator)
			if !found {
				continue
			}
			u, v = trimSpace(u), trimSpace(v)
			if !strings.Contains(v, separator) && checkID("u", u) == nil && checkID("v", v) == nil {
				e.U, e.V = u, v
			}
			break
		}
	}
	switch err := checkID("key", key); {
	case err == nil:
		e.ID = key
	case e.U == "":
		return e, err
	}
	return e, nil
}
