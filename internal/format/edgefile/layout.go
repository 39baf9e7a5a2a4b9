package edgefile

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/starling-graph/starling/internal/format"
)

// newTable inspects the start of a table and returns its parser.
func newTable(l *lines, s start, o Options, notes *notes) (parser, error) {
	t := &table{lines: l, options: o, notes: notes, floats: -1}
	separator, _ := parseSeparator(o.Separator) // Open has checked it
	if len(s.data) > 0 && statedSeparator(s.data[0].text) != 0 {
		separator = cmp.Or(separator, statedSeparator(s.data[0].text))
		t.skip, s.data = []int{s.data[0].number}, s.data[1:]
	}
	if k, ok := readKonect(s.comments); ok {
		k.bipartite = k.bipartite && o.UPrefix == o.VPrefix // or else the user has told the sides apart
		t.konect, separator = k, cmp.Or(separator, format.Space)
	}
	found := layoutOf(s, separator, o)
	if !o.knowsItsRows() {
		if err := refuseLookalikes(s, found, notes.name); err != nil {
			return nil, err
		}
		t.suspicions, t.uneven = suspect(s, found), found.header == nil && hasManyWidths(found.rows)
	}
	t.separator, t.numbers = found.separator, newNumbers(o.Decimal, found.separator)
	if err := t.findColumns(found); err != nil {
		if found.header != nil {
			return nil, found.header.wrap(err)
		}
		return nil, err
	}
	t.learn(found)
	t.explain(found)
	var err error
	t.plain = newPlainRows(t)
	t.rules, err = format.NewRules(o.Options)
	return t, err
}

// layoutOf takes the header from a comment if no row shows itself to be one, even under --header yes.
func layoutOf(s start, separator byte, o Options) layout {
	if o.Header == "no" || o.VertexWeights {
		return findLayout(s.data, separator, o)
	}
	unstated := o
	unstated.Header = ""
	l := findLayout(s.data, separator, unstated)
	header := commentHeader(s.comments, l, o.Options)
	if l.header == nil && header != nil {
		l.header, l.guessed = header, false
		return l
	}
	// A program knows its columns by name, so words in the first row are names.
	if o.Map != "" && o.Header == "" && l.header == nil && len(l.rows) > 0 && !slices.ContainsFunc(l.rows[0].cells, isNumeric) {
		o.Header = "yes"
	}
	if o.Header == "" {
		return l
	}
	return findLayout(s.data, separator, o)
}

func (t *table) findColumns(l layout) (err error) {
	o := t.options.Options
	t.width, _ = usualWidth(l.rows)
	t.networkx = (l.header == nil || t.separator == format.Space) && o.WeightField == "" &&
		slices.ContainsFunc(l.rows, hasAttributes)
	if l.header != nil {
		t.header, t.names = l.header.cells, l.header.cells
		if t.width == len(t.names)+1 && countsRows(l.rows) { // R writes no name above its row names
			t.names = slices.Concat([]string{""}, t.names)
		}
		t.width = len(t.names)
	} else {
		if t.networkx {
			t.width, o.WeightField = 3, "3"
		}
		t.konect.apply(&o, t.width)
		t.width = max(t.width, 2)
		if o.WeightField == "3" && t.width == 2 && slices.ContainsFunc(l.rows, func(r row) bool { return len(r.cells) == 3 }) {
			t.width = 3
		}
		t.names = positions(t.width)
	}
	switch {
	case t.options.VertexWeights:
		return t.findWeights(l)
	case o.Map != "":
		return t.useProgram(l)
	case l.header != nil:
		t.columns, err = headedColumns(t.names, o)
	default:
		t.columns, err = bareColumns(l.rows, t.width, o)
	}
	if err == nil && o.UField == "" && o.VField == "" {
		err = refuseDates(t.columns, t.names, l.rows)
	}
	if err == nil && t.columns.Op < 0 && o.OpField == "" {
		t.opCandidates = opCandidates(t.columns, l.rows)
	}
	return err
}

func (t *table) findWeights(l layout) (err error) {
	if l.header == nil {
		t.width = 2
		t.weights, err = newWeightColumns(0, 1)
	} else {
		t.weights, err = findWeightColumns(t.names, func(i int) bool { return holdsNumbers(l.rows, i) }, t.notes)
	}
	if err != nil {
		return err
	}
	t.columns = &format.Table{U: t.weights.vertex, V: -1, Op: -1, Weight: t.weights.weight}
	for i := range t.width {
		if i != t.weights.vertex && i != t.weights.weight {
			t.columns.Unused = append(t.columns.Unused, i)
		}
	}
	return nil
}

func holdsNumbers(rows []row, column int) bool {
	return most(rows, func(r row) bool { return isNumeric(cellAt(r.cells, column)) })
}

// textComparison matches a test such as .amount > 100, which jq answers alike for every string.
var textComparison = regexp.MustCompile(`\.(\w+)\s*(?:[<>]=?|[=!]=)\s*-?[\d.]*\d`)

// useProgram leaves all cells to the program of --map. Without a header, they go by their numbers.
func (t *table) useProgram(l layout) (err error) {
	if l.header == nil {
		for i := range t.names {
			t.names[i] = position(i)
		}
	}
	for _, match := range textComparison.FindAllStringSubmatch(t.options.Map, -1) {
		if slices.Contains(t.names, match[1]) && !strings.Contains(t.options.Map, "tonumber") && !strings.Contains(t.options.Map, "fromjson") {
			return fmt.Errorf("--map compares a cell with a number in %s, but cells are text; write (.%s | tonumber)", format.Quote(match[0]), match[1])
		}
	}
	t.columns = &format.Table{U: -1, V: -1, Op: -1, Weight: -1}
	t.program, err = format.NewDecoder(t.options.Options)
	return err
}

// countsRows reports whether the first cells are 1, 2, 3, ... in quotes.
func countsRows(rows []row) bool {
	for i, r := range rows {
		if !strings.HasPrefix(r.text, `"`+position(i)+`"`) {
			return false
		}
	}
	return true
}

// learn takes from the sample what single rows do not show.
func (t *table) learn(l layout) {
	for _, title := range l.titles {
		t.skip = append(t.skip, title.number)
	}
	if l.header != nil {
		t.skip = append(t.skip, l.header.number)
	}
	t.floats = floatColumn(t.columns, l.rows)
	t.numbered = most(l.rows, func(r row) bool {
		return isDigits(cellAt(r.cells, t.columns.U)) && isDigits(cellAt(r.cells, t.columns.V))
	})
	for _, r := range l.rows {
		t.numbers.learn(cellAt(r.cells, t.columns.Weight))
		t.thirdIsText = t.thirdIsText || len(r.cells) > 2 && !isNumeric(r.cells[2]) && t.separator == format.Space
		t.markedIDs = t.markedIDs || slices.ContainsFunc(r.cells, isMarkedID)
	}
	t.needed = t.width
	for t.needed > 0 && slices.Contains(t.columns.Unused, t.needed-1) {
		t.needed--
	}
}

// explain tells the user what will not become part of the graph.
func (t *table) explain(l layout) {
	if len(l.titles) > 0 {
		t.notes.add("%s and all else above line %d was skipped as a title", format.Quote(l.titles[0].text), l.titles[len(l.titles)-1].number+1)
	}
	switch {
	case t.options.VertexWeights:
		if l.header != nil && !slices.ContainsFunc(l.header.cells, weightName.MatchString) {
			t.notes.add("line %d, %s, has no number for a weight and was read as a header", l.header.number, format.Quote(l.header.text))
		}
		return
	case l.header != nil && t.program != nil && slices.ContainsFunc(t.header, func(name string) bool { return len(name) > 1 && strings.Contains(t.options.Map, name) }):
	case l.header != nil && l.guessed && t.options.Header == "":
		t.notes.add("line %d, %s, was read as a header; --header no reads it as an edge", l.header.number, format.Quote(l.header.text))
	case l.header != nil && t.options.Header == "yes" && t.options.isComment(l.header.text):
		t.notes.add("the header is the comment on line %d, so line %d was read as an edge", l.header.number, l.rows[0].number)
	case l.header != nil && all(l.header.cells, isNumeric):
		t.notes.add("line %d, %s, is all numbers, but --header yes made it the header", l.header.number, format.Quote(l.header.text))
	case l.header == nil && t.options.Header == "" && t.columns.Op < 0 && mayBeHeader(l.rows):
		t.notes.add("line %d, %s, was read as an edge; --header yes skips it", l.rows[0].number, format.Quote(l.rows[0].text))
	}
	if t.konect.bipartite {
		t.notes.add("the graph is bipartite and its sides share numbers, so vertices are named left:N and right:N")
	}
	if t.floats >= 0 {
		t.notes.add("ids such as 7.0 in %s were read as 7, to match the other end", t.describe(t.floats))
	}
	describe := func(column int) string {
		if t.names[column] == "" || columnIs(l.rows, column, isArrow) {
			return ""
		}
		return t.describe(column)
	}
	explainUnused(t.columns, t.names, t.options, t.notes, describe, func(column int) bool {
		return slices.ContainsFunc(l.rows, func(r row) bool { return isNumeric(cellAt(r.cells, column)) })
	})
}

// mayBeHeader reports whether the first row holds words that no other row does.
func mayBeHeader(rows []row) bool {
	if len(rows) < 3 || slices.ContainsFunc(rows[0].cells, isNumeric) {
		return false
	}
	return !slices.ContainsFunc(rows[1:], func(r row) bool {
		return slices.ContainsFunc(r.cells, func(cell string) bool { return slices.Contains(rows[0].cells[:min(2, len(rows[0].cells))], cell) })
	})
}

func (t *table) describe(column int) string {
	if t.header == nil {
		return t.names[column]
	}
	return "column " + format.Quote(t.names[column])
}
