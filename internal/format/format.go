// Package format turns messages and table rows into events, and events into messages.
//
// It reads JSON, text, Debezium and Neo4j change events. What can be read in two ways is
// refused with an Error that names the setting that settles it: nothing here guesses.
package format

import (
	"cmp"
	"fmt"
	"strings"
	"unsafe"

	"github.com/starling-graph/starling/snapshot"
)

// The limits on input.
const (
	MaxIDBytes      = 1024
	MaxMessageBytes = 1 << 20
	MaxDepth        = 64
)

// The values of Options.Format.
const (
	Auto     = "auto"
	JSON     = "json"
	Text     = "text"
	Debezium = "debezium"
	Neo4j    = "neo4j"
)

// None, as the name of the op, weight or id field, says that there is no such field.
const None = "none"

const byteOrderMark = "\ufeff"

// Options say how to read. The zero value tells formats and fields by their usual shapes and names.
type Options struct {
	Format string
	// The fields are dotted paths or column names. IDField may list several, with commas between.
	UField, VField, OpField, WeightField, IDField string
	// TimeField is for files: a Kafka record has a time of its own.
	// TimeUnit is s, ms, us, ns or d; without it a number's size tells.
	TimeField, TimeUnit string
}

// A Decoder reads messages. One goroutine uses it.
type Decoder struct {
	format string
	fields fields
	own    fields // for messages in the shape that Encode writes
	rows   fields // for the rows of change events
	flat   fields // the same, but a column called "id" names the edge
	parser parser
	keys   parser
	words  []string
	sawOp  bool
}

// NewDecoder returns a Decoder, or says which option is wrong.
func NewDecoder(o Options) (*Decoder, error) {
	format := cmp.Or(o.Format, Auto)
	switch format {
	case Auto, JSON, Text, Debezium, Neo4j:
	default:
		return nil, fmt.Errorf("--format is %q; it must be auto, json, text, debezium or neo4j", o.Format)
	}
	f, err := newFields(o)
	if err != nil {
		return nil, err
	}
	d := &Decoder{format: format, fields: f, own: f.usual(), rows: f.forRows(), flat: f.forRows()}
	d.flat.noID = f.noID
	return d, nil
}

// Decode appends a message's events to dst, all or none. A nil value is a tombstone.
// The events' strings may alias key and value, which must not change afterwards.
// The error is an *Error.
func (d *Decoder) Decode(dst []snapshot.Event, key, value []byte) ([]snapshot.Event, error) {
	if value == nil {
		return d.tombstone(dst, alias(key))
	}
	return d.decode(dst, alias(key), alias(value))
}

// DecodeString is Decode for a message without a key.
func (d *Decoder) DecodeString(dst []snapshot.Event, value string) ([]snapshot.Event, error) {
	return d.decode(dst, "", value)
}

// SawOp reports whether any message so far stated its op, rather than leave "add" implied.
func (d *Decoder) SawOp() bool { return d.sawOp }

func (d *Decoder) decode(dst []snapshot.Event, key, value string) ([]snapshot.Event, error) {
	if len(value) > MaxMessageBytes {
		return dst, refuse(TooLarge, "the message has %d bytes; the limit is 1 MiB", len(value)).
			hint("put fewer events in a message")
	}
	if e, ok := d.quick(value); ok {
		d.sawOp = true
		return append(dst, e), nil
	}
	events, err := d.general(dst, key, value)
	if err != nil {
		return dst, err
	}
	return events, nil
}

func (d *Decoder) general(dst []snapshot.Event, key, value string) ([]snapshot.Event, error) {
	body, err := unframe(value)
	switch {
	case err != nil:
		return nil, err
	case body == "":
		return nil, refuse(Malformed, "the message is empty")
	case isJSON(body):
		root, err := d.parser.parse(body)
		if d.format == Text && (err != nil || !isOwnShape(root)) {
			return nil, refuse(Unsupported, "the message is JSON, but --format is text").hint("use --format auto")
		}
		if err != nil {
			return nil, err
		}
		return d.document(dst, key, root)
	case d.format == Auto || d.format == Text:
		return d.text(dst, body)
	}
	return nil, refuse(Malformed, "the message is no JSON object or array, but --format is %s", d.format).
		hint("use --format auto for text such as \"+ alice bob\"")
}

// document reads one event or an array of them.
func (d *Decoder) document(dst []snapshot.Event, key string, root *node) ([]snapshot.Event, error) {
	if root.kind == object {
		return d.object(dst, key, root)
	}
	for i, item := 1, root.child; item != nil; i, item = i+1, item.next {
		if item.kind != object {
			return nil, refuse(Malformed, "item %d of the array is %s, not an event", i, item.describe()).
				hint(`write each event as an object, such as {"u":"alice","v":"bob"}`)
		}
		var err error
		if dst, err = d.object(dst, "", item); err != nil {
			return nil, within(err, "item %d of the array", i)
		}
	}
	return dst, nil
}

func (d *Decoder) object(dst []snapshot.Event, key string, n *node) ([]snapshot.Event, error) {
	n, schema := unwrap(n)
	if n.kind == null { // how some converters write a tombstone
		if key == "" {
			return dst, nil
		}
		return d.tombstone(dst, key)
	}
	shape := shapeOf(n)
	bareRow := d.format == Debezium && n.member("op") == nil // flattened without additions
	if shape == JSON && (d.format == Auto || d.format == JSON || bareRow || isOwnShape(n)) {
		if schema != nil {
			decodeDecimals(n, schema)
		}
		return d.plain(dst, n)
	}
	first := len(dst)
	var err error
	switch {
	case d.format == JSON && d.fields.u != "" && d.fields.op != "": // the user has mapped it
		return d.plain(dst, n)
	case shape == Neo4j && (d.format == Auto || d.format == Neo4j):
		dst, err = d.neo4j(dst, n)
	case shape == Debezium && d.format == Auto, shape != Neo4j && d.format == Debezium:
		dst, err = d.debezium(dst, key, n, schema)
	default:
		err = refuse(Unsupported, "the message looks like %s, but --format is %s", shape, d.format).hint("use --format auto")
	}
	if err != nil {
		return nil, err
	}
	d.sawOp = true
	return dst, d.setTimes(dst[first:], n)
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

// setTimes gives the events of a change their time, from the envelope or else from the row.
func (d *Decoder) setTimes(events []snapshot.Event, change *node) error {
	if d.fields.time == "" || len(events) == 0 {
		return nil
	}
	r := record{node: change, fields: &d.fields}
	for _, n := range [...]*node{change, change.member("after"), change.member("before")} {
		var err error
		if r.time, err = n.find(strings.TrimPrefix(d.fields.time, "payload.")); err != nil {
			return err
		}
		if r.time != nil {
			break
		}
	}
	time, err := r.readTime()
	for i := range events {
		events[i].Time = time
	}
	return err
}

// plain reads an object that is an event in itself.
func (d *Decoder) plain(dst []snapshot.Event, n *node) ([]snapshot.Event, error) {
	f := &d.fields
	if isOwnShape(n) {
		f = &d.own // what `send` wrote is understood under the settings that it was read with
	}
	var r record
	if err := r.bind(n, f); err != nil {
		return nil, err
	}
	e, stated, err := r.event()
	d.sawOp = d.sawOp || stated
	return append(dst, e), err
}

// unwrap takes off the wrapper that Kafka Connect's JSON converter puts around a value.
func unwrap(n *node) (payload, schema *node) {
	payload, schema = n.member("payload"), n.member("schema")
	if payload == nil || schema == nil || n.child.next.next != nil {
		return n, nil
	}
	return payload, schema
}

// unframe takes off Confluent's frame, a byte-order mark and surrounding space,
// and names the binary formats that it recognises.
func unframe(s string) (string, error) {
	const frame = 5 // a zero, then the schema's id
	const useJSON = "produce JSON: in Kafka Connect, set value.converter to JsonConverter or JsonSchemaConverter"
	switch {
	case len(s) >= frame && s[0] == 0:
		// An Avro string's length can look like a brace or a space, so look at both ends.
		body := trimSpace(s[frame:])
		if !isJSON(body) || !strings.ContainsAny(body[len(body)-1:], "}]") {
			return "", refuse(Unsupported, "the message is Avro or Protobuf in Confluent's frame").hint(useJSON)
		}
		return body, nil
	case strings.HasPrefix(s, "Obj\x01"), strings.HasPrefix(s, "\xc3\x01"):
		return "", refuse(Unsupported, "the message is Avro").hint(useJSON)
	case strings.HasPrefix(s, "\xff\xfe"), strings.HasPrefix(s, "\xfe\xff"):
		return "", refuse(Unsupported, "the message is UTF-16").hint("produce UTF-8")
	}
	return trimSpace(strings.TrimPrefix(s, byteOrderMark)), nil
}

func isJSON(s string) bool { return s != "" && (s[0] == '{' || s[0] == '[') }

func trimSpace(s string) string { return strings.Trim(s, " \t\r\n") }

// alias views b as a string without a copy.
func alias(b []byte) string { return unsafe.String(unsafe.SliceData(b), len(b)) } //nolint:gosec // Decode's caller keeps b unchanged
