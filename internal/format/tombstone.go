package format

import (
	"strings"

	"github.com/starling-graph/starling/snapshot"
)

// tombstone removes the edge that key names, by its id or by its ends. A key in JSON that
// names neither is no error: Debezium follows each delete with one.
func (d *Decoder) tombstone(dst []snapshot.Event, key string) ([]snapshot.Event, error) {
	if len(key) > MaxMessageBytes {
		return dst, refuse(TooLarge, "the key has %d bytes; the limit is 1 MiB", len(key))
	}
	body, err := unframe(key)
	if err != nil {
		return dst, within(err, "the tombstone's key")
	}
	if body == "" {
		return dst, refuse(Malformed, "the message has neither a value nor a key")
	}
	var e snapshot.Event
	if root, notJSON := d.keys.parse(body); notJSON != nil {
		e, err = d.textKey(key)
	} else {
		e, err = d.jsonKey(root, body)
	}
	if err != nil {
		return dst, within(err, "the tombstone's key")
	}
	if e.ID == "" && e.U == "" {
		return dst, nil
	}
	e.Op = snapshot.RemoveKeyed
	return append(dst, e), nil
}

func (d *Decoder) jsonKey(n *node, source string) (e snapshot.Event, err error) {
	n, schema := unwrap(n)
	switch n.kind {
	case object:
		decodeDecimals(n, schema)
		return d.objectKey(n)
	case array:
		if len(source) <= MaxIDBytes {
			e.ID = source
		}
		u, v := n.item("0"), n.item("1")
		if v == nil || v.next != nil || len(d.fields.id) == 2 {
			return e, checkID("key", source)
		}
		pair := record{node: n, fields: &d.own, u: u, v: v}
		e.U, e.V, err = pair.readEnds()
		return e, err
	default:
		return d.textKey(n.text)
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
