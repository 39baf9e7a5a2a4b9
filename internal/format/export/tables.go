package export

import (
	"bufio"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"
)

// writeTSV writes ids as they are. One that would break the table or steer a terminal becomes a JSON string.
func writeTSV(w *bufio.Writer, c *Clustering) error {
	_, _ = w.WriteString(strings.Join(c.header(), "\t") + "\n")
	for _, v := range c.vertices {
		if strings.ContainsFunc(v.name, unicode.IsControl) {
			v.name = jsonString(v.name)
		}
		b := append(w.AvailableBuffer(), v.name...)
		for _, l := range c.levels {
			b = strconv.AppendInt(append(b, '\t'), int64(l.numbers[v.slot]), 10)
		}
		_, _ = w.Write(append(b, '\n'))
	}
	return nil
}

func writeJSONLines(w *bufio.Writer, c *Clustering) error {
	for _, v := range c.vertices {
		_, _ = w.WriteString(`{"vertex":` + jsonString(v.name))
		c.writeClusters(w, `,"%s":%d`, v)
		_, _ = w.WriteString("}\n")
	}
	return nil
}

// writeClusters fills in a pattern for each level, with its name and the vertex's cluster there.
func (c *Clustering) writeClusters(w *bufio.Writer, pattern string, v vertex) {
	for _, l := range c.levels {
		_, _ = fmt.Fprintf(w, pattern, l.column, l.numbers[v.slot])
	}
}

func jsonString(s string) string {
	quoted, _ := json.Marshal(s) // a string always encodes
	return string(EscapeUnprintable(quoted))
}

// EscapeUnprintable escapes what JSON allows in a string but a terminal would obey,
// such as C1 controls and changes of direction.
func EscapeUnprintable(json []byte) []byte {
	escaped := make([]byte, 0, len(json))
	for _, r := range string(json) {
		if unicode.IsGraphic(r) {
			escaped = utf8.AppendRune(escaped, r)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			escaped = fmt.Appendf(escaped, `\u%04x`, unit)
		}
	}
	return escaped
}

// writeCSV writes for spreadsheets.
func writeCSV(w *bufio.Writer, c *Clustering) error {
	beyondASCII := func(v vertex) bool { return utf8.RuneCountInString(v.name) < len(v.name) }
	if slices.ContainsFunc(c.vertices, beyondASCII) {
		_, _ = w.WriteString("\ufeff") // without it Excel assumes a code page
	}
	table := csv.NewWriter(w)
	_ = table.Write(c.header())
	for _, v := range c.vertices {
		row := []string{SpreadsheetText(v.name)}
		for _, l := range c.levels {
			row = append(row, strconv.Itoa(int(l.numbers[v.slot])))
		}
		_ = table.Write(row)
	}
	table.Flush()
	return table.Error()
}

const month = `(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*`

// converted matches what spreadsheets take for a formula, number, date, time, truth value or error.
// It takes in a leading apostrophe, so that dropping one always gives the id back.
var converted = regexp.MustCompile(`(?i)^(['\t\r\n]|\s*([-=+@＝＋－＠]|#[a-z/0]+[!?]|#n/a)|\s*(` +
	`[\p{Sc}(.,]*\d[\d\s\p{Sc}.,:/%)+e-]*([ap]m?)?|(\d+[\s/-]*)?` + month + `[\s,./-]*\d[\d\s,/-]*|\d+[\s/-]*` + month + `|true|false)\s*$)`)

// SpreadsheetText returns id, with an apostrophe before it if a spreadsheet would run or rewrite it.
func SpreadsheetText(id string) string {
	if survivesSpreadsheet(id) {
		return id
	}
	return "'" + id
}

func survivesSpreadsheet(id string) bool {
	const shownInFull = 11 // digits
	if isDigits(id) {
		return id == "0" || id[0] != '0' && len(id) <= shownInFull
	}
	return !converted.MatchString(id)
}
