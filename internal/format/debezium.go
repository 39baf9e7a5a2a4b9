package format

import (
	"cmp"
	"strings"

	"github.com/starling-graph/starling/snapshot"
)

const needOldRow = "name the primary key with --id-field, or set the table's REPLICA IDENTITY to FULL"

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

// A change is what happened to one row.
type change struct {
	op            string
	before, after *node
	key           *node // the primary key; nil if unknown
	fields        *fields
}

func (d *Decoder) debezium(dst []snapshot.Event, key string, n, schema *node) ([]snapshot.Event, error) {
	c, err := readChange(n, schema)
	if err != nil {
		return nil, err
	}
	c.fields = &d.rows
	if body, err := unframe(key); err == nil && isJSON(body) && d.rows.id == nil {
		if root, err := d.keys.parse(body); err == nil {
			c.key, _ = unwrap(root)
		}
	}
	if !isEnvelope(n) && isKeyedByID(n, c.key) {
		c.fields = &d.flat
	}
	switch c.op {
	case "c", "r":
		e, err := c.write()
		return append(dst, e), err
	case "u":
		return c.update(dst)
	case "d":
		e, err := c.removal()
		return append(dst, e), err
	case "t":
		return append(dst, snapshot.Event{Op: snapshot.Clear}), nil
	case "m": // a message in the database's log, about no row
		return dst, nil
	}
	return nil, refuse(UnknownOp, "Debezium's op is %s, not c, r, u, d or t", Quote(c.op))
}

// isKeyedByID reports whether a flattened row has an id, and no key that shows it not to be the primary key.
// Such a row never has its old ends, and its delete may be a bare tombstone, so only the id can follow it.
func isKeyedByID(row, key *node) bool {
	id, _ := row.named("id")
	if key.is(object) && (key.child == nil || key.child.next != nil || roleOf(key.child.key) != idRole) {
		return false
	}
	return id.is(number) || id.word() != ""
}

func readChange(n, schema *node) (change, error) {
	if isEnvelope(n) {
		c := change{op: n.member("op").text, before: n.member("before"), after: n.member("after")}
		if c.before.is(str) || c.after.is(str) {
			return c, refuse(Unsupported, "the row is a string, as Debezium writes it for MongoDB").
				hint("flatten it with the ExtractNewDocumentState transform")
		}
		decodeDecimals(c.before, fieldSchema(schema, "before"))
		decodeDecimals(c.after, fieldSchema(schema, "after"))
		return c, nil
	}
	decodeDecimals(n, schema)
	op, flag := cmp.Or(n.member("__op"), n.member("op")), n.member("__deleted")
	deleted, ok := flag.truth()
	switch {
	case !ok:
		return change{}, refuse(UnknownOp, `"__deleted" is %s, not true or false`, flag.describe())
	case op.blank() || op.key == "op" && flag != nil && len(op.word()) != 1: // a column of that name
		if deleted {
			return change{op: "d", before: n}, nil
		}
		return change{op: "c", after: n}, nil
	case !flag.blank() && deleted != (op.text == "d"):
		return change{}, disagree(op, flag)
	case op.text == "d":
		return change{op: "d", before: n}, nil
	}
	return change{op: op.text, after: n}, nil
}

// write reads the new row. One that is marked as deleted removes its edge.
func (c change) write() (snapshot.Event, error) {
	if !c.after.is(object) {
		return snapshot.Event{}, refuse(MissingField, `the op is %q, but "after" is %s`, c.op, c.after.describe())
	}
	var r record
	if err := r.bind(c.after, c.fields); err != nil {
		return snapshot.Event{}, err
	}
	if r.weight.is(str) && !isNumber(r.weight.text) && isBase64(r.weight.text) {
		return snapshot.Event{}, refuse(BadWeight, "%s is %s, a decimal in base64 without its scale", Quote(r.weight.key), r.weight.describe()).
			hint("set the connector's decimal.handling.mode to double or string")
	}
	op, err := r.rowOp()
	if err != nil {
		return snapshot.Event{}, err
	}
	return r.eventOf(op)
}

// rowOp is the op of a row that exists. Its columns are data, other than a mark of deletion.
func (r *record) rowOp() (snapshot.Op, error) {
	switch {
	case r.fields.op != "" && r.op != nil && !strings.HasPrefix(r.op.key, "__"):
		return opIn(r.op)
	case r.fields.noOp:
		return snapshot.Add, nil
	}
	for m := range r.members() {
		switch role := roleOf(m.key); {
		case role != deletedRole && role != deletedAt || !hintsAtRemoval(m):
		case role == deletedRole:
			return opIn(m)
		default:
			return 0, mayRemove(m, m.key)
		}
	}
	return snapshot.Add, nil
}

// update moves an edge. With an id the graph does that itself; without one the old ends must be known.
func (c change) update(dst []snapshot.Event) ([]snapshot.Event, error) {
	e, err := c.write()
	if err != nil || e.ID != "" {
		return append(dst, e), err
	}
	old, err := c.removal()
	switch {
	case err == nil && (old.U != e.U || old.V != e.V):
		return append(dst, old, e), nil
	case err != nil && c.mayMove():
		return nil, refuse(Ambiguous, "the update lacks the row's old ends, and may have moved the edge").hint(needOldRow)
	}
	return append(dst, e), nil
}

// mayMove reports whether the row has an identity other than its ends.
// A change to the primary key comes as a delete and a create, never as an update.
func (c change) mayMove() bool {
	if c.key == nil {
		id, _ := c.after.named("id")
		return id != nil || c.before.is(object)
	}
	var key record
	return key.bind(c.key, c.fields) != nil || key.u == nil || key.v == nil
}

// removal reads the old row.
func (c change) removal() (snapshot.Event, error) {
	var r record
	if err := r.bind(cmp.Or(c.before, &node{}), c.fields); err != nil {
		return snapshot.Event{}, err
	}
	if c.fields.id != nil {
		id, err := r.readID()
		if err == nil && id == "" {
			err = r.lacks("--id-field", strings.Join(c.fields.id, ","))
		}
		return snapshot.Event{Op: snapshot.Remove, ID: id}, err
	}
	if r.id.blank() || isZero(r.id) {
		r.id = nil // it may be a placeholder
	}
	if r.u.blank() || r.v.blank() || c.isPlaceholder(r.u, r.v) || c.isPlaceholder(r.v, r.u) {
		return snapshot.Event{}, refuse(Ambiguous, "the delete does not say which edge it removes: its ends are %s and %s", r.u.describe(), r.v.describe()).
			hint(needOldRow)
	}
	return r.eventOf(snapshot.Remove)
}

// isPlaceholder reports whether end may be what Debezium puts in a column that is not in the primary key.
// A 0 is a true vertex if the opposite end shows that the whole row was sent.
func (c change) isPlaceholder(end, opposite *node) bool {
	return end.text == "" || isZero(end) && !c.inKey(end) && (isZero(opposite) || c.inKey(opposite))
}

func isZero(n *node) bool { return strings.Trim(n.text, "0-") == "" }

func (c change) inKey(column *node) bool {
	if c.key == nil {
		return roleOf(column.key) == idRole
	}
	return c.key.member(column.key) != nil
}
