package format

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/starling-graph/starling/internal/format/jq"
	"github.com/starling-graph/starling/snapshot"
)

var mapVariables = []string{"$key", "$headers", "$topic", "$timestamp"}

// DecodeRow appends the events that the program of Options.Map makes of a file's row. The program gets
// an object of strings, with null for a cell that is empty or missing. The error is an *Error.
func (d *Decoder) DecodeRow(dst []snapshot.Event, names, cells []string) ([]snapshot.Event, error) {
	d.in = input{ctx: context.Background(), typed: true}
	d.values.reset()
	row := d.values.newNode()
	row.kind = object
	for i, name := range slices.Backward(names) {
		column := d.values.newText(name, "")
		if i < len(cells) && cells[i] != "" {
			column.text = cells[i]
		} else {
			column.kind, column.text = null, "null"
		}
		column.next, row.child = row.child, column
	}
	events, err := d.mapped(dst, row)
	if err != nil {
		return dst, err
	}
	return events, nil
}

// mapValue gives the program a value: its JSON without Kafka Connect's wrapper, or else its text.
func (d *Decoder) mapValue(dst []snapshot.Event, body string) ([]snapshot.Event, error) {
	root, err := d.values.parse(body)
	if err == nil && isOwnShape(root) {
		d.in.marks = d.in.marks.with(root.member(marksMember))
		if d.in.marks.mapped {
			return d.object(dst, root)
		}
		d.rules.restoreRowWeight(root, d.in.marks)
		root.remove(marksMember)
		return d.mapped(dst, root)
	}
	if err == nil && d.format != Text {
		root, typed := unwrap(root)
		d.in.typed = d.in.typed || typed
		return d.mapped(dst, root)
	}
	switch {
	case d.format != Text && (isJSON(body) || d.format != Auto):
		return nil, err
	case strings.ContainsFunc(body, isBinary):
		return nil, errBinary()
	}
	return d.mapped(dst, d.values.newText("", body))
}

// mapped runs the program on n, which is nil for a tombstone, and reads its outputs as messages.
func (d *Decoder) mapped(dst []snapshot.Event, n *node) ([]snapshot.Event, error) {
	variables, err := d.variables()
	if err != nil {
		return nil, err
	}
	if err := d.markTable(n); err != nil {
		return nil, err
	}
	value, err := n.toJQ()
	if err != nil {
		return nil, err
	}
	d.in.original = cmp.Or(n, &node{})
	first, outputs := len(dst), 0
	for output, err := range d.program.Run(value, len(d.in.Key)+len(d.in.Value), variables...) {
		if err != nil {
			return nil, programFailed(err, n.blank())
		}
		outputs++
		d.outputs.reset()
		switch root := d.outputs.fromJQ(output); {
		case root.kind == null && n.blank(): // the program passed a tombstone on
			dst, err = d.object(dst, root)
		case root.kind < array:
			err = refuse(MapFailed, "it is %s, not an event", root.describe()).
				hint(`yield objects such as {op: "add", u: .src, v: .dst}, or empty to drop the message`)
		default:
			dst, err = eachObject(dst, root, d.output)
		}
		if err != nil {
			return nil, within(err, "output %d of --map", outputs)
		}
		if max(outputs, len(dst)-first) > MaxMapEvents {
			return nil, refuse(TooLarge, "--map yields more than 50,000 events from one message").hint("put fewer rows in a message")
		}
	}
	return dst, nil
}

func programFailed(err error, tombstone bool) error {
	if errors.Is(err, jq.ErrSteps) || errors.Is(err, jq.ErrMemory) {
		return refuse(TooLarge, "--map was stopped: %v", err).hint("look for a loop without an end, or put less in a message")
	}
	const longest = 300
	text := strconv.Quote(err.Error()[:min(longest, len(err.Error()))]) // it may quote the message
	failure := refuse(MapFailed, "--map failed: %s", strings.ReplaceAll(text[1:len(text)-1], `\"`, `"`))
	if tombstone {
		return failure.hint("the message is a tombstone, so . is null; start the program with `values |` to drop those")
	}
	return failure
}

// variables returns the values of mapVariables. Those that the program does not use stay null.
func (d *Decoder) variables() ([]any, error) {
	var key, topic, timestamp any
	if d.program.Uses("$key") {
		parsed, err := d.parseKey()
		if _, refused := errors.AsType[*Error](err); refused {
			key, err = alias(d.in.Key), nil
		} else if err == nil {
			key, err = parsed.toJQ()
		}
		if err != nil {
			return nil, within(err, "the key")
		}
	}
	var headers map[string]any
	if d.program.Uses("$headers") {
		headers = make(map[string]any, len(d.in.Headers))
		for _, h := range d.in.Headers {
			headers[h.Key] = string(h.Value)
		}
	}
	if d.in.Topic != "" {
		topic = d.in.Topic
	}
	if d.in.Time != 0 {
		timestamp = int(d.in.Time)
	}
	return []any{key, headers, topic, timestamp}, nil
}

// markTable puts the program's events in the table that Debezium's message is about, if it is one.
func (d *Decoder) markTable(n *node) error {
	isChange := !n.blank() && shapeOf(n) == Debezium
	if isChange {
		table := d.tables.of(n)
		d.in.marks.table = table.name
		d.checkSnapshot(table, cmp.Or(n.member("__op"), n.member("op")).word(), n)
		decodeVariableScales(n)
		decodeVariableScales(n.member("before"))
		decodeVariableScales(n.member("after"))
	}
	if !n.blank() && (!isChange || isEnvelope(n)) {
		return nil
	}
	key, err := d.key()
	if _, refused := errors.AsType[*Error](err); refused {
		return nil
	}
	d.in.marks.table = cmp.Or(key.table, d.in.marks.table)
	return err
}

var eventMembers = []string{"op", "u", "v", "weight", "id", "table", "time"}

// output reads an object that the program yielded: an event, or a message that it only filtered.
func (d *Decoder) output(dst []snapshot.Event, n *node) (_ []snapshot.Event, err error) {
	f := &d.own
	for m := range n.members() {
		if slices.Contains(eventMembers, m.key) || m.key == f.time || m.key == f.key {
			continue
		}
		if n.member("u") == nil || d.fields.named() {
			return d.object(dst, n)
		}
		d.notes.add("output field", "the events of --map have a field %s, which is none of %s", Quote(m.key), strings.Join(eventMembers, ", "))
	}
	marks := d.in.marks
	if table := n.remove("table"); table != nil {
		marks.table = ""
		if !table.blank() {
			if marks.table, err = table.id(); err != nil {
				return nil, err
			}
		}
	}
	if dst, err = d.plain(dst, n, f, marks); err != nil {
		return nil, err
	}
	if n.member("time").blank() || f.time != "" {
		return dst, nil
	}
	at, err := n.member("time").millis(0)
	dst[len(dst)-1].Time = d.notAfterRecord(at)
	return dst, err
}
