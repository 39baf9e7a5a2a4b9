package format

import (
	"cmp"
	"strings"

	"github.com/starling-graph/starling/internal/format/registry"
	"github.com/starling-graph/starling/snapshot"
)

func errEmpty() error { return refuse(Malformed, "the message is empty") }

// general reads any message, and gives its events the record's time unless a field holds theirs.
func (d *Decoder) general(dst []snapshot.Event) (events []snapshot.Event, err error) {
	switch size := len(d.in.Value); {
	case size > MaxMessageBytes:
		return nil, refuse(TooLarge, "the message has %d bytes; the limit is 1 MiB", size).hint("put fewer events in a message")
	case d.in.Value != nil:
		events, err = d.value(dst)
	case d.program != nil:
		events, err = d.mapped(dst, nil)
	default:
		events, err = d.tombstone(dst)
	}
	if err != nil {
		return nil, err
	}
	if d.fields.time == "" {
		for i := len(dst); i < len(events); i++ {
			if events[i].Time == 0 {
				events[i].Time = d.in.Time
			}
		}
	}
	if d.program == nil {
		d.notes.opInHeader(d.in.Headers, events[len(dst):])
	}
	return events, nil
}

func (d *Decoder) value(dst []snapshot.Event) ([]snapshot.Event, error) {
	body, binary, err := d.resolve(d.in.Value, registry.ValueHeader)
	d.in.typed = binary
	switch {
	case err != nil:
		return nil, err
	case body == "":
		return nil, errEmpty()
	case d.program != nil:
		return d.mapValue(dst, body)
	case isJSON(body):
		root, err := d.values.parse(body)
		if d.format == Text && (err != nil || !isOwnShape(root)) {
			return nil, refuse(Unsupported, "the message is JSON, but --format is text").hint("use --format auto")
		}
		if err != nil {
			return nil, err
		}
		if root.kind == array {
			d.in.Key = nil // it cannot identify each of several rows
		}
		return eachObject(dst, root, d.object)
	case d.format == Auto || d.format == Text:
		return d.text(dst, body)
	}
	return nil, refuse(Malformed, "the message is no JSON object or array, but --format is %s", d.format).
		hint("use --format auto for text such as \"+ alice bob\"")
}

// eachObject reads one event or an array of them.
func eachObject(dst []snapshot.Event, root *node, read func([]snapshot.Event, *node) ([]snapshot.Event, error)) ([]snapshot.Event, error) {
	if root.kind == object {
		return read(dst, root)
	}
	for i, item := 1, root.child; item != nil; i, item = i+1, item.next {
		if item.kind != object {
			return nil, refuse(Malformed, "item %d of the array is %s, not an event", i, item.describe()).
				hint(`write each event as an object, such as {"u":"alice","v":"bob"}`)
		}
		var err error
		if dst, err = read(dst, item); err != nil {
			return nil, within(err, "item %d of the array", i)
		}
	}
	return dst, nil
}

// object reads an event or a change, by its shape.
func (d *Decoder) object(dst []snapshot.Event, n *node) ([]snapshot.Event, error) {
	n, typed := unwrap(n)
	if n.kind == null { // how some converters write a tombstone
		if len(d.in.Key) == 0 {
			return dst, nil
		}
		return d.tombstone(dst)
	}
	if isOwnShape(n) { // what `send` wrote is understood under the settings that it was read with
		m := d.in.marks.with(n.member(marksMember))
		d.rules.restoreRowWeight(n, m)
		return d.plain(dst, n, &d.own, m)
	}
	shape := shapeOf(n)
	if shape == JSON && d.format == Auto {
		bare, err := d.isBareRow(n)
		if err != nil {
			return nil, err
		}
		if bare {
			shape = Debezium
		}
	}
	first := len(dst)
	var err error
	switch {
	case shape == JSON && (d.format == Auto || d.format == JSON),
		d.format == JSON && d.fields.u != "" && d.fields.op != "": // the user has mapped it
		return d.plain(dst, n, &d.fields, d.in.marks)
	case shape == Neo4j && (d.format == Auto || d.format == Neo4j):
		dst, err = d.neo4j(dst, n)
	case shape == Debezium && d.format == Auto, shape != Neo4j && d.format == Debezium:
		dst, err = d.debezium(dst, n, typed || d.in.typed)
	default:
		err = refuse(Unsupported, "the message looks like %s, but --format is %s", shape, d.format).hint("use --format auto")
	}
	if err != nil {
		return nil, err
	}
	return dst, d.setTimesAndKeys(dst[first:], n)
}

func shapeOf(n *node) string {
	switch {
	case neo4jEvent(n) != nil:
		return Neo4j
	case isEnvelope(n), isFlattened(n):
		return Debezium
	}
	return JSON
}

// plain reads an object that is an event in itself.
func (d *Decoder) plain(dst []snapshot.Event, n *node, f *fields, m marks) ([]snapshot.Event, error) {
	var r record
	if err := r.bind(n, f); err != nil {
		return nil, err
	}
	e, stated, err := r.event()
	if err != nil {
		return nil, err
	}
	if d.in.original != nil && !d.in.typed && e.Op == snapshot.Add && shapeOf(d.in.original) == Debezium {
		if err := r.refuseBase64(d.in.original.member("before"), false); err != nil {
			return nil, err
		}
	}
	d.sawOp = d.sawOp || stated
	d.notes.unreadRows(n, f)
	if dst, err = d.emit(dst, e, m); err != nil {
		return nil, err
	}
	if f == &d.own && d.in.original == nil && d.in.Time != 0 { // `send` puts an event's time in its record
		dst[len(dst)-1].Time = d.in.Time
		return dst, nil
	}
	return dst, d.setTimesAndKeys(dst[len(dst)-1:], n)
}

func (d *Decoder) setTimesAndKeys(events []snapshot.Event, n *node) error {
	if err := d.setTimes(events, n); err != nil || d.fields.key == "" || len(events) == 0 {
		return err
	}
	key, err := findInChange(n, d.fields.key)
	if key == nil && err == nil {
		key, err = findInChange(d.in.original, d.fields.key)
	}
	if key == nil && err == nil {
		return (&record{node: cmp.Or(d.in.original, n)}).lacks("--key-field", d.fields.key)
	}
	for i := 0; i < len(events) && err == nil; i++ {
		err = d.rules.setKey(&events[i], key)
	}
	return err
}

// findInChange looks in the message itself, then in the row or the relationship that it changes.
func findInChange(n *node, path string) (*node, error) {
	state := neo4jEvent(n).member("state")
	for _, parent := range [...]*node{
		n, n.member("after"), n.member("before"), state.member("after").member("properties"), state.member("before").member("properties"),
	} {
		if found, err := parent.find(strings.TrimPrefix(path, "payload.")); found != nil || err != nil {
			return untyped(found), err
		}
	}
	return nil, nil
}
