package edgefile

import (
	"cmp"
	"errors"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/starling-graph/starling/internal/format"
	"github.com/starling-graph/starling/snapshot"
)

// The form of a table is judged by this much of its start.
const (
	sampleLines = 200
	sampleBytes = 4 << 20
)

// A parser reads the lines of one kind of file.
type parser interface {
	// parse appends the events of a line, or returns errNoRow.
	parse(dst []snapshot.Event, l line) ([]snapshot.Event, error)
	// finish checks that the file was whole.
	finish() error
	traits() traits
}

// A lineSource hands the lines of a file to its parser.
type lineSource struct {
	*lines
	parser
	top     string // the file's start, until a row has been read
	current line
}

func (s *lineSource) next(dst []snapshot.Event) (_ []snapshot.Event, err error) {
	s.current, err = s.lines.next()
	if errors.Is(err, io.EOF) {
		return nil, cmp.Or(s.finish(), err)
	} else if err != nil {
		return nil, err
	}
	dst, err = s.parse(dst, s.current)
	if err == nil {
		s.top = ""
	}
	return dst, refuseRow(nameJSON(s.top, err))
}

func (s *lineSource) last() (where, text string) {
	return "line " + strconv.Itoa(s.current.number), s.current.text
}

// A start is the first lines of a file.
type start struct {
	comments []line // above the first data
	data     []line
	later    []line // comments among the data
	all      []line // with the blank ones below the first data
	whole    bool   // the file has no more
}

// detectLines returns the parser for the file. It leaves in l the lines that the parser is to read.
func detectLines(l *lines, o Options, notes *notes) (parser, error) {
	var s start
	if err := s.readTop(l, o); err != nil {
		return nil, err
	}
	// Messages are known by their first line, so a pipe that brings them slowly is not held up.
	if len(s.data) > 0 && o.holdsMessages(s.data[0].text) {
		if err := refuseOtherFormats(s.data); err != nil { // Cypher, SQL and YAML start as events do
			return nil, s.data[0].wrap(err)
		}
		l.putBack(s.data)
		return newMessages(l, o, s.data[0].text, notes)
	}
	banner := slices.IndexFunc(s.comments, isMatrixBanner)
	if banner >= 0 {
		l.putBack(s.data)
		return newMatrix(s.comments[banner], o, notes)
	}
	if err := s.readSample(l, o); err != nil {
		return nil, err
	}
	if len(s.data)+len(s.comments) == 0 {
		o.Options = format.Options{} // an empty file lacks no column
	}
	mayBeMETIS := o.FileFormat == "" && !o.VertexWeights && o.UField == "" && o.VField == "" && o.Header == ""
	if len(s.data) > 0 && (o.FileFormat == asMETIS || mayBeMETIS && isMETIS(s.all, s.whole)) {
		return newMETIS(s.data[0], o, notes)
	}
	if err := refuseOtherFormats(s.data); err != nil && o.FileFormat == "" {
		return nil, s.data[0].wrap(err)
	}
	return newTable(l, s, o, notes)
}

// readTop reads as far as the first data. Of very many comments it keeps the first ones and the last.
func (s *start) readTop(l *lines, o Options) error {
	for size := 0; ; {
		next, err := l.next()
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		case isBlank(next.text):
		case !o.isComment(next.text):
			s.data = []line{next}
			return nil
		case len(s.comments) < sampleLines && size < sampleBytes:
			s.comments = append(s.comments, next)
			size += len(next.text)
		default:
			s.comments[len(s.comments)-1] = next
		}
	}
}

// readSample reads on, then puts everything back.
func (s *start) readSample(l *lines, o Options) error {
	s.all = slices.Concat(s.comments, s.data)
	for size := 0; len(s.data) < sampleLines && len(s.all) < 10*sampleLines && size < sampleBytes; {
		next, err := l.next()
		if errors.Is(err, io.EOF) {
			s.whole = true
			break
		} else if err != nil {
			return err
		}
		s.all = append(s.all, next)
		size += len(next.text)
		if o.isComment(next.text) {
			s.later = append(s.later, next)
		} else if !isBlank(next.text) {
			s.data = append(s.data, next)
		}
	}
	l.putBack(s.all)
	return nil
}

func (o *Options) isComment(text string) bool {
	text = strings.TrimLeft(text, " \t")
	switch {
	case text == "" || o.Comments == format.None:
		return false
	case o.Comments == "":
		return text[0] == '#' || text[0] == '%' || strings.HasPrefix(text, "// ")
	}
	return strings.IndexByte(o.Comments, text[0]) >= 0
}

// holdsMessages reports whether a file that starts with this line has a message on each.
func (o *Options) holdsMessages(first string) bool {
	switch o.Format {
	case format.JSON, format.Debezium, format.Neo4j:
		return true
	}
	if o.VertexWeights {
		return false
	}
	if startsJSON(first) || isNull(first) {
		return true
	}
	words := strings.Fields(first)
	_, isOp := format.ParseOp(words[0])
	// Words such as "created" and "deleted" name columns as well as ops.
	names := strings.FieldsFunc(first, func(r rune) bool { return strings.ContainsRune(separators, r) })
	if strings.HasSuffix(strings.ToLower(words[0]), "ed") && slices.ContainsFunc(names, format.IsUsualName) {
		return false
	}
	isVertexOp := strings.Contains(words[0], "_")
	return isOp && (len(words) > 2 || isVertexOp) && !o.namesColumns() && o.Separator == "" && o.Header != "yes"
}

// startsJSON is false for ids such as {6F9619FF-8B86} and [alice].
func startsJSON(text string) bool {
	text = strings.TrimSpace(text)
	rest := strings.TrimSpace(text[1:])
	switch text[0] {
	case '{':
		return rest == "" || strings.ContainsAny(rest[:1], `"'}`)
	case '[':
		return rest == "" || strings.ContainsAny(rest[:1], `"{[]`) || strings.HasSuffix(rest, "]") && strings.Count(rest, "]") == 1 && strings.Contains(rest, ",")
	}
	return false
}
