package format

import (
	"math"
	"strconv"
	"strings"
	"time"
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
	case !ok:
		return 0, refuse(BadWeight, "%s is %s, not a finite number", Quote(n.key), n.describe()).
			hint("name the weight with --weight-field, or ignore weights with --weight-field none")
	case w <= 0:
		return 0, refuse(BadWeight, "%s is %s; a weight must be above 0", Quote(n.key), n.describe()).
			hint("remove an edge with the op \"remove\", or ignore weights with --weight-field none")
	case w < minWeight || w > maxWeight:
		return 0, refuse(BadWeight, "%s is %s, outside 1e-100 to 1e100", Quote(n.key), n.describe()).
			hint("scale the weights")
	}
	return w, nil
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

// millisPer has the length of each --time-unit.
var millisPer = map[string]float64{"d": 864e5, "s": 1e3, "ms": 1, "us": 1e-3, "ns": 1e-6}

// millis reads a time as Unix milliseconds, and never as 0, which means unknown.
func (n *node) millis(unit float64) (int64, error) {
	const year10000 = 253402300800e3
	count, isNumber := ParseNumber(n.text)
	if !isNumber {
		count, unit = parseDate(n.word()), 1
	} else if unit == 0 {
		if _, err := time.Parse("20060102", n.text); err == nil && count > 1970e4 && count < 2100e4 {
			return 0, refuse(Ambiguous, "%s is %s, which may be a date or a count of seconds", Quote(n.key), n.text).
				hint("write dates as 2024-01-31, or give --time-unit s")
		}
		unit = unitBySize(count)
	}
	if ms := math.Round(count * unit); ms >= 0 && ms < year10000 {
		return max(int64(ms), 1), nil
	}
	return 0, refuse(BadTime, "%s is %s, not a time from 1970 on", Quote(n.key), n.describe()).
		hint("write Unix times, or dates as 2024-01-31 or 2024-01-31T09:30:00Z")
}

// unitBySize is right for every time between the years 1974 and 5000.
func unitBySize(count float64) float64 {
	unit := 1e3
	for ; count >= 1e11 && unit > 1e-5; count /= 1e3 {
		unit /= 1e3
	}
	return unit
}

// parseDate returns Unix milliseconds, or -1. A time without a zone is in UTC.
func parseDate(s string) float64 {
	s = strings.Replace(strings.ReplaceAll(strings.TrimSuffix(s, " UTC"), "/", "-"), " ", "T", 1)
	for _, layout := range [...]string{
		time.RFC3339, "2006-01-02T15:04:05", time.DateOnly, "2006-01-02T15:04", "2006-01-02T15:04:05Z07", "2006-01-02T15:04:05Z0700",
	} {
		if t, err := time.Parse(layout, s); err == nil {
			return float64(t.UnixMilli())
		}
	}
	return -1
}
