package format

import (
	"bytes"
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/snapshot"
)

// isEnvelope tells Debezium's envelope from a plain event that has an op and a source.
func isEnvelope(n *node) bool {
	op := n.member("op")
	if op == nil || len(op.word()) != 1 {
		return false
	}
	before, after := n.member("before"), n.member("after")
	return before.is(object) || after.is(object) || before != nil && after != nil ||
		n.member("source").member("connector") != nil || op.text == "t" && n.member("source").is(object)
}

func isFlattened(n *node) bool { return n.member("__op") != nil || n.member("__deleted") != nil }

// isBareRow recognises a row that was flattened without additions: its record bears Debezium's
// signature, and its key is made of its columns. With a column that may be an op, it stays a plain event.
func (d *Decoder) isBareRow(n *node) (bool, error) {
	if len(d.in.Key) == 0 {
		return false, nil
	}
	signed := bytes.Contains(d.in.Key, []byte(`.Key"`)) || // the name of the key's schema
		slices.ContainsFunc(d.in.Headers, func(h message.Header) bool { return strings.HasPrefix(h.Key, "__debezium.") })
	if !signed || d.fields.op != "" {
		return false, nil
	}
	key, err := d.rowKey()
	if err != nil || !key.is(object) {
		return false, err
	}
	for column := range key.members() {
		if value := n.member(column.key); value == nil || value.text != column.text {
			return false, nil
		}
	}
	for column := range n.members() {
		if role := roleOf(column.key); !d.fields.noOp && (role == opRole || role == verbRole) {
			d.notes.add("op column", "the column %s of Debezium's rows is read as the op; if it is data, set --format debezium", Quote(column.key))
			return false, nil
		}
	}
	return true, nil
}

// rowKey returns the key of a changed row. One that cannot be read is as good as none.
func (d *Decoder) rowKey() (recordKey, error) {
	key, err := d.key()
	if _, refused := errors.AsType[*Error](err); refused || key.is(str) && strings.ContainsFunc(key.text, isBinary) {
		d.notes.add("binary key", "the records' keys are binary, so they do not identify the rows; "+
			"name their schema registry with --registry-url, or the primary key with --id-field")
		return recordKey{}, nil
	}
	if key.blank() || key.kind >= array && key.child == nil || key.kind < array && key.text == "" {
		key.node = nil
	}
	return key, err
}

// debezium reads an envelope or a flattened row. typed says that its decimals have been decoded.
func (d *Decoder) debezium(dst []snapshot.Event, n *node, typed bool) ([]snapshot.Event, error) {
	c, err := readChange(n)
	if err != nil {
		return nil, err
	}
	d.sawOp = d.sawOp || c.stated
	table := d.tables.of(n)
	if d.program == nil { // else it has been checked before the program ran
		d.checkSnapshot(table, c.op, n)
	}
	switch c.op {
	case "c", "r", "u", "d":
	case "t":
		return d.emit(dst, snapshot.Event{Op: snapshot.Clear}, marks{table: table.name})
	case "m": // a message in the database's log, about no row
		return dst, nil
	default:
		return nil, refuse(UnknownOp, "Debezium's op is %s, not c, r, u, d or t", Quote(c.op))
	}
	c.decoder, c.typed, c.table = d, typed, table.name
	c.binaryDecimals = decodeVariableScales(c.after)
	decodeVariableScales(c.before)
	if c.key, err = d.rowKey(); err != nil {
		return nil, err
	}
	dst = c.identify(dst, n)
	if c.op == "d" {
		return c.delete(dst)
	}
	return c.write(dst)
}

func readChange(n *node) (change, error) {
	if isEnvelope(n) {
		c := change{op: n.member("op").text, before: n.member("before"), after: n.member("after"), stated: true}
		if c.before.is(str) || c.after.is(str) {
			return c, refuse(Unsupported, "the row is a string, as Debezium writes it for MongoDB").
				hint("flatten it with the ExtractNewDocumentState transform, or read it with --map and fromjson")
		}
		return c, nil
	}
	op, flag := cmp.Or(n.member("__op"), n.member("op")), n.member("__deleted")
	if op != nil && op.key == "op" && len(op.word()) != 1 { // a column of that name
		op = nil
	}
	deleted, ok := flag.truth()
	switch {
	case !ok:
		return change{}, refuse(UnknownOp, `"__deleted" is %s, not true or false`, flag.describe())
	case op.blank() && deleted:
		return change{op: "d", before: n, stated: true}, nil
	case op.blank():
		return change{op: "c", after: n, stated: flag != nil, mayBeUpdate: true}, nil
	case !flag.blank() && deleted != (op.text == "d"):
		return change{}, disagree(op, flag)
	case op.text == "d":
		return change{op: "d", before: n, stated: true}, nil
	}
	return change{op: op.text, after: n, stated: true}, nil
}
