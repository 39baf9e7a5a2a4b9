package document

import (
	"cmp"
	"strings"
)

// gexf reads a child of the root.
func (x *xmlReader) gexf(graph tag) error {
	if !graph.is("graph") {
		return x.skip(graph)
	}
	if err := x.countGraph(); err != nil {
		return err
	}
	x.graph.Dynamic = graph.get("mode") == "dynamic"
	g := gexfReader{x, graph.get("defaultedgetype")}
	return x.children(g.part)
}

type gexfReader struct {
	*xmlReader
	edgeType string // of edges that state none
}

// part reads a child of the graph, or of a node that holds others.
func (g gexfReader) part(t tag) error {
	switch {
	case t.is("attributes"):
		among := map[string][]*Elements{"node": {&g.graph.Nodes}, "edge": {&g.graph.Edges}}[t.get("class")]
		return g.children(func(a tag) error {
			name := cmp.Or(a.get("title"), a.get("id"))
			if strings.EqualFold(name, "weight") { // Gephi's "Weight" stands for the edge's own
				name = "weight"
			}
			return g.declare(a.get("id"), name, a.get("type"), among...)
		})
	case t.is("nodes"), t.is("edges"):
		return g.children(g.part)
	case t.is("node"):
		return g.gexfElement(&g.graph.Nodes, t)
	case t.is("edge"):
		g.graph.Directed = g.graph.Directed || cmp.Or(t.get("type"), g.edgeType) == "directed"
		return g.gexfElement(&g.graph.Edges, t)
	}
	return g.skip(t)
}

func (g gexfReader) gexfElement(among *Elements, t tag) error {
	e, err := g.element(among, t, func(e *Element, child tag) error {
		if !child.is("attvalues") {
			return g.part(child)
		}
		return g.children(func(v tag) error {
			return cmp.Or(g.set(among, e, cmp.Or(v.get("for"), v.get("id")), v.get("value")), g.skip(v))
		})
	})
	if err != nil {
		return err
	}
	// Later values win, and a declared attribute is to win over the tag's own of the same name.
	declared := e.values
	e.values = nil
	for _, name := range [...]string{"label", "weight", "kind", "start", "end", "timestamp"} {
		if text := t.get(name); text != "" {
			err = cmp.Or(err, among.set(e, name, key{name, name != "label" && name != "kind"}.value(text)))
		}
	}
	e.values = append(e.values, declared...)
	return err
}
