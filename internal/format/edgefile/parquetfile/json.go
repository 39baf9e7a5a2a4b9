package parquetfile

import (
	"encoding/hex"
	"encoding/json"
	"errors"
	"unicode/utf8"

	"github.com/parquet-go/parquet-go"
	meta "github.com/parquet-go/parquet-go/format"

	"github.com/starling-graph/starling/internal/format"
)

// A field is a node of the schema. Its value is put together from its leaves, by their levels: a
// definition level says how deep a value is present, and a repetition level which list it continues.
type field struct {
	*parquet.Column
	shape    shape
	children []*field
	leaves   []*Column
}

type shape uint8

const (
	plain shape = iota // a leaf or a struct
	list               // of the one child's items
	dictionary
)

func shapeOf(c *parquet.Column) shape {
	if c.Leaf() || len(c.Columns()) != 1 || !c.Columns()[0].Repeated() || c.Type().LogicalType() == nil {
		return plain
	}
	switch c.Type().LogicalType().Value.(type) {
	case *meta.ListType:
		return list
	case *meta.MapType:
		if len(c.Columns()[0].Columns()) == 2 {
			return dictionary
		}
	}
	return plain
}

const errLongRow = refusal("the row is longer than 1 MiB as JSON, the limit")

func (f *field) appendValue(b []byte) ([]byte, error) {
	if f.Repeated() {
		return f.appendItems(b, "[]", f.appendPresent)
	}
	absent, err := f.skipAbsent()
	if absent || err != nil {
		return append(b, "null"...), err
	}
	return f.appendPresent(b)
}

// skipAbsent passes over a null or an empty list, for which each leaf holds one value.
func (f *field) skipAbsent() (bool, error) {
	if len(f.leaves) == 0 {
		return true, nil
	}
	first, err := f.leaves[0].peek()
	if err != nil || first.DefinitionLevel() >= f.MaxDefinitionLevel() {
		return false, err
	}
	for _, leaf := range f.leaves {
		if _, err := leaf.take(); err != nil {
			return false, err
		}
	}
	return true, nil
}

// appendItems writes each repetition of f between the two brackets.
func (f *field) appendItems(b []byte, brackets string, appendItem func([]byte) ([]byte, error)) ([]byte, error) {
	absent, err := f.skipAbsent()
	if absent || err != nil {
		return append(b, brackets...), err
	}
	b = append(b, brackets[0])
	for len(b) <= format.MaxMessageBytes {
		if b, err = appendItem(b); err != nil {
			return nil, err
		}
		next, err := f.leaves[0].peek()
		if errors.Is(err, errShortColumn) || err == nil && next.RepetitionLevel() < f.MaxRepetitionLevel() {
			return append(b, brackets[1]), nil
		} else if err != nil {
			return nil, err
		}
		b = append(b, ',')
	}
	return nil, errLongRow
}

func (f *field) appendPresent(b []byte) (_ []byte, err error) {
	switch {
	case f.Leaf():
		return f.leaves[0].appendJSON(b)
	case f.shape == dictionary:
		return f.children[0].appendItems(b, "{}", f.children[0].appendEntry)
	case f.shape == list:
		items := f.children[0]
		if len(items.children) == 1 && items.Name() != "array" { // older writers repeat the item itself
			return items.appendItems(b, "[]", items.children[0].appendValue)
		}
		return items.appendValue(b)
	}
	b = append(b, '{')
	for i, child := range f.children {
		if i > 0 {
			b = append(b, ',')
		}
		if b, err = child.appendValue(append(appendString(b, []byte(child.Name())), ':')); err != nil {
			return nil, err
		}
	}
	return append(b, '}'), nil
}

func (f *field) appendEntry(b []byte) ([]byte, error) {
	key, err := f.children[0].appendValue(nil)
	if err != nil {
		return nil, err
	}
	if key[0] != '"' {
		key = appendString(nil, key)
	}
	return f.children[1].appendValue(append(append(b, key...), ':'))
}

func (c *Column) appendJSON(b []byte) ([]byte, error) {
	v, err := c.take()
	if err != nil || v.IsNull() {
		return append(b, "null"...), err
	}
	text := c.appendText(nil, v)
	if c.Kind == Text || c.Kind == Time || !json.Valid(text) { // JSON has no NaN
		return appendString(b, text), nil
	}
	return append(b, text...), nil
}

// appendString writes binary data in hexadecimal, where JSON's encoder would make different values equal.
func appendString(b, text []byte) []byte {
	if !utf8.Valid(text) {
		text = hex.AppendEncode(nil, text)
	}
	quoted, _ := json.Marshal(string(text)) // a string always encodes
	return append(b, quoted...)
}
