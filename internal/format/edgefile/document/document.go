// Package document reads the formats that describe a graph as nodes and edges with attributes:
// GraphML, GEXF and GML. Their parts may come in any order, so a file is read whole.
package document

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// The limits on a document.
const (
	maxDepth      = 64
	maxAttributes = 1000     // of different names, among the nodes or among the edges
	maxValueBytes = 16 << 20 // generous, since drawing tools embed images
)

// The values of Graph.Format.
const (
	GraphML = "GraphML"
	GEXF    = "GEXF"
	GML     = "GML"
)

// A Graph is the content of a document.
type Graph struct {
	Format       string
	Creator      string // the program that wrote it, if it says
	Nodes, Edges Elements
	Directed     bool // some edge is
	Dynamic      bool // elements or their attributes have lifetimes
}

// Elements are the nodes or the edges, in the order of the file.
type Elements struct {
	Attributes []Attribute
	List       []Element
	byName     map[string]int
}

// An Attribute is a property that elements may have.
type Attribute struct {
	Name    string
	Default Value
}

// An Element is a node, which has an ID, or an edge, which has a Source and a Target.
type Element struct {
	Line               int
	ID, Source, Target string
	values             []entry
}

type entry struct {
	attribute int
	Value
}

// A Value is empty if it is absent.
type Value struct {
	Text    string
	Literal bool // a number or a truth value
}

// Value returns what e holds for the attribute with this index, or else the default.
func (s *Elements) Value(e *Element, attribute int) Value {
	for _, v := range slices.Backward(e.values) {
		if v.attribute == attribute {
			return v.Value
		}
	}
	return s.Attributes[attribute].Default
}

// Find returns the index of the attribute with this name, exactly or else in any letter case, or -1.
func (s *Elements) Find(name string) int {
	if i, ok := s.byName[name]; ok {
		return i
	}
	return slices.IndexFunc(s.Attributes, func(a Attribute) bool { return strings.EqualFold(a.Name, name) })
}

// declare returns the index of an attribute, which it adds if it is new.
func (s *Elements) declare(name string) (int, error) {
	if i, ok := s.byName[name]; ok {
		return i, nil
	}
	if len(s.Attributes) == maxAttributes {
		return 0, fmt.Errorf("there are more than %d different attributes, the limit", maxAttributes)
	}
	if s.byName == nil {
		s.byName = map[string]int{}
	}
	s.byName[name] = len(s.Attributes)
	s.Attributes = append(s.Attributes, Attribute{Name: name})
	return s.byName[name], nil
}

func (s *Elements) set(e *Element, name string, v Value) error {
	attribute, err := s.declare(name)
	e.values = append(e.values, entry{attribute, v})
	return err
}

var (
	errTooDeep     = fmt.Errorf("the file is nested more than %d levels deep, the limit", maxDepth)
	errTooLong     = fmt.Errorf("a value is longer than %d MiB, the limit", maxValueBytes>>20)
	errNoGraph     = errors.New("the file holds no graph")
	errSecondGraph = errors.New("a second graph starts here; save each graph in a file of its own")
	errCutShort    = errors.New("the file ends in the middle of the graph; copy it again")
)
