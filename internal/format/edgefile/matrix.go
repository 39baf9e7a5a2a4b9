package edgefile

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/starling-graph/starling/internal/format"
	"github.com/starling-graph/starling/snapshot"
)

// matrix parses Matrix Market's coordinate format. An entry is an edge between its row and its column.
type matrix struct {
	*records
	notes     *notes
	symmetric bool
	prefixed  bool // by the user, who has told rows from columns

	sized                     bool
	rows, cols, entries, seen uint64
	cells                     []string
}

func isMatrixBanner(l line) bool {
	return strings.HasPrefix(strings.ToLower(strings.TrimLeft(l.text, "% \t")), "matrixmarket")
}

func newMatrix(banner line, o Options, notes *notes) (parser, error) {
	words := strings.Fields(strings.ToLower(strings.TrimLeft(banner.text, "% \t")))
	if len(words) < 4 || words[2] != "coordinate" || words[3] == "complex" {
		return nil, banner.wrap(errors.New("only a Matrix Market file of real, integer or pattern entries in coordinate form is a graph; save the matrix as a sparse one"))
	}
	records, err := numberedRecords(words[3] != "pattern", o.Options)
	return &matrix{records: records, notes: notes, symmetric: cellAt(words, 4) != "general", prefixed: o.UPrefix != o.VPrefix}, err
}

func (m *matrix) parse(dst []snapshot.Event, l line) (_ []snapshot.Event, err error) {
	text := strings.TrimSpace(l.text)
	if text == "" || text[0] == '%' || text[0] == '#' {
		return nil, errNoRow
	}
	if m.cells, err = format.Split(m.cells[:0], text, format.Space); err != nil {
		return nil, err
	}
	if !m.sized {
		return nil, cmp.Or(m.readSize(text), errNoRow)
	}
	if err := m.checkEntry(text); err != nil {
		return nil, err
	}
	if len(m.names) == 3 {
		if value, ok := format.ParseNumber(m.cells[2]); ok && value == 0 {
			m.notes.add("entries of 0 are no edges, and were skipped")
			return dst, nil
		}
		if m.rows == m.cols && !m.prefixed && m.cells[0] == m.cells[1] {
			m.cells[2] = "1" // a self-loop is only counted, so its sign does not matter
		}
	}
	if m.rows != m.cols && !m.prefixed {
		m.cells[0], m.cells[1] = "row:"+m.cells[0], "column:"+m.cells[1]
	}
	return m.events(dst, m.cells)
}

func (m *matrix) traits() traits {
	t := m.records.traits()
	t.undirected = m.symmetric
	return t
}

func (m *matrix) readSize(text string) error {
	m.sized = true
	for i, size := range []*uint64{&m.rows, &m.cols, &m.entries} {
		var err error
		*size, err = strconv.ParseUint(cellAt(m.cells, i), 10, 64)
		if len(m.cells) != 3 || err != nil {
			return fmt.Errorf("%s should be the numbers of rows, columns and entries", format.Quote(text))
		}
	}
	if m.rows != m.cols && !m.prefixed {
		m.notes.add("the matrix is not square, so its rows and columns are different vertices, named row:N and column:N")
	}
	return nil
}

func (m *matrix) checkEntry(text string) error {
	m.seen++
	if m.seen > m.entries {
		return fmt.Errorf("the matrix has more than the %d entries that it announces", m.entries)
	}
	if len(m.cells) != len(m.names) {
		return fmt.Errorf("%s should be %d numbers, as the first line says", format.Quote(text), len(m.names))
	}
	for i, size := range [...]uint64{m.rows, m.cols} {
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
