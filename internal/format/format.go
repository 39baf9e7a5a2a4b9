// Package format turns messages and table rows into events, and events into messages.
//
// It reads JSON, text, Debezium and Neo4j change events, and anything else through a jq program.
// What can be read in two ways is refused with an Error that names the setting that settles it.
//
// The events of a message depend on that message and the settings alone, so that a standby
// and a restarted instance build the same graph. Only notes may depend on earlier messages.
package format

import (
	"cmp"
	"context"
	"fmt"
	"unsafe"

	"github.com/starling-graph/starling/internal/format/jq"
	"github.com/starling-graph/starling/internal/format/registry"
	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/snapshot"
)

// The limits on input.
const (
	MaxIDBytes      = 1024
	MaxMessageBytes = 1 << 20
	MaxDepth        = 64
	MaxMapEvents    = 50_000 // from one message or row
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

// Sum is the value of Options.Repeats under which the adds of a pair add up.
const Sum = "sum"

// Options say how to read. The zero value tells formats and fields by their usual shapes and names.
type Options struct {
	Format string
	// The fields are dotted paths or column names. IDField may list several, with commas between.
	UField, VField, OpField, WeightField, IDField string
	// TimeField takes the place of a record's own time.
	// TimeUnit is s, ms, us, ns, d or excel; without it a schema or a number's size tells.
	TimeField, TimeUnit string
	// KeyField is for sending a file. Its value, such as a tenant, takes the place of Source:
	// it says whose edge an event is about, and an Encoder makes it the record's key.
	KeyField string

	UPrefix, VPrefix string
	Repeats          string // "" or "last", or Sum
	Directed         bool
	MinWeight        *float64
	Map              string // a jq program
	Registry         registry.Options

	// Source is the Source of the events' scopes.
	Source string
	// Resumed says that earlier messages were read by another Decoder. It affects notes alone.
	Resumed bool
	// Note, if set, is called once for each distinct warning.
	Note func(text string)
}

// A Record is a Kafka record. A nil Value is a tombstone.
type Record struct {
	Topic      string
	Key, Value []byte
	Headers    []message.Header
	Time       int64 // Unix milliseconds
	Partitions int   // of the topic; 0 when unknown
}

// A Decoder reads messages. One goroutine uses it.
type Decoder struct {
	format   string
	fields   fields
	own      fields // for messages in the shape that Encode writes
	rows     fields // for the rows of change events
	flat     fields // the same, but a column called "id" names the edge
	rules    *Rules
	program  *jq.Program       // nil without --map
	registry *registry.Decoder // nil without --registry-url

	in input

	values, keys, outputs parser
	words                 []string
	tables                tables
	notes                 *notes
	sawOp                 bool
}

// input is the message being decoded.
type input struct {
	Record
	ctx context.Context
	// typed says that the value has a schema, so that no decimal is left in base64.
	typed bool
	// original is the message from which the program made the object being read.
	original *node
	// marks are those that the events of that object start with.
	marks marks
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
	d := &Decoder{format: format, fields: f, own: f.usual(), rows: f.forRows(), flat: f.forRows(), notes: f.notes}
	d.flat.noID = f.noID
	d.tables.resumed = o.Resumed
	if d.rules, err = NewRules(o); err != nil {
		return nil, err
	}
	if o.Map != "" {
		if d.program, err = jq.Compile(o.Map, mapVariables...); err != nil {
			return nil, fmt.Errorf("--map: %w", err)
		}
	}
	if o.Registry.URL != "" {
		if d.registry, err = registry.New(o.Registry); err != nil {
			return nil, err
		}
	}
	return d, nil
}

// DecodeRecord appends a record's events to dst, all or none, each with its time.
// The events' strings may alias the key and the value, which must not change afterwards.
//
// An *Error rejects the record. Any other error is a passing fault of the schema
// registry, after which the same record should be tried again.
func (d *Decoder) DecodeRecord(ctx context.Context, dst []snapshot.Event, r Record) ([]snapshot.Event, error) {
	if len(r.Headers) == 0 {
		if e, ok := d.quick(alias(r.Value)); ok {
			e.Time, d.sawOp = r.Time, true
			if d.rules.identity { // spares most events a copy
				return append(dst, e), nil
			}
			return d.emit(dst, e, marks{})
		}
	}
	d.in = input{Record: r, ctx: ctx}
	events, err := d.general(dst)
	if err != nil {
		return dst, err
	}
	d.notes.unorderedTruncate(r.Partitions, events[len(dst):])
	return events, nil
}

// Decode is DecodeRecord for a record of which only the key and the value are known.
func (d *Decoder) Decode(dst []snapshot.Event, key, value []byte) ([]snapshot.Event, error) {
	return d.DecodeRecord(context.Background(), dst, Record{Key: key, Value: value})
}

// DecodeString is Decode for a message without a key.
func (d *Decoder) DecodeString(dst []snapshot.Event, value string) ([]snapshot.Event, error) {
	if value == "" {
		return dst, errEmpty()
	}
	return d.Decode(dst, nil, unsafe.Slice(unsafe.StringData(value), len(value))) //nolint:gosec // a value is only read
}

// SawOp reports whether any message so far stated its op, rather than leave "add" implied.
func (d *Decoder) SawOp() bool { return d.sawOp }

// emit appends an event, once the rules have been applied to it.
func (d *Decoder) emit(dst []snapshot.Event, e snapshot.Event, m marks) ([]snapshot.Event, error) {
	if !d.rules.identity || m != (marks{}) {
		if err := d.rules.apply(&e, m); err != nil {
			return dst, err
		}
	}
	return append(dst, e), nil
}

// alias views b as a string without a copy.
func alias(b []byte) string { return unsafe.String(unsafe.SliceData(b), len(b)) } //nolint:gosec // Decode's caller keeps b unchanged
