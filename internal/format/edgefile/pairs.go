package edgefile

import (
	"slices"
	"strings"

	"github.com/starling-graph/starling/internal/format"
	"github.com/starling-graph/starling/snapshot"
)

// watchedRows under a header take the general path, which looks whether the two columns share numbers.
const watchedRows = 1 << 15

// isPairs reports whether a row is nothing but its two ends, as they stand.
func (t *table) isPairs() bool {
	c := t.columns
	rules, err := format.NewRules(t.options.Options)
	return err == nil && rules.Identity() && t.width == 2 && c.U == 0 && c.V == 1 && c.Op < 0 && c.Weight < 0 && t.options.TimeField == "" && t.options.IDField == "" &&
		t.options.Comments == "" && t.floats < 0 && !t.konect.bipartite && strings.IndexByte(separators, t.separator) >= 0
}

// parsePair reads the rows that large files consist of: two ordinary ids. It leaves
// all else, errors included, to the general path, with which it must agree.
func (t *table) parsePair(text string) (snapshot.Event, bool) {
	gap := strings.IndexByte(text, t.separator)
	if gap < 0 {
		return snapshot.Event{}, false
	}
	u, v := text[:gap], text[gap+1:]
	return snapshot.Event{Op: snapshot.Add, U: u, V: v, Weight: 1}, t.isOrdinary(u) && t.isOrdinary(v) && !slices.Contains(t.header, u)
}

func (t *table) isOrdinary(id string) bool {
	if len(id) > format.MaxIDBytes {
		return false
	}
	if t.numbered {
		return isDigits(id)
	}
	for _, c := range []byte(id) {
		if (c < 'a' || c > 'z') && (c < 'A' || c > 'Z') && (c < '0' || c > '9') && c != '_' && c != '-' && c != '.' && c != '@' {
			return false
		}
	}
	return id != "" && !meansMissing(id)
}
