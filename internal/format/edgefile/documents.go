package edgefile

import (
	"cmp"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/starling-graph/starling/internal/format"
	"github.com/starling-graph/starling/internal/format/edgefile/document"
	"github.com/starling-graph/starling/snapshot"
)

// edgeColumns come before an edge's attributes.
var edgeColumns = []string{"source", "target", "id"}

// documentSource reads the edges of GraphML, GEXF or GML as the rows of a table.
type documentSource struct {
	graph   *document.Graph
	names   map[string]string // of the nodes by id; nil if the ids are the names
	records *records
	notes   *notes
	cells   []string
	read    int // edges
}

func newDocumentSource(g *document.Graph, o Options, notes *notes) (source, error) {
	if o.VertexWeights {
		return nil, fmt.Errorf("this is %s, but vertex weights come from a table; %s", g.Format, vertexWeightsHint)
	}
	names, err := nameNodes(g, o.NameField, notes)
	if err != nil {
		return nil, err
	}
	columns := slices.Clone(edgeColumns)
	for _, a := range g.Edges.Attributes {
		if slices.Contains(edgeColumns, strings.ToLower(a.Name)) {
			a.Name = "data." + a.Name
		}
		columns = append(columns, a.Name)
	}
	if len(g.Edges.List) == 0 {
		o.Options = format.Options{} // a file without edges lacks no column
	}
	if o.Map == "" { // whatever its attributes are called, an edge of these formats is one that exists
		o.UField, o.VField, o.OpField = cmp.Or(o.UField, "source"), cmp.Or(o.VField, "target"), cmp.Or(o.OpField, format.None)
	}
	s := &documentSource{graph: g, names: names, notes: notes, cells: make([]string, len(columns))}
	if s.records, err = newRecords(columns, o.Options); err != nil {
		return nil, err
	}
	s.explain(o)
	return s, nil
}

func (s *documentSource) explain(o Options) {
	edges := &s.graph.Edges
	alone := map[string]bool{}
	for _, node := range s.graph.Nodes.List {
		alone[node.ID] = true
	}
	for _, e := range edges.List {
		if e.Source != e.Target {
			delete(alone, e.Source)
			delete(alone, e.Target)
		}
	}
	if len(alone) > 0 {
		s.notes.add("nodes without an edge are in no cluster, and were left out: %d", len(alone))
	}
	if s.graph.Dynamic {
		s.notes.add("the graph changes with time; the edges of all times were read, each with the last values of its attributes")
	}
	if s.records.columns == nil {
		return
	}
	describe := func(column int) string {
		if s.records.names[column] == "id" {
			return ""
		}
		return format.Quote(s.records.names[column])
	}
	explainUnused(s.records.columns, s.records.names, o, s.notes, describe, func(column int) bool {
		return column >= len(edgeColumns) && s.records.names[column] != "networkx_key" && isNumeric(edges.Value(&edges.List[0], column-len(edgeColumns)).Text)
	})
}

func (s *documentSource) next(dst []snapshot.Event) ([]snapshot.Event, error) {
	edges := &s.graph.Edges
	if s.read == len(edges.List) {
		return nil, io.EOF
	}
	e := &edges.List[s.read]
	s.read++
	s.cells[0], s.cells[1], s.cells[2] = e.Source, e.Target, e.ID
	for i := range edges.Attributes {
		v := edges.Value(e, i)
		s.cells[len(edgeColumns)+i], s.records.literal[len(edgeColumns)+i] = v.Text, v.Literal
	}
	for end, id := range s.cells[:2] {
		name, declared := s.names[id]
		switch {
		case id == "":
			return nil, refuseRow(fmt.Errorf("the edge has no %s", edgeColumns[end]))
		case declared:
			s.cells[end] = name
		case s.names != nil:
			return nil, refuseRow(fmt.Errorf("the edge's %s is %s, but no node has this id; --name-field id takes ids as they are", edgeColumns[end], format.Quote(id)))
		}
	}
	if s.graph.Format != document.GEXF { // where 1 is the default, and writers leave it out
		noteNoWeight(s.records.columns, s.cells, s, s.notes)
	}
	dst, err := s.records.events(dst, s.cells)
	return dst, refuseRow(err)
}

func (*documentSource) ready() bool { return true }

func (s *documentSource) last() (where, text string) {
	return "line " + strconv.Itoa(s.graph.Edges.List[s.read-1].Line), s.records.object(s.cells)
}

func (s *documentSource) traits() traits {
	t := s.records.traits()
	t.undirected = !s.graph.Directed
	return t
}

// nameNodes returns the name of each id, or nil if the ids are the names.
func nameNodes(g *document.Graph, field string, notes *notes) (map[string]string, error) {
	nodes := &g.Nodes
	seen := make(map[string]bool, len(nodes.List))
	for _, node := range nodes.List {
		if node.ID != "" && seen[node.ID] && g.Format == document.GML { // elsewhere a node may be declared again
			return nil, line{number: node.Line}.wrap(fmt.Errorf("a second node has the id %s", format.Quote(node.ID)))
		}
		seen[node.ID] = true
	}
	switch {
	case field == "id" || len(nodes.List) == 0:
		return nil, nil
	case field != "":
		return namesBy(nodes, field)
	case hasEscapedIDs(nodes):
		return namesBy(nodes, "label")
	}
	// GML's ids, and those of GraphML as igraph and yEd write it, only number the nodes.
	numbered := g.Format == document.GML || g.Format == document.GraphML && all(nodes.List, func(n document.Element) bool { return generatedID.MatchString(n.ID) })
	candidates := []string{"name", "label"}
	if g.Format != document.GraphML && !strings.HasPrefix(g.Creator, "igraph") {
		slices.Reverse(candidates)
	}
	for _, candidate := range candidates {
		if nodes.Find(candidate) < 0 {
			continue
		}
		names, err := namesBy(nodes, candidate)
		switch {
		case err != nil && numbered:
			notes.add("vertices are not named by %s, since on %s", format.Quote(candidate), err)
		case err != nil:
		case all(nodes.List, func(n document.Element) bool { return names[n.ID] == n.ID }):
			return nil, nil
		case numbered:
			notes.add("vertices are named by %s; --name-field id names them by their ids", format.Quote(candidate))
			return names, nil
		default:
			notes.add("vertices are named by their ids; --name-field %s names them by that attribute", candidate)
			return nil, nil
		}
	}
	return nil, nil
}

var (
	generatedID = regexp.MustCompile(`^n\d+(::n\d+)*$`)
	escape      = regexp.MustCompile(`_x[0-9A-F]{4,6}_`)
)

// hasEscapedIDs reports whether the ids are the labels, with characters written as _x0020_ where GraphML forbids them.
func hasEscapedIDs(nodes *document.Elements) bool {
	label := nodes.Find("label")
	unescape := func(escaped string) string {
		code, _ := strconv.ParseInt(strings.Trim(escaped, "_x"), 16, 32) // the pattern has checked it
		return string(rune(code))
	}
	return label >= 0 && slices.ContainsFunc(nodes.List, func(n document.Element) bool { return escape.MatchString(n.ID) }) &&
		all(nodes.List, func(n document.Element) bool {
			return escape.ReplaceAllStringFunc(n.ID, unescape) == nodes.Value(&n, label).Text
		})
}

// namesBy fails unless each node has a value of its own for the attribute, since two nodes must not become one.
func namesBy(nodes *document.Elements, field string) (map[string]string, error) {
	attribute := nodes.Find(field)
	if attribute < 0 {
		return nil, fmt.Errorf("no node has the attribute %s; check --name-field", format.Quote(field))
	}
	names, ids := make(map[string]string, len(nodes.List)), make(map[string]string, len(nodes.List))
	for _, node := range nodes.List {
		name := nodes.Value(&node, attribute).Text
		other, taken := ids[name]
		switch {
		case name == "":
			return nil, line{number: node.Line}.wrap(fmt.Errorf("the node %s has no %s", format.Quote(node.ID), format.Quote(field)))
		case taken && other != node.ID:
			return nil, line{number: node.Line}.wrap(fmt.Errorf("the nodes %s and %s are both %s", format.Quote(other), format.Quote(node.ID), format.Quote(name)))
		}
		names[node.ID], ids[name] = name, node.ID
	}
	return names, nil
}
