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
	_, _ = w.WriteString("vertex\tcluster\n")
	for _, v := range c.vertices {
		if strings.ContainsFunc(v.name, unicode.IsControl) {
			v.name = jsonString(v.name)
		}
		b := append(append(w.AvailableBuffer(), v.name...), '\t')
		_, _ = w.Write(append(strconv.AppendInt(b, int64(v.cluster), 10), '\n'))
	}
	return nil
}

func writeJSONLines(w *bufio.Writer, c *Clustering) error {
	for _, v := range c.vertices {
		_, _ = fmt.Fprintf(w, "{\"vertex\":%s,\"cluster\":%d}\n", jsonString(v.name), v.cluster)
	}
	return nil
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

// writeCSV writes for spreadsheets. An id that one would run or rewrite gets an apostrophe before it.
func writeCSV(w *bufio.Writer, c *Clustering) error {
	beyondASCII := func(v vertex) bool { return utf8.RuneCountInString(v.name) < len(v.name) }
	if slices.ContainsFunc(c.vertices, beyondASCII) {
		_, _ = w.WriteString("\ufeff") // without it Excel assumes a code page
	}
	table := csv.NewWriter(w)
	_ = table.Write([]string{"vertex", "cluster"})
	for _, v := range c.vertices {
		if !survivesSpreadsheet(v.name) {
			v.name = "'" + v.name
		}
		_ = table.Write([]string{v.name, strconv.Itoa(int(v.cluster))})
	}
	table.Flush()
	return table.Error()
}

const month = `(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*`

// converted matches what spreadsheets take for a formula, number, date, time, truth value or error.
// It takes in a leading apostrophe, so that dropping one always gives the id back.
var converted = regexp.MustCompile(`(?i)^(['\t\r\n]|\s*([-=+@＝＋－＠]|#[a-z/0]+[!?]|#n/a)|\s*(` +
	`[\p{Sc}(.,]*\d[\d\s\p{Sc}.,:/%)+e-]*([ap]m?)?|(\d+[\s/-]*)?` + month + `[\s,./-]*\d[\d\s,/-]*|\d+[\s/-]*` + month + `|true|false)\s*$)`)

func survivesSpreadsheet(id string) bool {
	const shownInFull = 11 // digits
	if isDigits(id) {
		return id == "0" || id[0] != '0' && len(id) <= shownInFull
	}
	return !converted.MatchString(id)
}
