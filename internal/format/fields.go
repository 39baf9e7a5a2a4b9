package format

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
)

// fields are the user's names for the parts of an event. An empty one goes by the usual names.
type fields struct {
	u, v, op, weight, time, key string
	id                          []string
	noOp, noWeight, noID        bool
	timeUnit                    timeUnit
	minWeight                   *float64 // an edge may weigh less, and is then removed

	notes   *notes
	overlap *overlap    // nil unless the ends may be of two kinds
	arrays  []arrayRead // the arrays that the ends are read from by position
}

func newFields(o Options) (fields, error) {
	f := fields{u: o.UField, v: o.VField, time: o.TimeField, key: o.KeyField, minWeight: o.MinWeight, notes: &notes{note: o.Note}}
	f.overlap, f.arrays = newOverlap(o, o.UField, o.VField), arraysRead(o.UField, o.VField)
	f.op, f.noOp = unlessNone(o.OpField)
	f.weight, f.noWeight = unlessNone(o.WeightField)
	f.noID = o.IDField == None
	if o.TimeUnit != "" && f.time == "" {
		return f, errors.New("--time-unit needs --time-field")
	}
	f.timeUnit = timeUnits[o.TimeUnit]
	if f.timeUnit == 0 && o.TimeUnit != "" {
		return f, fmt.Errorf("--time-unit is %q; it must be s, ms, us, ns, d or excel", o.TimeUnit)
	}
	if !f.noID && o.IDField != "" {
		for name := range strings.SplitSeq(o.IDField, ",") {
			name = strings.TrimSpace(name)
			if name == "" {
				return f, fmt.Errorf("--id-field is %q, which has an empty name", o.IDField)
			}
			f.id = append(f.id, name)
		}
	}
	return f, nil
}

func unlessNone(name string) (path string, none bool) {
	if name == None {
		return "", true
	}
	return name, false
}

// named reports whether the user has named any part of an edge.
func (f fields) named() bool { return cmp.Or(f.u, f.v, f.op, f.weight) != "" || f.id != nil }

// usual drops the names, and keeps what the user turned off.
func (f fields) usual() fields {
	return fields{time: f.time, key: f.key, timeUnit: f.timeUnit, noWeight: f.noWeight, noID: f.noID, minWeight: f.minWeight}
}

// forRows returns the fields of a changed row. A path may lead there through the envelope.
// A column that happens to be called "id" names no edge unless the user says so.
// A row without a positive weight has no edge.
func (f fields) forRows() fields {
	column := func(path string) string {
		return strings.TrimPrefix(strings.TrimPrefix(strings.TrimPrefix(path, "payload."), "after."), "before.")
	}
	rows := f
	rows.u, rows.v, rows.op, rows.weight = column(f.u), column(f.v), column(f.op), column(f.weight)
	rows.time, rows.id, rows.noID = "", nil, f.id == nil
	rows.minWeight = cmp.Or(f.minWeight, new(0.0))
	for _, path := range f.id {
		rows.id = append(rows.id, column(path))
	}
	return rows
}
