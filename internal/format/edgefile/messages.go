package edgefile

import (
	"errors"
	"io"
	"regexp"
	"strings"

	"github.com/starling-graph/starling/internal/format"
	"github.com/starling-graph/starling/snapshot"
)

// messages parses a file that holds what a topic would: JSON lines, or text events.
type messages struct {
	lines    *lines
	options  Options
	notes    *notes
	decoder  *format.Decoder
	indented bool // a JSON value may span lines
}

func newMessages(l *lines, o Options, first string, notes *notes) (parser, error) {
	m := &messages{lines: l, options: o, notes: notes}
	m.indented = startsJSON(first) && nesting(first) > 0
	words, _ := format.Split(nil, first, format.Space)
	if !startsJSON(first) && len(words) == 4 && o.WeightField != format.None {
		notes.add("the number after an edge is its weight; --weight-field none ignores it, and --time-field 4 reads it as a time")
	}
	var err error
	m.decoder, err = format.NewDecoder(o.Options)
	return m, err
}

func (m *messages) parse(dst []snapshot.Event, l line) (_ []snapshot.Event, err error) {
	text := l.text
	if isBlank(text) || m.options.isComment(text) {
		return nil, errNoRow
	}
	// Kafka's console consumer prints a tombstone as null, without its key.
	if isNull(text) {
		m.noteTombstone(l)
		return dst, nil
	}
	if m.indented {
		if text, err = m.wholeValue(text); err != nil {
			return nil, err
		}
	}
	first := len(dst)
	if dst, err = m.decoder.DecodeString(dst, text); err != nil {
		return nil, err
	}
	if len(dst) == first && nullPayload.MatchString(text) {
		m.noteTombstone(l)
	}
	return dst, nil
}

func isNull(text string) bool { return strings.TrimSpace(text) == "null" }

var nullPayload = regexp.MustCompile(`"payload"\s*:\s*null`)

func (m *messages) noteTombstone(l line) {
	m.notes.add("line %d is a tombstone without its key; it and others like it were skipped, so edges that only they remove remain", l.number)
}

func (*messages) finish() error { return nil }

func (m *messages) traits() traits { return traitsOf(nil, m.decoder) }

// wholeValue adds lines to text until its brackets are closed.
func (m *messages) wholeValue(text string) (string, error) {
	var value strings.Builder
	value.WriteString(text)
	for depth := nesting(text); depth > 0; {
		next, err := m.lines.next()
		if errors.Is(err, io.EOF) {
			break // the decoder says what is missing
		} else if err != nil {
			return "", err
		}
		depth += nesting(next.text)
		value.WriteString("\n" + next.text)
		if value.Len() > format.MaxMessageBytes {
			return "", errLongLine
		}
	}
	return value.String(), nil
}

// nesting returns how many more brackets a line of JSON opens than it closes.
func nesting(text string) (depth int) {
	quoted := false
	for i := 0; i < len(text); i++ {
		c := text[i]
		switch {
		case c == '\\':
			i++
		case c == '"':
			quoted = !quoted
		case quoted:
		case c == '{' || c == '[':
			depth++
		case c == '}' || c == ']':
			depth--
		}
	}
	return depth
}
