package audit

import (
	"encoding/json"
	"strings"

	"github.com/twmb/franz-go/pkg/kgo"
)

// graph is the model: a map of edges. It reads the two plain forms, {"op":…,"u":…,"v":…} with
// an optional weight and "+ u v", and takes any other message for a bad one. Producers key by
// edge, so the order across partitions does not matter.
type graph struct {
	input   cursor
	weights map[[2]string]float64
	bad     []*kgo.Record
}

func newGraph(input []*kgo.Record) *graph {
	return &graph{input: newCursor(input), weights: make(map[[2]string]float64)}
}

type event struct {
	Op, U, V string
	Weight   float64
}

func parseEvent(value []byte) (e event, ok bool) {
	e.Weight = 1
	if words := strings.Fields(string(value)); len(words) == 3 && (words[0] == "+" || words[0] == "-") {
		e.Op, e.U, e.V = map[string]string{"+": "add", "-": "remove"}[words[0]], words[1], words[2]
	} else if json.Unmarshal(value, &e) != nil {
		return e, false
	}
	return e, (e.Op == "add" || e.Op == "remove") && e.U != "" && e.V != "" && e.Weight > 0
}

func (g *graph) advance(to Offsets) {
	g.input.advance(to, func(record *kgo.Record) {
		e, ok := parseEvent(record.Value)
		edge := [2]string{min(e.U, e.V), max(e.U, e.V)}
		switch {
		case !ok:
			g.bad = append(g.bad, record)
		case e.Op == "remove":
			delete(g.weights, edge)
		case e.U != e.V:
			g.weights[edge] = e.Weight
		}
	})
}
