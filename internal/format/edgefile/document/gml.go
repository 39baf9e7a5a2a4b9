package document

import (
	"bufio"
	"errors"
	"fmt"
	"html"
	"io"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"github.com/starling-graph/starling/internal/format"
)

// ReadGML reads the Graph Modelling Language: lists of keys, each with a number, a string or a list.
// A string that is not UTF-8 is in Latin-1, as the format prescribes.
func ReadGML(source io.Reader) (*Graph, error) {
	r := &gmlReader{source: bufio.NewReader(source), line: 1, graph: Graph{Format: GML}}
	graphs := 0
	err := r.list(0, func(key string, v gmlToken) error {
		if key == "Creator" {
			r.graph.Creator = v.text
		}
		if !strings.EqualFold(key, "graph") || v.kind != opening {
			return r.skip(1, v)
		}
		graphs++
		if graphs > 1 {
			return errSecondGraph
		}
		return r.list(1, r.part)
	})
	if err == nil && graphs == 0 {
		err = errNoGraph
	}
	if err != nil {
		return nil, fmt.Errorf("line %d: %w", r.line, err)
	}
	return &r.graph, nil
}

type gmlReader struct {
	source *bufio.Reader
	line   int
	text   []byte // of the token that is being read
	graph  Graph
}

type gmlToken struct {
	kind gmlKind
	text string
}

type gmlKind uint8

const (
	end gmlKind = iota
	opening
	closing
	word
	quoted
)

// part reads a member of the graph.
func (r *gmlReader) part(key string, v gmlToken) error {
	switch strings.ToLower(key) {
	case "node":
		return r.element(&r.graph.Nodes, key, v)
	case "edge":
		return r.element(&r.graph.Edges, key, v)
	case "directed":
		r.graph.Directed = v.text == "1"
	}
	return r.skip(2, v)
}

func (r *gmlReader) element(among *Elements, kind string, v gmlToken) error {
	if v.kind != opening {
		return fmt.Errorf("%s is followed by %s, not by [", kind, format.Quote(v.text))
	}
	e := Element{Line: r.line}
	err := r.list(2, func(key string, v gmlToken) error {
		var own *string
		name := strings.ToLower(key)
		switch {
		case v.kind == opening:
			return r.skip(3, v)
		case name == "id":
			own = &e.ID
		case name == "source" && among == &r.graph.Edges:
			own = &e.Source
		case name == "target" && among == &r.graph.Edges:
			own = &e.Target
		default:
			return among.set(&e, key, Value{v.text, v.kind == word})
		}
		if *own != "" {
			return fmt.Errorf("the %s has a second %s", kind, key)
		}
		*own = v.text
		return nil
	})
	among.List = append(among.List, e)
	return err
}

// list hands each key of a list to visit, with the first token of its value. The whole file is a list of depth 0.
func (r *gmlReader) list(depth int, visit func(key string, v gmlToken) error) error {
	if depth > maxDepth {
		return errTooDeep
	}
	for {
		key, err := r.token()
		switch {
		case err != nil:
			return err
		case key.kind == end && depth == 0, key.kind == closing && depth > 0:
			return nil
		case key.kind == end:
			return errCutShort
		case key.kind != word || !isKey(key.text):
			return fmt.Errorf("%s stands where GML has a key", format.Quote(key.text))
		}
		v, err := r.token()
		switch {
		case err != nil:
			return err
		case v.kind == end:
			return errCutShort
		case v.kind == closing:
			return fmt.Errorf("the key %s has no value", format.Quote(key.text))
		}
		if err := visit(key.text, v); err != nil {
			return err
		}
	}
}

func isKey(text string) bool { return !strings.ContainsAny(text[:1], "0123456789+-.") }

func (r *gmlReader) skip(depth int, v gmlToken) error {
	if v.kind != opening {
		return nil
	}
	return r.list(depth, func(_ string, v gmlToken) error { return r.skip(depth+1, v) })
}

func (r *gmlReader) token() (gmlToken, error) {
	for {
		c, _, err := r.source.ReadRune()
		switch {
		case errors.Is(err, io.EOF):
			return gmlToken{kind: end}, nil
		case err != nil:
			return gmlToken{}, err
		case c == '[':
			return gmlToken{opening, "["}, nil
		case c == ']':
			return gmlToken{closing, "]"}, nil
		case c == '"':
			return r.quoted()
		case c == '\n':
			r.line++
		case c == '#':
			if err := r.readUntil("\r\n"); err != nil {
				return gmlToken{}, err
			}
		case !strings.ContainsRune(" \t\r\x1a\u00a0\ufeff", c):
			_ = r.source.UnreadRune() // one has just been read
			err = r.readUntil(" \t\r\n[]\"")
			return gmlToken{word, string(r.text)}, err
		}
	}
}

var entity = regexp.MustCompile(`&#?\w+;`)

func (r *gmlReader) quoted() (gmlToken, error) {
	if err := r.readUntil(`"`); err != nil {
		return gmlToken{}, err
	}
	if _, err := r.source.Discard(1); err != nil {
		return gmlToken{}, errors.New("a quote that opens here is never closed")
	}
	text := string(r.text)
	r.line += strings.Count(text, "\n")
	if !utf8.ValidString(text) {
		text, _ = charmap.Windows1252.NewDecoder().String(text) // a superset of Latin-1, in which every byte is valid
	}
	if strings.Contains(text, "&") {
		text = entity.ReplaceAllStringFunc(text, html.UnescapeString)
	}
	return gmlToken{quoted, text}, nil
}

// readUntil fills r.text up to one of the bytes in stops, which stays unread, or to the end of the file.
func (r *gmlReader) readUntil(stops string) error {
	r.text = r.text[:0]
	for len(r.text) <= maxValueBytes {
		c, err := r.source.ReadByte()
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		case strings.IndexByte(stops, c) >= 0:
			return r.source.UnreadByte()
		}
		r.text = append(r.text, c)
	}
	return errTooLong
}
