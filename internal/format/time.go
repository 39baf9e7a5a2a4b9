package format

import (
	"cmp"
	"math"
	"strings"
	"time"

	"github.com/starling-graph/starling/snapshot"
)

// A timeUnit is what a number counts. The zero value leaves it to the number's size.
type timeUnit uint8

const (
	seconds timeUnit = iota + 1
	millis
	micros
	nanos
	days
	excelDays // a spreadsheet's, from the end of 1899
	noInstant // a time of day or a duration
)

var timeUnits = map[string]timeUnit{"s": seconds, "ms": millis, "us": micros, "ns": nanos, "d": days, "excel": excelDays}

func (u timeUnit) toMillis(count float64) float64 {
	const excelDaysTo1970 = 25569
	if u == excelDays {
		u, count = days, count-excelDaysTo1970
	}
	return count * [...]float64{seconds: 1e3, millis: 1, micros: 1e-3, nanos: 1e-6, days: 864e5}[u]
}

// setTimes gives the events of an object the time in --time-field. Only an Add needs one:
// change feeds leave it out of a delete. The others' time then stays unknown, since the
// record's could be years ahead of the events' and would expire them all.
func (d *Decoder) setTimes(events []snapshot.Event, n *node) error {
	if d.fields.time == "" || len(events) == 0 {
		return nil
	}
	found, err := d.findTime(n)
	if err == nil && d.in.original != nil {
		// The program may have left the time out, and has dropped its schema.
		var original *node
		original, err = d.findTime(d.in.original)
		if found == nil || original != nil && original.text == found.text {
			found = original
		}
	}
	switch {
	case err != nil:
		return err
	case events[len(events)-1].Op != snapshot.Add && (found.blank() || found.text == ""):
		return nil
	case found == nil:
		return (&record{node: cmp.Or(n.member("after"), n)}).lacks("--time-field", d.fields.time)
	}
	at, err := found.millis(d.fields.timeUnit)
	for i := range events {
		events[i].Time = d.notAfterRecord(at)
	}
	return err
}

// notAfterRecord lets an event that is dated in the future count from when it was written.
func (d *Decoder) notAfterRecord(at int64) int64 {
	if d.in.Time > 0 {
		return min(at, d.in.Time)
	}
	return at
}

func (d *Decoder) findTime(n *node) (*node, error) {
	found, err := findInChange(n, d.fields.time)
	if found != nil && d.fields.timeUnit == 0 && isDebeziumDate(found) && shapeOf(n) == Debezium {
		found.unit = days
		d.notes.add("days", "%s holds numbers such as %s, read as Debezium's days since 1970; if they are not, set --time-unit", Quote(found.key), found.text)
	}
	return found, err
}

// isDebeziumDate reports whether a number without a schema is a day from 1997 on, rather than a second of 1970's first day.
func isDebeziumDate(n *node) bool {
	return n.kind == number && n.unit == 0 && len(n.text) == 5 && isInteger(n.text)
}

// millis reads a time as Unix milliseconds, and never as 0, which means unknown.
func (n *node) millis(unit timeUnit) (int64, error) {
	const year10000 = 253402300800e3
	unit = cmp.Or(unit, n.unit)
	count, isNumber := ParseNumber(n.text)
	switch {
	case unit == noInstant:
		return 0, refuse(BadTime, "%s is a time of day, a year or a duration", Quote(n.key)).hint("give --time-field a date or a timestamp")
	case !isNumber:
		count, unit = parseDate(n.word()), millis
	case unit != 0:
	case compactDate("20060102", n.text) >= 0:
		return 0, refuse(Ambiguous, "%s is %s, which may be a date or a count of seconds", Quote(n.key), n.text).
			hint("write dates as 2024-01-31, or give --time-unit s")
	case compactDate("20060102150405", n.text) >= 0: // as a count it would lie in August 1970
		count, unit = compactDate("20060102150405", n.text), millis
	default:
		unit = unitBySize(count)
	}
	if ms := math.Round(unit.toMillis(count)); ms >= 0 && ms < year10000 {
		return max(int64(ms), 1), nil
	}
	return 0, refuse(BadTime, "%s is %s, not a time from 1970 on", Quote(n.key), n.describe()).
		hint("write Unix times, or dates as 2024-01-31 or 2024-01-31T09:30:00Z")
}

// unitBySize is right for every time between the years 1974 and 5000.
func unitBySize(count float64) timeUnit {
	unit := seconds
	for ; count >= 1e11 && unit < nanos; count /= 1e3 {
		unit++
	}
	return unit
}

// compactDate returns the Unix milliseconds of digits that spell a date from 1970 to 2099, or -1.
func compactDate(layout, digits string) float64 {
	if len(digits) == len(layout) && digits >= "1970" && digits < "2100" {
		if t, err := time.Parse(layout, digits); err == nil {
			return float64(t.UnixMilli())
		}
	}
	return -1
}

// parseDate returns Unix milliseconds, or -1. A time without a zone is in UTC.
func parseDate(s string) float64 {
	s, _, _ = strings.Cut(s, "[") // Java writes the zone's name after its offset
	s = strings.Replace(strings.ReplaceAll(strings.TrimSuffix(s, " UTC"), "/", "-"), " ", "T", 1)
	for _, layout := range [...]string{
		time.RFC3339, "2006-01-02T15:04:05", time.DateOnly, "2006-01-02T15:04", "2006-01-02T15:04:05Z07", "2006-01-02T15:04:05Z0700",
		"2006-01-02T15:04Z07:00", "2006-01-02Z07:00",
	} {
		if t, err := time.Parse(layout, s); err == nil {
			return float64(t.UnixMilli())
		}
	}
	return -1
}
