package edgefile

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/starling-graph/starling/internal/format"
	"github.com/starling-graph/starling/snapshot"
)

// matrix parses Matrix Market's coordinate format. An entry is an edge between its row and its column.
type matrix struct {
	notes *notes
	table *format.Table
	width int // of an entry: 3 if it has a value

	sized                        bool
	rows, columns, entries, seen uint64
	cells                        []string
	repeats                      maxWeights
}

func isMatrixBanner(text string) bool {
	return strings.HasPrefix(strings.ToLower(strings.TrimLeft(text, "% \t")), "matrixmarket")
}

func newMatrix(banner line, o Options, notes *notes) (parser, error) {
	words := strings.Fields(strings.ToLower(strings.TrimLeft(banner.text, "% \t")))
	if len(words) < 4 || words[2] != "coordinate" || words[3] == "complex" {
		return nil, banner.wrap(errors.New("only a Matrix Market file of real, integer or pattern entries in coordinate form is a graph; save the matrix as a sparse one"))
	}
	names := []string{"u", "v"}
	if words[3] != "pattern" {
		names = append(names, "weight")
	}
	table, err := format.NewTable(names, o.Options)
	return &matrix{notes: notes, table: table, width: len(names)}, err
}

func (m *matrix) parse(dst []snapshot.Event, l line) (_ []snapshot.Event, err error) {
	text := strings.TrimSpace(l.text)
	if text[0] == '%' || text[0] == '#' {
		return dst, nil
	}
	if m.cells, err = format.Split(m.cells[:0], text, format.Space); err != nil {
		return nil, err
	}
	if !m.sized {
		return dst, m.readSize(text)
	}
	if err := m.checkEntry(text); err != nil {
		return nil, err
	}
	if m.width == 3 {
		if value, ok := format.ParseNumber(m.cells[2]); ok && value == 0 {
			m.notes.add("entries of 0 are no edges, and were skipped")
			return dst, nil
		}
		if m.rows == m.columns && m.cells[0] == m.cells[1] {
			m.cells[2] = "1" // a self-loop is only counted, so its sign does not matter
		}
	}
	e, err := m.table.Event(m.cells)
	if m.rows != m.columns {
		e.U, e.V = "row:"+e.U, "column:"+e.V
	}
	if m.table.Weight >= 0 {
		m.repeats.raise(&e)
	}
	return append(dst, e), err
}

func (m *matrix) readSize(text string) error {
	m.sized = true
	for i, size := range []*uint64{&m.rows, &m.columns, &m.entries} {
		var err error
		*size, err = strconv.ParseUint(cellAt(m.cells, i), 10, 64)
		if len(m.cells) != 3 || err != nil {
			return fmt.Errorf("%s should be the numbers of rows, columns and entries", format.Quote(text))
		}
	}
	if m.rows != m.columns {
		m.notes.add("the matrix is not square, so its rows and columns are different vertices, named row:N and column:N")
	}
	return nil
}

func (m *matrix) checkEntry(text string) error {
	m.seen++
	if m.seen > m.entries {
		return fmt.Errorf("the matrix has more than the %d entries that it announces", m.entries)
	}
	if len(m.cells) != m.width {
		return fmt.Errorf("%s should be %d numbers, as the first line says", format.Quote(text), m.width)
	}
	for i, size := range [...]uint64{m.rows, m.columns} {
		if index, err := strconv.ParseUint(m.cells[i], 10, 64); err != nil || index < 1 || index > size {
			return fmt.Errorf("the index %s is not from 1 to %d", format.Quote(m.cells[i]), size)
		}
		m.cells[i] = strings.TrimLeft(m.cells[i], "0")
	}
	return nil
}

func (m *matrix) finish() error {
	switch {
	case !m.sized:
		return errors.New("the file ends before the matrix's size; copy it again")
	case m.seen < m.entries:
		return fmt.Errorf("the file ends after %d of the %d entries that it announces; copy it again", m.seen, m.entries)
	}
	return nil
}
