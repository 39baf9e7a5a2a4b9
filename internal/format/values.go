package format

import (
	"strconv"
	"strings"
	"unicode/utf8"
)

// Within these bounds no sum, product or ratio of weights leaves a float64.
const (
	minWeight = 1e-100
	maxWeight = 1e100
)

// id reads a vertex's or an edge's id. Numbers stay as written, so that any length is exact.
func (n *node) id() (string, error) {
	switch n.kind {
	case str, cell:
		return n.text, checkID(n.key, n.text)
	case number:
		digits, fraction, _ := strings.Cut(n.text, ".")
		// 42.0 is 42, as long as the producer's float cannot have rounded it.
		if isInteger(digits) && strings.Trim(fraction, "0") == "" && (fraction == "" || len(digits) <= 15) {
			return digits, checkID(n.key, digits)
		}
	case object:
		return "", refuse(BadID, "%s is an object with %s, not an id", Quote(n.key), n.names()).
			hint("give a dotted path to the id, as in --u-field source.id")
	default:
	}
	return "", refuse(BadID, "%s is %s; an id is a string or an integer", Quote(n.key), n.describe())
}

func checkID(field, id string) error {
	switch {
	case id == "":
		return refuse(BadID, "%s is empty", Quote(field))
	case len(id) > MaxIDBytes:
		return refuse(TooLarge, "%s has %d bytes; the limit for an id is 1,024", Quote(field), len(id))
	case !utf8.ValidString(id):
		return refuse(BadID, "%s is %s, which is not valid Unicode", Quote(field), Quote(id)).hint("write ids in UTF-8")
	}
	return nil
}

func isInteger(s string) bool {
	s = strings.TrimPrefix(s, "-")
	return s != "" && skipDigits(s, 0) == len(s)
}

// ParseNumber reads a decimal number, and none of Go's other spellings such as "Inf" or "0x1p4".
func ParseNumber(s string) (float64, bool) {
	for i := range len(s) {
		if c := s[i]; c-'0' > 9 && c != '.' && c != '-' && c != '+' && c != 'e' && c != 'E' {
			return 0, false
		}
	}
	x, err := strconv.ParseFloat(s, 64)
	return x, err == nil
}

// weight reads a number, or a string that holds one.
func (n *node) weight() (float64, error) {
	w, ok := ParseNumber(n.text)
	switch {
	case !ok && isEncodedNumber(n.word(), true):
		return 0, refuse(BadWeight, "%s is %s, a decimal in base64 without its scale", Quote(n.key), n.describe()).
			hint("set the connector's decimal.handling.mode to string or double")
	case !ok:
		return 0, refuse(BadWeight, "%s is %s, not a finite number", Quote(n.key), n.describe()).
			hint("name the weight with --weight-field, or ignore weights with --weight-field none")
	case w <= 0:
		return 0, refuse(BadWeight, "%s is %s; a weight must be above 0", Quote(n.key), n.describe()).
			hint("let it remove the edge with --min-weight 0, or ignore weights with --weight-field none")
	case w < minWeight || w > maxWeight:
		return 0, refuse(BadWeight, "%s is %s, outside 1e-100 to 1e100", Quote(n.key), n.describe()).
			hint("scale the weights")
	}
	return w, nil
}

// edgeWeight is weight, but lets through one that is to remove its edge.
func (f *fields) edgeWeight(n *node) (float64, error) {
	if f.minWeight != nil {
		if w, ok := ParseNumber(n.text); ok && isBelow(w, *f.minWeight) {
			return w, nil
		}
	}
	return n.weight()
}

// truth reads a flag.
func (n *node) truth() (value, ok bool) {
	if n.blank() {
		return false, true
	}
	var buf [24]byte
	switch string(fold(&buf, n.text)) {
	case "true", "t", "yes", "y", "1":
		return true, true
	case "false", "f", "no", "n", "0":
		return false, true
	}
	return false, false
}
