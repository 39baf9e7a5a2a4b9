package edgefile

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/starling-graph/starling/internal/format"
	"github.com/starling-graph/starling/snapshot"
)

// vertexWeightsHint replaces advice on flags, since those for columns describe the file of edges.
const vertexWeightsHint = "write a vertex, in quotes if it holds the separator, and a weight above 0, or leave the row out"

// weightColumns reads the rows of a file of vertex weights.
type weightColumns struct {
	vertex, weight int
	table          *format.Table
}

var (
	weightName = regexp.MustCompile(`(?i)^((vertex|node)[ _-]?)?weights?$`)
	vertexName = regexp.MustCompile(`(?i)^((vertex|node)([ _-]?(id|name))?|id|name|u)$`)
)

func newWeightColumns(vertex, weight int) (*weightColumns, error) {
	table, err := format.NewTable([]string{"u", "weight", "op", "v"}, format.Options{})
	return &weightColumns{vertex, weight, table}, err
}

// findWeightColumns goes by the usual names, and failing those, by which columns hold numbers.
func findWeightColumns(names []string, isNumber func(column int) bool, notes *notes) (*weightColumns, error) {
	var left []int
	for i := range names {
		if !isIndex(names, i) {
			left = append(left, i)
		}
	}
	if len(left) == 1 && len(names) == 2 { // a pandas Series, whose index holds the vertices
		left = []int{0, 1}
	}
	// take removes a column from left if it is the only one that passes.
	take := func(passes func(int) bool) int {
		found := slices.DeleteFunc(slices.Clone(left), func(i int) bool { return !passes(i) })
		if len(found) != 1 {
			return -1
		}
		left = slices.DeleteFunc(left, passes)
		return found[0]
	}
	weight := take(func(i int) bool { return weightName.MatchString(names[i]) })
	vertex := take(func(i int) bool { return vertexName.MatchString(names[i]) })
	if weight < 0 {
		weight = take(isNumber)
	}
	if vertex < 0 && (weight >= 0 && len(left) > 0 || len(left) == 2) {
		vertex, left = left[0], left[1:]
	}
	if weight < 0 && len(left) == 1 {
		weight, left = left[0], nil
	}
	if vertex < 0 || weight < 0 {
		return nil, fmt.Errorf("cannot tell the vertex and its weight among %s; name those columns vertex and weight", format.Quote(strings.Join(names, ", ")))
	}
	if len(left) > 0 {
		notes.add("the vertex is column %s and its weight column %s; ignored the others", format.Quote(names[vertex]), format.Quote(names[weight]))
	}
	return newWeightColumns(vertex, weight)
}

func (w *weightColumns) event(cells []string) (snapshot.Event, error) {
	vertex, weight := cellAt(cells, w.vertex), cellAt(cells, w.weight)
	switch {
	case vertex == "":
		return snapshot.Event{}, errors.New("the cell for the vertex is empty; " + vertexWeightsHint)
	case weight == "":
		return snapshot.Event{}, fmt.Errorf("the cell for the weight of %s is empty; write a weight above 0, or leave the row out", format.Quote(vertex))
	}
	e, err := w.table.Event([]string{vertex, weight, "vertex_weight"})
	if refusal, ok := errors.AsType[*format.Error](err); ok {
		refusal.Hint = vertexWeightsHint
	}
	return e, err
}
