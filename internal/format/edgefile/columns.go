package edgefile

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/starling-graph/starling/internal/format"
	"github.com/starling-graph/starling/snapshot"
)

// position is how a field names the column with this index.
func position(index int) string { return strconv.Itoa(index + 1) }

// headedColumns finds the columns under a header.
func headedColumns(names []string, o format.Options) (*format.Table, error) {
	table, err := format.NewTable(names, o)
	if refusal, ok := errors.AsType[*format.Error](err); !ok || refusal.Reason != format.MissingField || o.UField != "" || o.VField != "" {
		return table, err
	}
	// The names are the author's own. They leave no doubt if one pair is left, or nothing but two columns.
	var left []int
	for i, name := range names {
		named := []string{o.OpField, o.WeightField, o.TimeField, o.IDField, o.KeyField}
		isTime := len(names) > 2 && timeName.MatchString(name)
		if !isIndex(names, i) && !isTime && !format.IsAttribute(name) && !isRemark(name) && !slices.Contains(named, position(i)) &&
			!slices.ContainsFunc(named, func(field string) bool { return strings.EqualFold(field, name) }) {
			left = append(left, i)
		}
	}
	paired := slices.DeleteFunc(pairedColumns(names), func(i int) bool { return !slices.Contains(left, i) || !slices.Contains(left, i+1) })
	if len(paired) == 1 {
		left = []int{paired[0], paired[0] + 1}
	}
	if len(left) != 2 {
		return nil, err
	}
	o.UField, o.VField = fieldFor(names, left[0]), fieldFor(names, left[1])
	return format.NewTable(names, o)
}

// isIndex reports whether a column only numbers the rows, as pandas and R write it.
func isIndex(names []string, i int) bool {
	return names[i] == "" || i == 0 && len(names) > 2 && (names[i] == "index" || names[i] == "Unnamed: 0")
}

var (
	timeName = regexp.MustCompile(`(?i:(^|[^a-z])(time|date|datetime|timestamp|ts|valid|effective)([^a-z]|$))|[a-z](Time|Date)|^valid[A-Z]`)
	date     = regexp.MustCompile(`^(\d{4}[-/]\d\d?[-/]\d\d?|\d\d?[-./]\d\d?[-./]\d{4}|\d\d?/\d\d?/\d\d)($|[ T]\d)`)
)

// refuseDates fails if an end holds dates in a table of more than two columns.
func refuseDates(table *format.Table, names []string, rows []row) error {
	for _, end := range [...]int{table.U, table.V} {
		if len(names) > 2 && most(rows, func(r row) bool { return date.MatchString(cellAt(r.cells, end)) }) {
			return fmt.Errorf("%s holds dates, so it may not be an end of the edge; name the ends with --u-field and --v-field", format.Quote(names[end]))
		}
	}
	return nil
}

// isRemark reports whether a column of this name says something about an edge, and so is not an end.
func isRemark(name string) bool {
	return slices.Contains(strings.Fields("note remark comment description label time timestamp date"), strings.TrimSuffix(strings.ToLower(name), "s"))
}

// fieldFor returns a column's position, or its name if that is a number, since names match before positions do.
func fieldFor(names []string, column int) string {
	if isDigits(names[column]) {
		return names[column]
	}
	return position(column)
}

// bareColumns finds the columns of a table without a header: an op if the first holds one, then the ends.
func bareColumns(rows []row, width int, o format.Options) (*format.Table, error) {
	named := append(strings.Split(o.IDField, ","), o.UField, o.VField, o.OpField, o.WeightField, o.TimeField, o.KeyField)
	for _, field := range named {
		if field != "" && field != format.None && !isDigits(field) {
			return nil, fmt.Errorf("found no header with a column %s; give the column's number from 1, or --header yes", format.Quote(field))
		}
	}
	if o.OpField == "" && o.UField == "" && width > 2 && len(rows) > 0 && isOpWord(rows[0].cells[0]) {
		o.OpField = "1"
	}
	var free []string
	for i := 0; len(free) < 2; i++ {
		taken := slices.Contains(named, position(i)) || o.OpField == position(i)
		if !taken && (i != 1 || width < 3 || !columnIs(rows, i, isArrow)) {
			free = append(free, position(i))
		}
	}
	if o.UField == "" {
		if free[0] == "1" && width > 2 && startsWithIndex(rows) {
			return nil, errors.New("the first column counts the rows, so it may not be a vertex; choose with --u-field 2 --v-field 3, or --u-field 1 --v-field 2")
		}
		o.UField, free = free[0], free[1:]
	}
	o.VField = cmp.Or(o.VField, free[0])
	return format.NewTable(positions(width), o)
}

func columnIs(rows []row, column int, holds func(string) bool) bool {
	return len(rows) > 0 && all(rows, func(r row) bool { return holds(cellAt(r.cells, column)) })
}

func isOpWord(cell string) bool {
	_, ok := format.ParseOp(cell)
	return ok
}

func isArrow(cell string) bool { return cell == "->" || cell == "--" || cell == "<->" || cell == "-" }

// startsWithIndex reports whether the first column is 0, 1, 2, ... and the next two could be the ends.
func startsWithIndex(rows []row) bool {
	const enough = 20 // a few numbered rows may well be a path
	for i, r := range rows {
		if r.cells[0] != strconv.Itoa(i) || !strings.ContainsAny(r.text, ",;") {
			return false
		}
	}
	isName := func(cell string) bool { return !isNumeric(cell) }
	return len(rows) > 1 && columnIs(rows, 1, isName) && columnIs(rows, 2, isName) || len(rows) >= enough && columnIs(rows, 2, isDigits)
}

// An opCandidate is an ignored one that holds nothing but ops in the sample.
type opCandidate struct {
	index         int
	adds, removes bool
}

func opCandidates(table *format.Table, rows []row) (candidates []opCandidate) {
	for _, i := range table.Unused {
		if all(rows, func(r row) bool { return cellAt(r.cells, i) == "" || isOpWord(r.cells[i]) }) {
			candidates = append(candidates, opCandidate{index: i})
		}
	}
	return candidates
}

// refuseIgnoredOps fails once an ignored column has held both an add and a removal. A dash alone is common as data.
func (t *table) refuseIgnoredOps() error {
	for i := range t.opCandidates {
		s := &t.opCandidates[i]
		if op, ok := format.ParseOp(cellAt(t.cells, s.index)); ok {
			s.adds, s.removes = s.adds || op == snapshot.Add, s.removes || op == snapshot.Remove
		}
		if s.adds && s.removes {
			return fmt.Errorf("%s holds what may be ops; use --op-field %d if it does, or --op-field none", t.describe(s.index), s.index+1)
		}
	}
	return nil
}

// floatColumn returns the end that pandas wrote as 7.0 because the other has a plain 7, or -1.
func floatColumn(table *format.Table, rows []row) int {
	isWholeFloat := func(cell string) bool { return strings.HasSuffix(cell, ".0") && isDigits(cell[:len(cell)-2]) }
	for _, ends := range [...][2]int{{table.U, table.V}, {table.V, table.U}} {
		if columnIs(rows, ends[0], isWholeFloat) && columnIs(rows, ends[1], isDigits) {
			return ends[0]
		}
	}
	return -1
}
