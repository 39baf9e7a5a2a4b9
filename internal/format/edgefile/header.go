package edgefile

import (
	"errors"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/starling-graph/starling/internal/format"
)

// A header has at most this many lines above it.
const mostTitleLines = 10

// A layout divides the sample of a table.
type layout struct {
	separator byte
	titles    []row
	header    *row // nil if there is none
	guessed   bool // the header's names are not the usual ones
	rows      []row
}

func findLayout(sample []line, separator byte, o Options) layout {
	candidates := []byte(separators)
	if separator != 0 {
		candidates = []byte{separator}
	}
	for _, candidate := range candidates {
		rows := splitAll(sample, candidate)
		at := knownHeader(rows, o)
		if at >= 0 && o.Header != "no" {
			return layout{separator: candidate, titles: rows[:at], header: &rows[at], rows: rows[at+1:]}
		}
	}
	if separator == 0 {
		separator = guessSeparator(sample)
	}
	return guessLayout(splitAll(sample, separator), separator, o)
}

// knownHeader returns the row that names both ends, as usual or as the user said, or -1.
func knownHeader(rows []row, o Options) int {
	ends := format.Options{UField: o.UField, VField: o.VField}
	if isDigits(o.UField) || isDigits(o.VField) || o.VertexWeights {
		ends = format.Options{}
	}
	alike := 0 // rows above that could be edges
	for i, r := range rows[:min(len(rows), mostTitleLines+1)] {
		table, err := format.NewTable(r.cells, ends)
		if refusal, ok := errors.AsType[*format.Error](err); ok && refusal.Reason == format.Ambiguous && len(r.cells) > 2 && slices.ContainsFunc(r.cells, format.IsUsualName) {
			return i // the table's own error will say what to do
		}
		if err != nil {
			continue
		}
		u, v := r.cells[table.U], r.cells[table.V]
		for _, above := range rows[:i] {
			if len(above.cells) != len(r.cells) {
				continue
			}
			alike++
			if alike > 2 || len(u) == 1 || all(above.cells, isNumeric) {
				return -1
			}
		}
		if o.Header == "yes" || ends.UField != "" || !areVertices(u, v, r, rows) {
			return i
		}
		return -1
	}
	return -1
}

// areVertices reports whether other rows show u and v to be ids, as in "node1 node2" above "node2 node3".
func areVertices(u, v string, header row, rows []row) bool {
	stem := strings.TrimRight(u, "0123456789")
	like := func(cell string) bool {
		number, ok := strings.CutPrefix(cell, stem)
		return cell == u || cell == v || ok && stem != u && isDigits(number)
	}
	// "source,target,weight" is a header whatever the ids are, and so is "node_1,node_2,weight".
	if slices.ContainsFunc(header.cells, func(name string) bool {
		return name != u && name != v && !isNumeric(name) && (name == "" || format.IsUsualName(name))
	}) {
		return false
	}
	if stem == u && len(u) > 1 && format.IsUsualName(u) && format.IsUsualName(v) {
		return false
	}
	return slices.ContainsFunc(rows, func(r row) bool {
		return !slices.Equal(r.cells, header.cells) && slices.ContainsFunc(r.cells, like)
	})
}

// guessLayout looks for a title and a header with names of the author's own.
func guessLayout(rows []row, separator byte, o Options) layout {
	l := layout{separator: separator, rows: rows, guessed: true}
	width, _ := usualWidth(rows[min(1, len(rows)/2):])
	first := slices.IndexFunc(rows, func(r row) bool { return len(r.cells) == width })
	if first < 0 || first > mostTitleLines || o.Header == "no" {
		return l
	}
	// A header is wider than rows whose last cells are empty, and narrower where R wrote row names.
	above := first - 1
	if above >= 0 && len(rows[above].cells) > 1 && (separator != format.Space || o.Header == "yes") &&
		!isHeader(rows[first:], Options{VertexWeights: o.VertexWeights}) && isHeader(rows[above:], o) {
		first = above
	}
	below := rows[first:]
	switch {
	case isHeader(below, o):
		l.titles, l.header, l.rows = rows[:first], &below[0], below[1:]
	case all(rows[:first], isProse) && all(below, func(r row) bool { return all(r.cells, isNumeric) }):
		l.titles, l.rows = rows[:first], below
	}
	return l
}

func isProse(r row) bool { return strings.Contains(r.text, " ") && !isNumeric(r.cells[0]) }

func isHeader(rows []row, o Options) bool {
	names, below := rows[0].cells, rows[1:]
	switch {
	case o.Header == "yes":
		return true
	case o.VertexWeights:
		if names[0] == "" { // over pandas' index
			return true
		}
		if len(names) == 2 && !weightName.MatchString(names[0]) {
			return !isNumeric(names[1]) && !meansMissing(names[1]) && !strings.EqualFold(names[1], "n/a")
		}
		return len(names) > 1 && !slices.ContainsFunc(names, isNumeric)
	case len(names) > 2 && names[0] == "" && all(below, func(r row) bool { return r.cells[0] != "" }):
		return len(below) > 0 // over pandas' index
	case names[0] == "0" && names[1] == "1": // pandas' names for columns without names
		return len(below) > 1 && all(below, func(r row) bool { return len(r.cells) > 1 && !isNumeric(r.cells[0]) && !isNumeric(r.cells[1]) })
	case slices.ContainsFunc(names, isNumeric), areVertices(names[0], names[1], rows[0], rows):
		return false
	}
	if _, isOp := format.ParseOp(names[0]); isOp {
		return false
	}
	for i, name := range names {
		isNumber := func(r row) bool { return isNumeric(cellAt(r.cells, i)) }
		if name != "" && most(below, isNumber) || i > 1 && format.IsUsualName(name) && len(name) > 1 {
			return true
		}
	}
	if pairedColumns(names) != nil {
		return !slices.ContainsFunc(below, func(r row) bool { return pairedColumns(r.cells) != nil })
	}
	isNames := func(r row) bool {
		return len(r.cells) > 1 && isColumnName(r.cells[0]) && isColumnName(r.cells[1])
	}
	return isNames(rows[0]) && !slices.ContainsFunc(below, isNames)
}

// pairedColumns returns the first of each two neighbours that are named as a pair, like protein1 and protein2.
func pairedColumns(names []string) (firsts []int) {
	for i := range len(names) - 1 {
		a, b := strings.ToLower(names[i]), strings.ToLower(names[i+1])
		for _, marks := range [...][2]string{
			{"1", "2"}, {"a", "b"}, {"l", "r"}, {"x", "y"}, {"from", "to"}, {"source", "target"}, {"src", "dst"}, {"start", "end"},
			{"left", "right"}, {"head", "tail"}, {"parent", "child"}, {"sender", "receiver"}, {"sender", "recipient"},
			{"follower", "followee"}, {"follower", "followed"}, {"origin", "destination"}, {"caller", "callee"}, {"payer", "payee"},
		} {
			isWord := len(marks[0]) > 1
			for _, cut := range [...]func(s, mark string) (string, bool){strings.CutSuffix, strings.CutPrefix} {
				stemA, okA := cut(a, marks[0])
				stemB, okB := cut(b, marks[1])
				if okA && okB && stemA == stemB && (isWord || isColumnName(stemA)) {
					firsts = append(firsts, i)
				}
			}
		}
	}
	return slices.Compact(firsts)
}

// isColumnName reports whether name ends in a word that names a kind of thing, rather than one thing.
func isColumnName(name string) bool {
	name = strings.TrimRightFunc(name, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
	if len(name) > 2 && strings.HasSuffix(name, "Id") {
		return true
	}
	words := strings.FieldsFunc(strings.ToLower(name), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
	return len(words) > 0 && slices.Contains(strings.Fields(`id name node vertex column col user friend person people member
		account customer client merchant item product device card author actor character gene protein page paper entity word
		follower following employee manager buyer seller subject object company city station airport host ip email phone`), words[len(words)-1])
}

// positions names the columns of a table without a header.
func positions(width int) []string {
	names := make([]string, width)
	for i := range names {
		names[i] = "column " + strconv.Itoa(i+1)
	}
	return names
}
