package edgefile

import (
	"encoding/json"
	"slices"
	"strings"

	"github.com/starling-graph/starling/internal/format"
	"github.com/starling-graph/starling/snapshot"
)

// records turns the rows of a format with types into events: by their columns, or by the program of --map.
type records struct {
	names   []string
	literal []bool // by column: whether the present row has a number or a truth value there

	columns *format.Table
	program *format.Decoder
}

func newRecords(names []string, o format.Options) (_ *records, err error) {
	r := &records{names: names, literal: make([]bool, len(names))}
	if o.Map != "" {
		r.program, err = format.NewDecoder(o)
	} else {
		r.columns, err = headedColumns(names, o)
	}
	return r, err
}

// numberedRecords are those of a format that knows its vertices by number, and nothing else of an edge but perhaps its weight.
func numberedRecords(weighted bool, o format.Options) (*records, error) {
	names := []string{"u", "v"}
	if o.Map != "" {
		names = []string{"source", "target"}
	}
	if weighted {
		names = append(names, "weight")
	}
	r, err := newRecords(names, o)
	r.literal[len(names)-1] = weighted
	return r, err
}

func (r *records) events(dst []snapshot.Event, cells []string) ([]snapshot.Event, error) {
	if r.program != nil {
		return r.program.DecodeString(dst, r.object(cells))
	}
	e, err := r.columns.Event(cells)
	return append(dst, e), err
}

// object returns a row in JSON.
func (r *records) object(cells []string) string {
	b := []byte{'{'}
	for i, name := range r.names {
		if i > 0 {
			b = append(b, ',')
		}
		b = append(appendJSON(b, name, false), ':')
		b = appendJSON(b, cellAt(cells, i), r.literal[i])
	}
	return string(append(b, '}'))
}

func appendJSON(b []byte, text string, literal bool) []byte {
	var value any = text
	number, isNumber := format.ParseNumber(text)
	switch {
	case text == "":
		value = nil
	case !literal:
	case isNumber && json.Valid([]byte(text)): // as it stands, so that a long integer stays exact
		return append(b, text...)
	case isNumber:
		value = number
	case strings.EqualFold(text, "true"), strings.EqualFold(text, "false"):
		return append(b, strings.ToLower(text)...)
	}
	encoded, _ := json.Marshal(value) // a string and a finite number always encode
	return append(b, encoded...)
}

func (r *records) traits() traits { return traitsOf(r.columns, r.program) }

// traitsOf describes rows that one of columns and program reads.
func traitsOf(columns *format.Table, program *format.Decoder) traits {
	if program != nil {
		return traits{ops: program.SawOp(), weighted: true}
	}
	return traits{ops: columns.Op >= 0, onlyAdds: columns.Op < 0, weighted: columns.Weight >= 0}
}

// explainUnused tells the user which columns play no part, and which of them might be the weight.
func explainUnused(columns *format.Table, names []string, o Options, notes *notes, describe func(int) string, isNumber func(int) bool) {
	const mostListed = 8
	var ignored []string
	hint := ""
	for _, i := range columns.Unused {
		if describe(i) == "" || len(ignored) == mostListed || slices.Contains(ignored, describe(i)) {
			continue
		}
		ignored = append(ignored, describe(i))
		if hint == "" && columns.Weight < 0 && o.WeightField == "" && !strings.EqualFold(names[i], "id") && isNumber(i) {
			hint = "; --weight-field " + position(i) + " reads " + describe(i) + " as the weight"
		}
	}
	if ignored != nil {
		notes.add("the ends are %s and %s; ignored %s%s", describe(columns.U), describe(columns.V), strings.Join(ignored, ", "), hint)
	}
}

// noteNoWeight speaks up if a row lacks the weight that others have.
func noteNoWeight(columns *format.Table, cells []string, s source, notes *notes) {
	const pattern = "%s has no weight; it and others like it weigh 1"
	if columns != nil && columns.Weight >= 0 && columns.Op < 0 && cells[columns.Weight] == "" && !notes.sent[pattern] {
		where, _ := s.last()
		notes.add(pattern, where)
	}
}
