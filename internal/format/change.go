package format

import (
	"cmp"
	"strings"

	"github.com/starling-graph/starling/snapshot"
)

const needOldRow = "name the primary key with --id-field, or set the table's REPLICA IDENTITY to FULL"

// A change is what happened to one row of a table.
type change struct {
	op            string // c, r, u or d
	before, after *node
	stated        bool // the message has an op or a flag
	mayBeUpdate   bool // it has no op, so an update looks like a create

	typed, binaryDecimals bool

	decoder  *Decoder
	key      recordKey
	fields   *fields
	id       string // the row's, if it comes from the key and not from fields
	table    string
	existing bool // as in snapshot.Event
}

// identify settles what names the row: --id-field, else its key, else the "id" of a flattened row.
func (c *change) identify(dst []snapshot.Event, message *node) []snapshot.Event {
	d := c.decoder
	c.fields = &d.rows
	var column *node
	if !isEnvelope(message) {
		c.table = cmp.Or(c.key.table, c.table)
		if id, _ := message.named("id"); id.is(number) || id.word() != "" {
			column = id
		}
	}
	switch {
	case d.fields.id != nil || d.fields.noID:
	case column != nil && !c.key.is(object):
		c.fields = &d.flat
	case c.key.node != nil:
		c.id = c.key.rowID()
		if c.table == "" && (c.key.kind != object || c.key.child.next != nil) {
			c.table = unnamedTable
		}
		// A store from before rows went by their keys holds this one by its ends, or by its "id".
		if c.op == "c" && !c.mayBeUpdate {
			break
		}
		c.existing = column == nil || column.text != c.id
		if column != nil && c.existing && (c.key.source == "" || !isFlattened(message)) {
			if old, err := column.id(); err == nil {
				dst, _ = d.emit(dst, snapshot.Event{Op: snapshot.Remove, ID: old}, marks{}) // it has no ends that could be too long
			}
		}
	}
	return dst
}

// write reads a new row, which replaces the old one's edge with its own, if it has one.
func (c *change) write(dst []snapshot.Event) ([]snapshot.Event, error) {
	e, err := c.newEdge()
	if err != nil {
		return nil, err
	}
	if c.op == "u" && (e.ID == "" || c.existing) {
		// With an id the graph moves the edge itself, but for one that is stored by its ends.
		old, err := c.oldEdge()
		switch {
		case e.ID == "" && e.Op == snapshot.Add && c.decoder.rules.base.Sum:
			return nil, refuse(Ambiguous, "the row has no key, so under --repeats sum its update would count twice").
				hint("name the primary key with --id-field")
		case err == nil && (old.U != e.U || old.V != e.V):
			dst, err = c.emit(dst, old)
			if err != nil || e.Op == snapshot.Remove {
				return dst, err
			}
			c.existing = false // an edge between the new ends is another row's
		case err != nil && e.ID == "" && (e.U == "" || c.mayMove()):
			return nil, refuse(Ambiguous, "the update lacks the row's old ends, and may have moved the edge").hint(needOldRow)
		}
	}
	if e.ID == "" && e.U == "" {
		return dst, nil
	}
	return c.emit(dst, e)
}

func (c *change) emit(dst []snapshot.Event, e snapshot.Event) ([]snapshot.Event, error) {
	e.Existing = c.existing
	if e.Op == snapshot.Remove && e.ID != "" && !e.Existing {
		e.U, e.V = "", ""
	}
	return c.decoder.emit(dst, e, marks{table: c.table})
}

// newEdge returns the Add of the new row's edge. If the row has none, it returns a Remove with what is known of it.
func (c *change) newEdge() (e snapshot.Event, err error) {
	if !c.after.is(object) {
		return e, refuse(MissingField, `the op is %q, but "after" is %s`, c.op, c.after.describe())
	}
	var r record
	if err := r.bind(c.after, c.fields); err != nil {
		return e, err
	}
	if !c.typed {
		if err := r.refuseBase64(c.before, c.binaryDecimals); err != nil {
			return e, err
		}
	}
	const unavailable = "__debezium_unavailable_value"
	if r.u.word() == unavailable || r.v.word() == unavailable {
		return e, refuse(BadID, "the database did not send an end that is unchanged").hint("set the table's REPLICA IDENTITY to FULL")
	}
	op, err := r.rowOp()
	if err != nil {
		return e, err
	}
	notes := c.decoder.notes
	if end := r.emptyEnd(); end != nil {
		notes.add("no end", "a row whose %s is %s has no edge", Quote(end.key), end.describe())
		e.Op = snapshot.Remove
		e.ID, err = r.readID()
	} else {
		e, err = r.eventOf(op)
	}
	if e.Op == snapshot.Add || e.Op == snapshot.Remove {
		e.ID = cmp.Or(c.id, e.ID)
	}
	switch {
	case err != nil || e.Op != snapshot.Add:
	case e.Weight <= 0:
		if c.decoder.fields.minWeight == nil {
			notes.add("no weight", "a row whose %s is not above 0 has no edge; --weight-field none ignores weights", Quote(r.weight.key))
		}
		if e.ID == "" && c.op != "u" { // an edge between its ends is another row's
			return snapshot.Event{}, nil
		}
		e.Op, e.Weight = snapshot.Remove, 0
	case r.weight.is(null) && notes.wanted("null weight"):
		notes.add("null weight", "a row whose %s is null weighs 1; --map can give it another weight, or remove its edge", Quote(r.weight.key))
	}
	if e.Op == snapshot.Add {
		if !c.stated {
			notes.opInColumn(&r)
		}
		notes.unreadRows(c.after, c.fields)
	}
	return e, err
}

// emptyEnd returns an end that is null or "", of a row that has both columns.
func (r *record) emptyEnd() *node {
	for _, end := range [...]*node{r.u, r.v} {
		if r.u != nil && r.v != nil && (end.kind == null || end.kind == str && end.text == "") {
			return end
		}
	}
	return nil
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

// mayMove reports whether a row without an id has an identity other than its ends.
// A change to the primary key comes as a delete and a create, never as an update.
func (c *change) mayMove() bool {
	if c.key.node == nil {
		id, _ := c.after.named("id")
		return id != nil || c.before.is(object)
	}
	var key record
	return key.bind(c.key.node, c.fields) != nil || key.u == nil || key.v == nil
}

func (c *change) delete(dst []snapshot.Event) ([]snapshot.Event, error) {
	e, err := c.oldEdge()
	if err != nil && c.id != "" {
		e, err = snapshot.Event{Op: snapshot.Remove, ID: c.id}, nil
	}
	if err != nil {
		return nil, err
	}
	return c.emit(dst, e)
}

// oldEdge returns the Remove of the old row's edge. Unless a column holds its id, that needs its ends.
func (c *change) oldEdge() (e snapshot.Event, err error) {
	var r record
	if err := r.bind(cmp.Or(c.before, c.key.node, &node{}), c.fields); err != nil {
		return e, err
	}
	e.Op = snapshot.Remove
	if c.fields.id != nil {
		e.ID, err = r.readID()
		if err == nil && e.ID == "" {
			err = r.lacks("--id-field", strings.Join(c.fields.id, ","))
		}
		return e, err
	}
	if !r.id.blank() && (!isZero(r.id) || c.key.node != nil && c.key.text == r.id.text) { // else it may be a placeholder
		e.ID, err = r.id.id()
		return e, err
	}
	if r.u.blank() || r.v.blank() || c.isPlaceholder(r.u, r.v) || c.isPlaceholder(r.v, r.u) {
		return e, refuse(Ambiguous, "the delete does not say which edge it removes: its ends are %s and %s", r.u.describe(), r.v.describe()).
			hint(needOldRow)
	}
	e.ID = c.id
	e.U, e.V, err = r.readEnds()
	return e, err
}

// isPlaceholder reports whether end may be what Debezium puts in a column that is not in the primary key.
// A 0 is a true vertex if the opposite end shows that the whole row was sent.
func (c *change) isPlaceholder(end, opposite *node) bool {
	return end.text == "" || isZero(end) && !c.inKey(end) && (isZero(opposite) || c.inKey(opposite))
}

func isZero(n *node) bool { return strings.Trim(n.text, "0-") == "" }

func (c *change) inKey(column *node) bool {
	if c.key.node == nil {
		return roleOf(column.key) == idRole
	}
	return c.key.member(column.key) != nil
}
