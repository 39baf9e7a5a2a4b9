// Package parquetfile reads the rows of a Parquet file, as cells of text or as JSON.
package parquetfile

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/parquet-go/parquet-go"
	meta "github.com/parquet-go/parquet-go/format"

	"github.com/starling-graph/starling/internal/format"
)

// A File is read row by row, either with Cells or with JSON. One goroutine uses it.
type File struct {
	// Columns are the leaves of the schema.
	Columns []*Column
	// Rows is the number of rows.
	Rows int64

	file  *parquet.File
	root  *field
	group int   // the next row group
	left  int64 // rows in the present one
}

// A Column holds values of one type.
type Column struct {
	Name string // with dots between the levels of a struct
	Kind Kind
	// Listed says that a row has any number of values, which only JSON gives.
	Listed bool
	// Ignored makes Cells leave the column unread.
	Ignored bool

	appendText func([]byte, parquet.Value) []byte
	reader     parquet.ColumnChunkValueReader
	buffer     [256]parquet.Value
	values     []parquet.Value // the part of buffer that is still to come
}

// Open reads the schema.
func Open(source io.ReaderAt, size int64) (_ *File, err error) {
	defer explainDamage(&err)
	if err := checkFooter(source, size); err != nil {
		return nil, err
	}
	file, err := parquet.OpenFile(source, size, parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true), parquet.ReadBufferSize(64<<10))
	if err != nil {
		return nil, err
	}
	f := &File{file: file, Rows: file.NumRows()}
	schema := []meta.SchemaElement(file.Metadata().Schema)
	f.root = f.newField(file.Root(), &schema)
	var rows int64
	for _, group := range file.RowGroups() {
		rows += max(group.NumRows(), 0)
	}
	if rows != f.Rows || len(f.Columns) == 0 {
		return nil, fmt.Errorf("it has %d columns and announces %d rows, but holds %d", len(f.Columns), f.Rows, rows)
	}
	return f, nil
}

// newField takes the elements of a column and its children from the start of schema.
func (f *File) newField(column *parquet.Column, schema *[]meta.SchemaElement) *field {
	element, first := &(*schema)[0], len(f.Columns)
	*schema = (*schema)[1:]
	n := &field{Column: column, shape: shapeOf(column)}
	if column.Leaf() {
		c := &Column{Name: strings.Join(column.Path(), "."), Listed: column.MaxRepetitionLevel() > 0}
		if c.Listed {
			c.Name = column.Path()[0]
		}
		c.Kind, c.appendText = textOf(column.Type(), element)
		f.Columns = append(f.Columns, c)
	}
	for _, child := range column.Columns() {
		n.children = append(n.children, f.newField(child, schema))
	}
	n.leaves = f.Columns[first:]
	return n
}

// Cells fills in a cell for each column of the next row, or returns io.EOF. A null is empty.
func (f *File) Cells(cells []string) (err error) {
	defer explainDamage(&err)
	if err := f.startRow(); err != nil {
		return err
	}
	var scratch [64]byte
	for i, c := range f.Columns {
		cells[i] = ""
		if c.Ignored || c.Listed {
			continue
		}
		v, err := c.take()
		if err != nil {
			return err
		}
		if !v.IsNull() {
			cells[i] = string(c.appendText(scratch[:0], v))
		}
	}
	return nil
}

// JSON appends the next row as an object, or returns io.EOF.
func (f *File) JSON(dst []byte) (_ []byte, err error) {
	defer explainDamage(&err)
	if err := f.startRow(); err != nil {
		return nil, err
	}
	return f.root.appendPresent(dst)
}

func (f *File) startRow() error {
	for f.left <= 0 {
		f.Close()
		if f.group == len(f.file.RowGroups()) {
			return io.EOF
		}
		group := f.file.RowGroups()[f.group]
		for i, c := range f.Columns {
			if c.Ignored || group.NumRows() == 0 {
				continue
			}
			if err := checkPages(f.file, &f.file.Metadata().RowGroups[f.group].Columns[i]); err != nil {
				return err
			}
			c.reader = parquet.NewColumnChunkValueReader(group.ColumnChunks()[i])
		}
		f.left = group.NumRows()
		f.group++
	}
	f.left--
	return nil
}

// Close releases the pages that are being read.
func (f *File) Close() {
	for _, c := range f.Columns {
		if c.reader != nil {
			_ = c.reader.Close() // it was only read
		}
		c.reader, c.values = nil, nil
	}
}

var errShortColumn = errors.New("a column has fewer values than the file has rows")

// peek returns the next value, which is valid until the one after it is asked for.
func (c *Column) peek() (parquet.Value, error) {
	if len(c.values) == 0 {
		n, err := c.reader.ReadValues(c.buffer[:])
		if n == 0 && (err == nil || errors.Is(err, io.EOF)) {
			err = errShortColumn
		}
		if n == 0 {
			return parquet.Value{}, err
		}
		c.values = c.buffer[:n]
	}
	return c.values[0], nil
}

func (c *Column) take() (parquet.Value, error) {
	v, err := c.peek()
	if err == nil {
		c.values = c.values[1:]
	}
	return v, err
}

// explainDamage words the library's errors, and its panics: it trusts the indexes within a page.
func explainDamage(err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("%v", cause)
	}
	_, isLimit := errors.AsType[refusal](*err)
	if *err != nil && *err != io.EOF && !isLimit { //nolint:errorlint // the end is io.EOF itself
		*err = fmt.Errorf("the Parquet file is cut short or damaged (%s); copy it again", format.Quote((*err).Error()))
	}
}
