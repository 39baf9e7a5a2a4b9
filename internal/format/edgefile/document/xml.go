package document

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"golang.org/x/text/encoding/htmlindex"

	"github.com/starling-graph/starling/internal/format"
)

// ReadXML reads GraphML or GEXF. If isUTF8 is set, the encoding that the file declares is ignored.
// Only XML's own five entities are known, so no other file is opened and no text expands.
func ReadXML(source io.Reader, isUTF8 bool) (*Graph, error) {
	x := &xmlReader{source: &tokenLimit{source: source}, keys: map[keyID]key{}}
	x.decoder = xml.NewDecoder(x.source)
	x.decoder.CharsetReader = func(name string, source io.Reader) (io.Reader, error) {
		if isUTF8 || strings.HasPrefix(strings.ToLower(name), "utf") { // the declaration could be read, so it is not UTF-16
			return source, nil
		}
		declared, err := htmlindex.Get(name)
		if err != nil {
			return nil, errors.New("it is unknown; name the file's --encoding")
		}
		return declared.NewDecoder().Reader(source), nil
	}
	err := x.children(x.root)
	if err == nil && x.graphs == 0 {
		err = errNoGraph
	}
	if err != nil {
		return nil, fmt.Errorf("line %d: %w", x.line(), explainXML(err))
	}
	return &x.graph, nil
}

type xmlReader struct {
	source  *tokenLimit
	decoder *xml.Decoder
	depth   int

	graph  Graph
	graphs int // other than those within nodes
	keys   map[keyID]key
}

// A key is the declaration of an attribute. Nodes and edges may give one id different meanings.
type (
	keyID struct {
		of *Elements
		id string
	}
	key struct {
		name    string
		literal bool
	}
)

// A tag is the start of an element, without namespaces: writers disagree on those.
type tag xml.StartElement

func (t tag) is(name string) bool { return t.Name.Local == name }

func (t tag) get(attribute string) string {
	for _, a := range t.Attr {
		if a.Name.Local == attribute && a.Name.Space != "xmlns" {
			return a.Value
		}
	}
	return ""
}

func (x *xmlReader) root(t tag) error {
	switch {
	case t.is("graphml"):
		x.graph.Format = GraphML
		return x.children(x.graphML)
	case t.is("gexf"):
		x.graph.Format = GEXF
		return x.children(x.gexf)
	}
	known := map[string]string{"html": "HTML", "svg": "SVG", "gxl": "GXL", "graph": "XGMML", "Workbook": "an Excel workbook in XML"}
	name, ok := known[t.Name.Local]
	if !ok {
		name = "XML with the root " + format.Quote(t.Name.Local)
	}
	return fmt.Errorf("this is %s, which Starling does not read; export the graph as GraphML, GEXF or CSV", name)
}

// content reads to the end of the current element. It hands each child to visit, which
// reads or skips it, and adds the text between them to text, unless that is nil.
func (x *xmlReader) content(text *strings.Builder, visit func(tag) error) error {
	if x.depth > maxDepth {
		return errTooDeep
	}
	x.depth++
	defer func() { x.depth-- }()
	for {
		x.source.read = 0
		token, err := x.decoder.Token()
		if errors.Is(err, io.EOF) { // within an element it is a syntax error
			return nil
		}
		switch token := token.(type) {
		case xml.StartElement:
			err = visit(tag(token))
		case xml.EndElement:
			return nil
		case xml.CharData:
			if text != nil && text.Len()+len(token) > maxValueBytes {
				err = errTooLong
			} else if text != nil {
				text.Write(token)
			}
		}
		if err != nil {
			return err
		}
	}
}

func (x *xmlReader) children(visit func(tag) error) error { return x.content(nil, visit) }

func (x *xmlReader) skip(tag) error { return x.children(x.skip) }

func (x *xmlReader) text(visit func(tag) error) (string, error) {
	var text strings.Builder
	err := x.content(&text, visit)
	return text.String(), err
}

func (x *xmlReader) line() int {
	line, _ := x.decoder.InputPos()
	return line
}

// countGraph fails at the second one.
func (x *xmlReader) countGraph() error {
	x.graphs++
	if x.graphs > 1 {
		return errSecondGraph
	}
	return nil
}

var literalTypes = strings.Fields("int integer long short byte float double bigdecimal biginteger boolean")

// declare reads the declaration of an attribute, with its default.
func (x *xmlReader) declare(id, name, kind string, among ...*Elements) error {
	k := key{name, slices.Contains(literalTypes, kind)}
	var fallback string
	err := x.children(func(t tag) (err error) {
		if !t.is("default") {
			return x.skip(t)
		}
		fallback, err = x.text(x.skip)
		return err
	})
	if err != nil {
		return err
	}
	for _, elements := range among {
		x.keys[keyID{elements, id}] = k
		if fallback == "" {
			continue
		}
		attribute, err := elements.declare(name)
		if err != nil {
			return err
		}
		elements.Attributes[attribute].Default = k.value(fallback)
	}
	return nil
}

func (k key) value(text string) Value {
	if k.literal || strings.EqualFold(k.name, "weight") {
		text = strings.TrimSpace(text)
	}
	return Value{text, k.literal}
}

// set gives e a value. A key that was not declared is taken for the attribute's name.
func (x *xmlReader) set(among *Elements, e *Element, id, text string) error {
	k, ok := x.keys[keyID{among, id}]
	if !ok {
		k.name = id
	}
	return among.set(e, k.name, k.value(text))
}

// element adds a node or an edge, and hands each of its children to visit.
func (x *xmlReader) element(among *Elements, t tag, visit func(*Element, tag) error) (*Element, error) {
	e := Element{Line: x.line(), ID: t.get("id"), Source: t.get("source"), Target: t.get("target")}
	at := len(among.List) // before any that it holds
	among.List = append(among.List, e)
	err := x.children(func(child tag) error { return visit(&e, child) })
	among.List[at] = e
	return &among.List[at], err
}

func explainXML(err error) error {
	syntax, ok := errors.AsType[*xml.SyntaxError](err)
	switch {
	case !ok:
		return err
	case strings.HasPrefix(syntax.Msg, "unexpected EOF"):
		return errCutShort
	case strings.Contains(syntax.Msg, "UTF-8"):
		return errors.New("the XML is not UTF-8, and declares no other encoding; name its --encoding")
	case strings.Contains(syntax.Msg, "entity"):
		return fmt.Errorf("the XML has an unknown entity, %s; write & as &amp;, and put the text of declared entities in their place",
			format.Quote(strings.TrimPrefix(syntax.Msg, "invalid character entity ")))
	}
	return fmt.Errorf("the XML is broken: %s", format.Quote(syntax.Msg))
}

// tokenLimit fails once one token has taken too much, since the decoder would keep all of it.
type tokenLimit struct {
	source io.Reader
	read   int
}

func (l *tokenLimit) Read(p []byte) (int, error) {
	if l.read > maxValueBytes {
		return 0, errTooLong
	}
	n, err := l.source.Read(p)
	l.read += n
	return n, err
}
