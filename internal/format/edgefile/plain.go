package edgefile

import (
	"slices"
	"strings"

	"github.com/starling-graph/starling/internal/format"
)

// watchedRows under a header take the general path, which looks whether the two columns share numbers.
const watchedRows = 1 << 15

// plainRows reads the rows that large files consist of: ordinary ids, and perhaps numbers beside them. It changes
// nothing, so many goroutines may use it. It leaves all else, errors included, to the general path, with which it must agree.
type plainRows struct {
	*table
	classes [256]class
}

// A class is a kind of byte in a plain cell. The zero class ends the cell.
type class uint8

const (
	digit class = 1 << iota
	point
	sign // or other punctuation
	letter
	blank
)

// newPlainRows returns nil if the table needs more of each row than its ends and weight.
func newPlainRows(t *table) *plainRows {
	c, o := t.columns, t.options
	hintsAtOp := func(column int) bool { return format.IsAttribute(t.names[column]) }
	if c.V < 0 || c.Op >= 0 || c.Weight == c.U || c.Weight == c.V || c.U == c.V || len(t.opCandidates) > 0 || slices.ContainsFunc(c.Unused, hintsAtOp) ||
		o.TimeField != "" || o.IDField != "" || o.KeyField != "" || o.Comments != "" || t.floats >= 0 || t.networkx || t.konect.bipartite ||
		strings.IndexByte(separators, t.separator) < 0 {
		return nil
	}
	p := &plainRows{table: t}
	const letters = "abcdefghijklmnopqrstuvwxyz"
	for kind, members := range map[class]string{digit: "0123456789", point: ".", sign: "_-@:", letter: letters + strings.ToUpper(letters), blank: " "} {
		for _, member := range []byte(members) {
			p.classes[member] = kind
		}
	}
	p.classes[t.separator] = 0
	return p
}

// applies reports whether the next rows may take the fast path.
func (p *plainRows) applies() bool { return p != nil && (p.header == nil || p.rows > watchedRows) }

// row reads the row at the start of text, and returns its length without the line end, or 0 if it is not plain.
func (p *plainRows) row(text string) (u, v string, weight float64, length int) {
	weight = 1
	for column, start := 0, 0; ; column++ {
		end, classes := start, class(0)
		for end < len(text) && p.classes[text[end]] != 0 {
			classes |= p.classes[text[end]]
			end++
		}
		cell := text[start:end]
		var ok bool
		switch column {
		case p.columns.U:
			u, ok = cell, p.isID(cell, classes)
		case p.columns.V:
			v, ok = cell, p.isID(cell, classes)
		case p.columns.Weight:
			weight, ok = p.weight(cell, classes)
		default:
			ok = classes&digit != 0 && classes&letter == 0 && len(cell) <= format.MaxIDBytes
		}
		atLineEnd := end == len(text) || text[end] == '\n'
		switch {
		case !ok || atLineEnd != (column == p.width-1):
			return "", "", 0, 0
		case atLineEnd && (end > format.MaxMessageBytes || p.header != nil && slices.Contains(p.header, u)):
			return "", "", 0, 0
		case atLineEnd:
			return u, v, weight, end
		case text[end] != p.separator:
			return "", "", 0, 0
		}
		start = end + 1
	}
}

func (p *plainRows) isID(cell string, classes class) bool {
	return len(cell) <= format.MaxIDBytes && (classes == digit || p.isWord(cell))
}

func (p *plainRows) isWord(cell string) bool {
	return !p.numbered && cell != "" && cell[0] != ' ' && cell[len(cell)-1] != ' ' && !meansMissing(cell)
}

func (p *plainRows) weight(cell string, classes class) (float64, bool) {
	const far = 1e30 // well within the limits on a weight
	pointIsDecimal := p.numbers.sawPoint && !p.numbers.sawComma && p.numbers.stated != ','
	weight, ok := format.ParseNumber(cell)
	return weight, ok && weight > 1/far && weight < far && (classes&point == 0 || pointIsDecimal)
}
