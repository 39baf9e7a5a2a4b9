package format

import (
	"cmp"
	"slices"

	"github.com/starling-graph/starling/snapshot"
)

// A Table reads rows as events, by the rules that hold for the fields of a JSON object.
type Table struct {
	// U, V, Op and Weight are columns, counted from 0, or -1.
	U, V, Op, Weight int
	// Unused lists the columns that are no part of an event.
	Unused []int

	cells  []node
	record record
	rules  *Rules
	key    *node // the column of --key-field
}

// NewTable finds the columns. A field of o is a column's name, or its number from 1.
// The error is an *Error if the names are at fault.
func NewTable(names []string, o Options) (*Table, error) {
	f, err := newFields(o)
	if err != nil {
		return nil, err
	}
	t := &Table{cells: make([]node, len(names))}
	if t.rules, err = NewRules(o); err != nil {
		return nil, err
	}
	header := &node{kind: row}
	for i, name := range slices.Backward(names) {
		t.cells[i] = node{kind: cell, key: name, next: header.child}
		header.child = &t.cells[i]
	}
	r := &t.record
	if err := r.bind(header, &f); err != nil {
		return nil, err
	}
	op := cmp.Or(r.op, r.verb, r.deleted)
	if op == nil {
		r.id = nil // as in Gephi's edge table, it only numbers the rows
	}
	used, err := r.usedColumns()
	if err != nil {
		return nil, err
	}
	if f.key != "" {
		if t.key, err = r.find(f.key); err != nil {
			return nil, err
		}
		if t.key == nil {
			return nil, r.lacks("--key-field", f.key)
		}
		used = append(used, t.key)
	}
	f.overlap = newOverlap(o, r.u.key, r.v.key) // the fields may be numbers
	for i := range t.cells {
		if !slices.Contains(used, &t.cells[i]) {
			t.Unused = append(t.Unused, i)
		}
	}
	t.U, t.V, t.Op, t.Weight = t.index(r.u), t.index(r.v), t.index(op), t.index(r.weight)
	return t, nil
}

// usedColumns fails unless the table has two ends and every column that the user named.
func (r *record) usedColumns() ([]*node, error) {
	f := r.fields
	switch {
	case r.u == nil || r.v == nil:
		return nil, r.lacksEnds()
	case f.op != "" && r.op == nil:
		return nil, r.lacks("--op-field", f.op)
	case f.weight != "" && r.weight == nil:
		return nil, r.lacks("--weight-field", f.weight)
	case f.time != "" && r.time == nil:
		return nil, r.lacks("--time-field", f.time)
	}
	used := []*node{r.u, r.v, r.op, r.verb, r.deleted, r.weight, r.id, r.time}
	for _, path := range f.id {
		column, err := r.find(path)
		if err != nil {
			return nil, err
		}
		if column == nil {
			return nil, r.lacks("--id-field", path)
		}
		used = append(used, column)
	}
	return used, nil
}

func (t *Table) index(column *node) int {
	for i := range t.cells {
		if column == &t.cells[i] {
			return i
		}
	}
	return -1
}

// Event reads a row, and applies the Rules. Cells that it lacks are empty. The error is an *Error.
func (t *Table) Event(cells []string) (snapshot.Event, error) {
	for i := range t.cells {
		t.cells[i].text = ""
		if i < len(cells) {
			t.cells[i].text = cells[i]
		}
	}
	r := &t.record
	e, _, err := r.event()
	if err == nil && r.time != nil {
		e.Time, err = r.time.millis(r.fields.timeUnit)
	}
	if err == nil {
		err = t.rules.Apply(&e)
	}
	if err == nil && t.key != nil {
		err = t.rules.setKey(&e, t.key)
	}
	return e, err
}
