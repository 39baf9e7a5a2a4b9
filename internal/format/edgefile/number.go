package edgefile

import (
	"fmt"
	"strings"

	"github.com/starling-graph/starling/internal/format"
)

// numbers rewrites weights as format.ParseNumber reads them. Only the likes of 1,234 and 1.234
// depend on the file's habit, which the other weights show.
type numbers struct {
	stated             byte // the decimal mark that the user gave, or 0
	semicolons         bool // they separate cells where the comma is the decimal mark
	sawPoint, sawComma bool
}

func newNumbers(decimal string, separator byte) numbers {
	return numbers{stated: map[string]byte{"point": '.', "comma": ','}[decimal], semicolons: separator == ';'}
}

// learn notes the decimal mark of a number that leaves no doubt about it.
func (n *numbers) learn(text string) {
	if mark, sure := decimalMark(text); sure {
		n.sawPoint = n.sawPoint || mark == '.'
		n.sawComma = n.sawComma || mark == ','
	}
}

func (n *numbers) normalize(text string) (string, error) {
	mark, sure := decimalMark(text)
	if mark == 0 {
		return ungroup(text, '.'), nil
	}
	n.learn(text)
	switch {
	case sure:
	case n.stated != 0:
		mark = n.stated
	case mark == '.' && (n.sawPoint || !n.semicolons) && !n.sawComma:
	case mark == ',' && (n.sawComma || n.semicolons) && !n.sawPoint:
	case mark == ',' && n.sawPoint && !n.sawComma:
		mark = '.'
	default:
		return "", fmt.Errorf("the weight %s may be over a thousand or have three decimals; give --decimal point or --decimal comma", format.Quote(text))
	}
	return ungroup(text, mark), nil
}

// decimalMark returns the mark that text has or implies, or 0. It is not sure of one that may group thousands.
func decimalMark(text string) (mark byte, sure bool) {
	last := strings.LastIndexAny(text, ".,")
	switch {
	case last < 0:
		return 0, false
	case strings.IndexByte(text, text[last]) < last: // a repeated mark groups thousands
		return '.' + ',' - text[last], true
	}
	return text[last], last > 3 || last == 0 || text[0] == '0' || len(text)-last != 4 || !isDigits(text[last+1:])
}

// ungroup returns text with a decimal point and no marks between thousands, or as it is if those stand wrongly.
func ungroup(text string, mark byte) string {
	whole, fraction, hasFraction := strings.Cut(text, string(mark))
	if isDigits(whole) && mark == '.' {
		return text
	}
	groups := strings.FieldsFunc(whole, func(r rune) bool { return strings.ContainsRune(".,' \u00a0\u202f\u2019", r) })
	for i, group := range groups {
		if len(groups) > 1 && (len(group) > 3 || i > 0 && len(group) < 3) {
			return text
		}
	}
	if hasFraction {
		groups = append(groups, ".", fraction)
	}
	return strings.Join(groups, "")
}

func isDigits(s string) bool {
	for _, c := range []byte(s) {
		if c < '0' || c > '9' {
			return false
		}
	}
	return s != ""
}

// isNumeric reports whether text is a number, with either decimal mark.
func isNumeric(text string) bool {
	mark, _ := decimalMark(text)
	_, ok := format.ParseNumber(ungroup(text, max(mark, ',')))
	return ok && isDigits(text[len(text)-1:])
}
