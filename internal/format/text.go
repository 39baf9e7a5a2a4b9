package format

import (
	"strings"

	"github.com/starling-graph/starling/snapshot"
)

// text reads one event a line.
func (d *Decoder) text(dst []snapshot.Event, body string) ([]snapshot.Event, error) {
	if strings.ContainsFunc(body, isBinary) {
		return nil, errBinary()
	}
	if d.fields.key != "" {
		return nil, refuse(MissingField, "a text event has no field %s", Quote(d.fields.key)).hint("--key-field needs JSON or a table")
	}
	for line := range strings.FieldsFuncSeq(body, func(r rune) bool { return r == '\n' || r == '\r' }) {
		line = trimSpace(line)
		if line == "" {
			continue
		}
		separator := Space
		if strings.Count(line, "\t") >= 2 {
			separator = '\t'
		}
		var err error
		if d.words, err = Split(d.words[:0], line, separator); err != nil {
			return nil, err
		}
		e, err := d.textEvent(d.words)
		if err != nil {
			return nil, err
		}
		e.Time = d.in.Time
		if dst, err = d.emit(dst, e, marks{}); err != nil {
			return nil, err
		}
	}
	return dst, nil
}

func errBinary() error {
	return refuse(Unsupported, "the message is binary, perhaps Avro or Protobuf without a schema's id").
		hint("produce JSON or text in UTF-8, or produce through a schema registry and set --registry-url")
}

func isBinary(r rune) bool { return r < ' ' && r != '\t' && r != '\n' && r != '\r' }

func (d *Decoder) textEvent(words []string) (snapshot.Event, error) {
	if op, ok := ParseOp(words[0]); ok {
		d.sawOp = true
		return d.own.wordsEvent(op, words[1:])
	}
	if len(words) != 2 {
		return snapshot.Event{}, refuse(Malformed, "%s is neither JSON nor a text event", Quote(strings.Join(words, " "))).
			hint(`write {"op":"add","u":"alice","v":"bob"} or "+ alice bob"`)
	}
	// Any two words would pass for an edge, "not found" among them.
	if d.format != Text && (!isInteger(words[0]) || !isInteger(words[1])) {
		return snapshot.Event{}, refuse(Ambiguous, "%s has no op, and may not be an edge", Quote(strings.Join(words, " "))).
			hint("start it with +, or use --format text to read two words as an edge")
	}
	return d.own.wordsEvent(snapshot.Add, words)
}

// wordsEvent reads the words that follow a text event's op.
func (f *fields) wordsEvent(op snapshot.Op, words []string) (snapshot.Event, error) {
	e := snapshot.Event{Op: op}
	weight := node{kind: cell, key: "weight"}
	switch n := len(words); {
	case n == 2 && (op == snapshot.Add || op == snapshot.Remove):
		e.U, e.V = words[0], words[1]
	case n == 3 && (op == snapshot.Add || op == snapshot.Remove && isNumber(words[2])): // a removal may repeat the weight
		e.U, e.V, weight.text = words[0], words[1], words[2]
	case op == snapshot.RemoveVertex && n == 1:
		e.U = words[0]
	case op == snapshot.WeighVertex && n == 2:
		e.U, weight.text = words[0], words[1]
	default:
		return e, refuse(Malformed, "the op is followed by %s", Quote(strings.Join(words, " "))).
			hint(`write "+ U V [WEIGHT]", "- U V", "remove_vertex U" or "vertex_weight U WEIGHT", and put ids with spaces in quotes`)
	}
	err := checkID("u", e.U)
	if err == nil && (op == snapshot.Add || op == snapshot.Remove) {
		err = checkID("v", e.V)
	}
	switch {
	case err != nil, op == snapshot.Remove, op == snapshot.RemoveVertex:
	case op == snapshot.Add && (weight.text == "" || f.noWeight && isNumber(weight.text)):
		e.Weight = 1
	case op == snapshot.Add:
		e.Weight, err = f.edgeWeight(&weight)
	default:
		e.Weight, err = weight.weight()
	}
	return e, err
}

func isNumber(s string) bool {
	_, ok := ParseNumber(s)
	return ok
}
