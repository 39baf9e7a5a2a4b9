package document

import (
	"cmp"
	"errors"
	"strings"
)

// graphML reads a child of the root.
func (x *xmlReader) graphML(t tag) error {
	switch {
	case t.is("key"):
		nodes, edges := &x.graph.Nodes, &x.graph.Edges
		among := map[string][]*Elements{"node": {nodes}, "edge": {edges}, "all": {nodes, edges}}[cmp.Or(t.get("for"), "all")]
		if x.graphs > 0 && among != nil {
			return errors.New("a key is declared after the graph that uses it; move it above")
		}
		return x.declare(t.get("id"), cmp.Or(t.get("attr.name"), t.get("id")), t.get("attr.type"), among...)
	case t.is("graph"):
		if err := x.countGraph(); err != nil {
			return err
		}
		return x.graphMLGraph(t)
	}
	return x.skip(t)
}

func (x *xmlReader) graphMLGraph(graph tag) error {
	directed := graph.get("edgedefault") == "directed"
	return x.children(func(t tag) error {
		switch {
		case t.is("node"):
			return x.graphMLElement(&x.graph.Nodes, t)
		case t.is("edge"):
			x.graph.Directed = x.graph.Directed || t.get("directed") == "true" || directed && t.get("directed") != "false"
			return x.graphMLElement(&x.graph.Edges, t)
		case t.is("hyperedge"):
			return errors.New("hyperedges are not read; make each one a node with an edge to each of its ends")
		case t.is("locator"), t.is("include"):
			return errElsewhere
		}
		return x.skip(t)
	})
}

var errElsewhere = errors.New("part of the graph is in another file, which Starling does not open; save the graph as one file")

func (x *xmlReader) graphMLElement(among *Elements, t tag) error {
	_, err := x.element(among, t, func(e *Element, child tag) error {
		switch {
		case child.is("graph"): // a group, whose members belong to the graph as any others do
			return x.graphMLGraph(child)
		case child.is("locator"):
			return errElsewhere
		case !child.is("data"):
			return x.skip(child)
		}
		drawn := false
		text, err := x.text(func(t tag) error {
			drawn = true
			return x.drawing(among, e, t)
		})
		if err != nil || text == "" || drawn {
			return err
		}
		return x.set(among, e, child.get("key"), text)
	})
	return err
}

// drawing finds a node's label in yEd's description of its shape.
func (x *xmlReader) drawing(among *Elements, e *Element, t tag) error {
	if !t.is("NodeLabel") {
		return x.children(func(t tag) error { return x.drawing(among, e, t) })
	}
	label, err := x.text(x.skip)
	if err != nil {
		return err
	}
	return among.set(e, "label", Value{Text: strings.TrimSpace(label)})
}
