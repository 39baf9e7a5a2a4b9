package edgefile

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/starling-graph/starling/internal/format"
	"github.com/starling-graph/starling/internal/format/edgefile/parquetfile"
	"github.com/starling-graph/starling/snapshot"
)

// isParquet leaves out text that starts with the same letters, as the gene PAR1 does.
func isParquet(start string) bool {
	return strings.HasPrefix(start, "PAR1") && len(start) > 4 && isControl(rune(start[4]))
}

// spoolParquet copies a stream to a temporary file, since Parquet is read from its end.
func (r *Reader) spoolParquet(content io.Reader, o Options) (source, error) {
	const limit = 8 << 30
	file, err := os.CreateTemp("", "starling-*.parquet")
	if err != nil {
		return nil, fmt.Errorf("a Parquet file that is compressed or comes through a pipe needs a temporary file: %w", err)
	}
	r.closers = append(r.closers, file.Close)
	if os.Remove(file.Name()) != nil { // where an open file can go, not even a crash leaves it behind
		r.closers = append(r.closers, func() error { return os.Remove(file.Name()) })
	}
	size, err := io.Copy(file, io.LimitReader(content, limit+1))
	if err != nil {
		return nil, err
	}
	if size > limit {
		return nil, errors.New("a Parquet file that is compressed or comes through a pipe may have 8 GiB at most; give it as a plain file")
	}
	return r.openParquet(file, size, o)
}

type parquetSource struct {
	file     *parquetfile.File
	records  *records
	weights  *weightColumns // for a file of vertex weights
	notes    *notes
	progress func(row int64)

	row    int64
	cells  []string
	object string // the row under --map
}

func (r *Reader) openParquet(content io.ReaderAt, size int64, o Options) (source, error) {
	file, err := parquetfile.Open(content, size)
	if err != nil {
		return nil, err
	}
	s := &parquetSource{file: file, notes: r.notes, cells: make([]string, len(file.Columns)), progress: func(int64) {}}
	if o.Progress != nil {
		s.progress = func(row int64) { o.Progress(int64(float64(size)*float64(row)/float64(file.Rows)), size) }
	}
	names := make([]string, len(file.Columns))
	for i, c := range file.Columns {
		isIndex := strings.HasPrefix(c.Name, "__index_level_")          // of pandas, which gives it no name in CSV either
		if !isIndex && (!c.Listed || !slices.Contains(names, c.Name)) { // the fields of a list's items count as one column
			names[i] = c.Name
		}
	}
	if o.VertexWeights {
		s.records = &records{names: names, literal: make([]bool, len(names))}
		s.weights, err = findWeightColumns(names, s.isNumber, r.notes)
		return s, err
	}
	if s.records, err = newRecords(names, o.Options); err != nil || o.Map != "" {
		return s, err
	}
	return s, s.chooseColumns(o)
}

func (s *parquetSource) isNumber(column int) bool {
	c := s.file.Columns[column]
	return !c.Listed && (c.Kind == parquetfile.Exact || c.Kind == parquetfile.Float)
}

// chooseColumns checks the types of those that are used, and leaves unread those that cannot matter.
func (s *parquetSource) chooseColumns(o Options) error {
	table := s.records.columns
	for i, c := range s.file.Columns {
		unused, isEnd := slices.Contains(table.Unused, i), i == table.U || i == table.V
		switch {
		case c.Listed && !unused:
			return fmt.Errorf("column %s holds lists; turn them into edges with --map", format.Quote(c.Name))
		case isEnd && o.UField == "" && o.VField == "" && (c.Kind == parquetfile.Boolean || c.Kind == parquetfile.Time && len(s.cells) > 2):
			return fmt.Errorf("column %s holds dates or truth values, so it may not be an end of the edge; name the ends with --u-field and --v-field", format.Quote(c.Name))
		}
		c.Ignored = unused && c.Kind != parquetfile.Text && !format.IsAttribute(c.Name) // the others may hint at a removal
		s.records.literal[i] = c.Kind != parquetfile.Text
	}
	describe := func(column int) string {
		if s.records.names[column] == "" {
			return ""
		}
		return "column " + format.Quote(s.records.names[column])
	}
	explainUnused(table, s.records.names, o, s.notes, describe, s.isNumber)
	return nil
}

func (s *parquetSource) next(dst []snapshot.Event) (_ []snapshot.Event, err error) {
	s.row++
	if s.row%(1<<16) == 0 {
		s.progress(s.row)
	}
	if s.records.program != nil {
		object, err := s.file.JSON(nil)
		if err != nil {
			return nil, err
		}
		s.object = string(object)
		dst, err = s.records.program.DecodeString(dst, s.object)
		return dst, refuseRow(err)
	}
	if err := s.file.Cells(s.cells); err != nil {
		return nil, err
	}
	if s.weights != nil {
		e, err := s.weights.event(s.cells)
		return append(dst, e), refuseRow(err)
	}
	for _, end := range [...]int{s.records.columns.U, s.records.columns.V} {
		c, id := s.file.Columns[end], s.cells[end]
		if c.Kind == parquetfile.Float && id != "" && !isDigits(strings.TrimPrefix(id, "-")) {
			return nil, refuseRow(fmt.Errorf("%s is %s, a fraction or a number that a float may have rounded; store ids as integers or text", format.Quote(c.Name), id))
		}
	}
	noteNoWeight(s.records.columns, s.cells, s, s.notes)
	dst, err = s.records.events(dst, s.cells)
	return dst, refuseRow(err)
}

func (*parquetSource) ready() bool { return true }

func (s *parquetSource) last() (where, text string) {
	return "row " + strconv.FormatInt(s.row, 10), cmp.Or(s.object, s.records.object(s.cells))
}

func (s *parquetSource) traits() traits {
	if s.weights != nil {
		return traits{ops: true}
	}
	return s.records.traits()
}
