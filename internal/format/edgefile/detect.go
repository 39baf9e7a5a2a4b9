package edgefile

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/starling-graph/starling/internal/format"
)

// The form of a table is judged by this much of its start.
const (
	sampleLines = 200
	sampleBytes = 4 << 20
)

// A start is the first lines of a file, other than blank ones.
type start struct {
	comments []line // above the first data
	data     []line
}

// detect returns the parser for the file. It leaves in l the lines that the parser is to read.
func detect(l *lines, o Options, notes *notes) (parser, error) {
	var s start
	if err := s.readTop(l, o); err != nil {
		return nil, err
	}
	// Messages are known by their first line, so a pipe that brings them slowly is not held up.
	if len(s.data) > 0 && o.holdsMessages(s.data[0].text) {
		l.putBack(s.data)
		return newMessages(l, o, s.data[0].text, notes)
	}
	if len(s.comments) > 0 && isMatrixBanner(s.comments[0].text) {
		l.putBack(s.data)
		return newMatrix(s.comments[0], o, notes)
	}
	if err := s.readSample(l, o); err != nil {
		return nil, err
	}
	if len(s.data)+len(s.comments) == 0 {
		o.Options = format.Options{} // an empty file lacks no column
	}
	for _, top := range s.data[:min(len(s.data), mostTitleLines)] {
		if err := refuseOtherFormats(top.text); err != nil && (top == s.data[0] || strings.HasPrefix(s.data[0].text, "c ")) {
			return nil, top.wrap(err)
		}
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
	read := slices.Concat(s.comments, s.data)
	for size := 0; len(s.data) < sampleLines && len(read) < 10*sampleLines && size < sampleBytes; {
		next, err := l.next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
		read = append(read, next)
		size += len(next.text)
		if !isBlank(next.text) && !o.isComment(next.text) {
			s.data = append(s.data, next)
		}
	}
	l.putBack(read)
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

func (o *Options) namesColumns() bool {
	return o.UField != "" || o.VField != "" || o.TimeField != "" || o.OpField != "" ||
		o.WeightField != "" && o.WeightField != format.None || o.IDField != "" && o.IDField != format.None
}

// otherFormats are those whose lines could pass for edges.
var otherFormats = []struct {
	name  string
	start *regexp.Regexp
}{
	{"XML or HTML", regexp.MustCompile(`^<(\?xml|gexf|graphml|!doctype|html)`)},
	{"Pajek", regexp.MustCompile(`^\*(vertices|network|edges|arcs)`)},
	{"GML", regexp.MustCompile(`^(graph \[|creator "|graph$)`)},
	{"DOT", regexp.MustCompile(`^(graph|digraph|strict ).*\{`)},
	{"DIMACS", regexp.MustCompile(`^p (edge|sp|tw) `)},
}

func refuseOtherFormats(first string) error {
	first = strings.ToLower(strings.Join(strings.Fields(first), " "))
	if strings.HasPrefix(first, "version https://git-lfs") {
		return errors.New("this is a Git LFS pointer, not the file itself; run git lfs pull")
	}
	for _, other := range otherFormats {
		if other.start.MatchString(first) {
			return fmt.Errorf("this is %s, which Starling does not read; export the edges as CSV", other.name)
		}
	}
	return nil
}
