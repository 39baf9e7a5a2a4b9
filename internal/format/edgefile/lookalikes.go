package edgefile

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/starling-graph/starling/internal/format"
)

// Some formats bear no mark, and are rows of words as an edge list is. Their shape gives them away.

const unlessEdges = " (--file-format edges reads it as a list of edges all the same)"

func looksLike(name, remedy string) error {
	return fmt.Errorf("this looks like %s, which Starling does not read; %s%s", name, remedy, unlessEdges)
}

var (
	errMatrix        = looksLike("an adjacency matrix", "save it as a list of edges, or in Matrix Market format")
	errAdjacencyList = looksLike("an adjacency list", "save it with one edge a line")
	errLGL           = looksLike("LGL", "save the graph as NCOL or GraphML")
	errTGF           = looksLike("the Trivial Graph Format (TGF)", asGraph)
	errTriples       = looksLike("SIF or other triples, with a relation between the ends", "give --u-field 1 --v-field 3")

	labelledList  = regexp.MustCompile(`^\s*[^\s,;|{]+ ?:( |$)`)
	networkxStamp = regexp.MustCompile(`^# GMT \w{3} \w{3} `)
)

// refuseLookalikes judges the sample of a table.
func refuseLookalikes(s start, l layout, path string) error {
	rows := l.rows
	if l.header != nil {
		rows = slices.Concat([]row{*l.header}, rows)
	}
	everyRow := slices.Concat(l.titles, rows)
	switch {
	case len(rows) == 0:
		return nil
	case slices.ContainsFunc(s.comments, func(c line) bool { return networkxStamp.MatchString(c.text) }),
		all(s.data, func(l line) bool { return labelledList.MatchString(l.text) }):
		return errAdjacencyList
	case isLabelledMatrix(rows), isMatrix(everyRow), (l.header == nil || l.guessed) && isMatrix(rows[1:]):
		return errMatrix
	case isLGL(s, l) && (len(s.later) > 0 || len(rows[0].cells) == 1 || strings.HasSuffix(path, ".lgl")):
		return errLGL
	case isTGF(s):
		return errTGF
	case l.header == nil && isTriples(rows):
		return errTriples
	}
	return nil
}

// isMatrix reports whether the rows are numbers in a pattern that edges and their weights do not make.
func isMatrix(rows []row) bool {
	if len(rows) < 3 || len(rows[0].cells) < 3 {
		return false
	}
	width := len(rows[0].cells)
	if !all(rows, func(r row) bool { return len(r.cells) == width && all(r.cells, isNumeric) }) {
		return false
	}
	isBit := func(cell string) bool { return valueOf(cell) == 0 || valueOf(cell) == 1 }
	isWhole := func(cell string) bool { return valueOf(cell) == float64(int64(valueOf(cell))) }
	bits := all(rows, func(r row) bool { return all(r.cells, isBit) })
	const wide = 100 // a sample may not hold all rows of a matrix that is wider
	if len(rows) != width && (width < wide || len(rows) > width) {
		return bits && width > 3 // two kinds of vertex, or vertices and edges
	}
	symmetric, evenDiagonal := true, true
	for i, r := range rows {
		evenDiagonal = evenDiagonal && valueOf(r.cells[i]) == valueOf(rows[0].cells[0])
		for j := range i {
			symmetric = symmetric && r.cells[j] == rows[j].cells[i]
		}
	}
	return bits || width > 4 && (symmetric || width >= wide) || evenDiagonal && (symmetric || valueOf(rows[0].cells[0]) == 0) ||
		!all(rows, func(r row) bool { return all(r.cells[:2], isWhole) })
}

func valueOf(cell string) float64 {
	value, _ := format.ParseNumber(strings.Replace(cell, ",", ".", 1))
	return value
}

// isLabelledMatrix reports whether the first row lists what the first column does, above numbers.
func isLabelledMatrix(rows []row) bool {
	labels, below := rows[0].cells, rows[1:]
	if len(below) < 2 {
		return false
	}
	if labels[0] != below[0].cells[0] { // R leaves out the corner
		labels = labels[1:]
	}
	if len(labels) < len(below) || len(labels) > len(below) && len(below) < sampleLines/2 || len(labels) < 3 && isDigits(labels[0]) {
		return false
	}
	for i, r := range below {
		endsEmpty := strings.ContainsAny(r.text[len(r.text)-1:], ",;\t")
		if r.cells[0] != labels[i] || len(r.cells) != len(labels)+1 && !endsEmpty || !all(r.cells[1:], func(cell string) bool { return cell == "" || isNumeric(cell) }) {
			return false
		}
	}
	return true
}

// isLGL reports whether the sample could be "# vertex" above lines of a neighbour and perhaps a weight.
func isLGL(s start, l layout) bool {
	comments := slices.Concat(s.comments, s.later)
	if l.separator != format.Space || len(s.comments) == 0 || !all(comments, isLGLVertex) {
		return false
	}
	rows := splitAll(s.data, format.Space)
	numbered := all(rows, func(r row) bool { return isDigits(r.cells[0]) })
	return all(rows, func(r row) bool { return len(r.cells) == 1 || len(r.cells) == 2 && isNumeric(r.cells[1]) }) &&
		(!numbered || all(comments, func(c line) bool { return isDigits(strings.Fields(c.text)[1]) }))
}

func isLGLVertex(l line) bool {
	words := strings.Fields(l.text)
	return len(words) == 2 && words[0] == "#"
}

// isTGF reports whether a lone # parts lines that each name a vertex from lines that link those.
func isTGF(s start) bool {
	mark := slices.IndexFunc(s.later, isTGFMark)
	if mark < 0 || len(s.later) > 1 {
		return false
	}
	vertices, edges := map[string]bool{}, 0
	for _, l := range s.data {
		words := strings.Fields(l.text)
		switch {
		case l.number < s.later[mark].number && !vertices[words[0]]:
			vertices[words[0]] = true
		case l.number > s.later[mark].number && vertices[words[0]] && vertices[cellAt(words, 1)]:
			edges++
		default:
			return false
		}
	}
	return edges > 0
}

func isTGFMark(l line) bool { return strings.TrimSpace(l.text) == "#" }

// countsUp reports whether each row starts with the number after that of the row above.
func countsUp(rows []row) bool {
	for i, r := range rows {
		if r.cells[0] != strconv.Itoa(int(valueOf(rows[0].cells[0]))+i) {
			return false
		}
	}
	return len(rows) > 0
}

// isTriples reports whether the vertices are in the first and third columns, with a few other words between.
func isTriples(rows []row) bool {
	var columns [3]map[string]bool
	for i := range columns {
		columns[i] = map[string]bool{}
		for _, r := range rows {
			if len(r.cells) > 1 { // SIF lists a vertex without edges alone
				columns[i][cellAt(r.cells, i)] = true
			}
		}
	}
	shared, numbered := false, true
	for first := range columns[0] {
		shared, numbered = shared || columns[2][first], numbered && isNumeric(first)
	}
	for relation := range columns[1] {
		if columns[0][relation] || columns[2][relation] || isNumeric(relation) || isArrow(relation) {
			return false
		}
	}
	kinds := len(columns[1])
	isSIF := kinds == 1 && (columns[1]["pp"] || columns[1]["pd"])
	return !columns[2][""] && (isSIF || shared && kinds < len(rows) && (kinds == 1 || !numbered))
}

// hasManyWidths reports whether the rows are as uneven as those of an adjacency list.
func hasManyWidths(rows []row) bool {
	widths := map[int]bool{}
	for _, r := range rows {
		widths[len(r.cells)] = true
	}
	return len(widths) > 2
}

// suspicions are about formats that a sample is too short to show.
type suspicions struct {
	lgl, tgf bool
	counts   *row // a first line that may hold the numbers of vertices and edges
}

func suspect(s start, l layout) suspicions {
	found := suspicions{lgl: isLGL(s, l), tgf: len(s.data) == sampleLines && len(s.later) == 0 && countsUp(l.rows) && !isNumeric(cellAt(l.rows[0].cells, 1))}
	if l.header != nil || len(l.rows) < 3 || len(l.rows[0].cells) != 2 || !all(l.rows[0].cells, isDigits) {
		return found
	}
	isVertex := func(cell string) bool { return isDigits(cell) && valueOf(cell) <= valueOf(l.rows[0].cells[0]) }
	if all(l.rows[1:], func(r row) bool { return isVertex(r.cells[0]) && isVertex(cellAt(r.cells, 1)) }) {
		found.counts = &l.rows[0]
	}
	return found
}

// checkComment fails at a comment that bears a suspicion out.
func (s *suspicions) checkComment(l line, rowsAbove int) error {
	switch {
	case rowsAbove == 0:
	case s.lgl && isLGLVertex(l):
		return errLGL
	case s.tgf && isTGFMark(l):
		return errTGF
	}
	return nil
}

// finish takes the number of rows in the whole file.
func (s *suspicions) finish(rows int, notes *notes) {
	if s.counts != nil && s.counts.cells[1] == strconv.Itoa(rows-1) {
		notes.add("line %d, %s, was read as an edge, but may be the numbers of vertices and edges; if so, delete it or put # before it",
			s.counts.number, format.Quote(s.counts.text))
	}
	if s.lgl {
		notes.add("it was read as a list of edges; if it is LGL, with the neighbours of one vertex, save it as NCOL")
	}
}
