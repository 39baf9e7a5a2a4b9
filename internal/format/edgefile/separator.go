package edgefile

import (
	"fmt"
	"slices"
	"strings"

	"github.com/starling-graph/starling/internal/format"
)

// separators are tried in this order. Each is likelier than those before it to be part of an id.
const separators = "\t;,| "

// parseSeparator returns 0 for the empty name.
func parseSeparator(name string) (byte, error) {
	named := map[string]byte{"": 0, "tab": '\t', `\t`: '\t', "space": ' ', "comma": ',', "semicolon": ';', "pipe": '|'}
	if separator, ok := named[name]; ok {
		return separator, nil
	}
	if len(name) == 1 && name != `"` {
		return name[0], nil
	}
	return 0, fmt.Errorf("--separator is %q; it must be tab, space, comma, semicolon, pipe or one character", name)
}

// A row is a line of the sample, in cells, without empty ones at its end.
type row struct {
	line
	cells []string
}

// splitAll leaves out empty rows, and those that take more than one line.
func splitAll(sample []line, separator byte) []row {
	var rows []row
	for _, l := range sample {
		cells, err := split(nil, l.text, separator)
		cells = trimEmpty(cells)
		if err == nil && len(cells) > 0 {
			rows = append(rows, row{l, cells})
		}
	}
	return rows
}

// split is format.Split without what may follow an edge: the attributes
// that NetworkX writes, or in a list with spaces, a comment.
func split(dst []string, text string, separator byte) ([]string, error) {
	cells, err := format.Split(dst, text, separator)
	for i := 2; i < len(cells); i++ {
		isAttributes := cells[i] == "{}" || strings.HasPrefix(cells[i], "{'") || strings.HasPrefix(cells[i], `{"`)
		if separator == format.Space && (isAttributes || cells[i] == "#") || i == 2 && isAttributes && endsInBrace(text) {
			return cells[:i], nil
		}
	}
	return cells, err
}

// cellAt returns "" for a column that the row lacks, or -1.
func cellAt(cells []string, column int) string {
	if column < 0 || column >= len(cells) {
		return ""
	}
	return cells[column]
}

func trimEmpty(cells []string) []string {
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	return cells
}

// usualWidth returns the commonest number of cells above 1, and how many rows have it.
func usualWidth(rows []row) (width, count int) {
	counts := map[int]int{}
	for _, r := range rows {
		n := len(r.cells)
		counts[n]++
		if n > 1 && counts[n] > count {
			width, count = n, counts[n]
		}
	}
	return width, count
}

// guessSeparator takes the separator that splits most lines, and most evenly. Spaces come last, since ids may hold them.
func guessSeparator(sample []line) byte {
	best, bestCount := format.Space, 0
	for _, separator := range []byte(strings.TrimSuffix(separators, " ")) {
		rows := splitAll(sample, separator)
		_, count := usualWidth(rows)
		splits := len(slices.DeleteFunc(rows, func(r row) bool { return len(r.cells) < 2 }))
		if 2*splits >= len(sample) && count > bestCount {
			best, bestCount = separator, count
		}
	}
	if best != format.Space && isSpaced(sample, best) {
		return format.Space
	}
	return best
}

// isSpaced sees through two lists with spaces that another separator would also split:
// one that mixes spaces and tabs, and edges followed by "0,5" or by NetworkX's attributes.
func isSpaced(sample []line, separator byte) bool {
	rows := splitAll(sample, format.Space)
	if len(rows) < len(sample) {
		return false
	}
	if separator == '\t' {
		return mixesTabs(rows, splitAll(sample, '\t'))
	}
	return all(rows, func(r row) bool {
		return len(r.cells) >= 2 && !strings.Contains(r.cells[0]+r.cells[1], string(separator)) && all(r.cells[2:], isNumeric)
	})
}

// mixesTabs compares the rows as spaces and as tabs split them.
func mixesTabs(spaced, tabbed []row) bool {
	hasSpace := func(r row) bool { return strings.Contains(strings.Join(r.cells, ""), " ") }
	if all(spaced, func(r row) bool { return all(r.cells, isNumeric) }) {
		return slices.ContainsFunc(tabbed, hasSpace)
	}
	// Among names, a line with both holds an id with a space, and words on the first line may be a title.
	_, even := usualWidth(spaced)
	return even == len(spaced) && slices.ContainsFunc(tabbed[1:], hasSpace) &&
		all(tabbed, func(r row) bool { return !hasSpace(r) || !strings.Contains(r.text, "\t") })
}

// most reports whether at least three quarters of the items, and at least one, pass.
func most[T any](items []T, holds func(T) bool) bool {
	passed := len(slices.DeleteFunc(slices.Clone(items), func(item T) bool { return !holds(item) }))
	return passed > 0 && 4*passed >= 3*len(items)
}

func all[T any](items []T, holds func(T) bool) bool {
	return !slices.ContainsFunc(items, func(item T) bool { return !holds(item) })
}
