package audit

import (
	"encoding/json"
	"slices"
	"strings"

	"github.com/twmb/franz-go/pkg/kgo"
)

// graph is the model: a map of edges. It reads the two plain forms, {"op":…,"u":…,"v":…} with
// an optional weight and "+ u v", and takes any other message for a bad one. Producers key by
// edge, so the order across partitions does not matter.
type graph struct {
	topics  []string
	sources []source
	weights map[[2]string]float64 // summed over the sources
	bad     []*kgo.Record

	crowdedTerm int64 // the latest in which hasCrowd held
}

// A source has edges of its own, which no other can replace or remove.
type source struct {
	unread  cursor
	weights map[[2]string]float64
}

func newGraph(topics []string, input []*kgo.Record) *graph {
	g := &graph{topics: topics, weights: make(map[[2]string]float64)}
	for _, topic := range topics {
		own := slices.DeleteFunc(slices.Clone(input), func(record *kgo.Record) bool { return record.Topic != topic })
		g.sources = append(g.sources, source{newCursor(own), make(map[[2]string]float64)})
	}
	return g
}

func (g *graph) unread() (messages int) {
	for _, s := range g.sources {
		messages += s.unread.remaining()
	}
	return messages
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

func (g *graph) advance(to Epoch) {
	for i, s := range g.sources {
		s.unread.advance(to.Read(g.topics, i), func(record *kgo.Record) { g.apply(s, record) })
	}
}

func (g *graph) apply(from source, record *kgo.Record) {
	e, ok := parseEvent(record.Value)
	edge := [2]string{min(e.U, e.V), max(e.U, e.V)}
	switch {
	case !ok:
		g.bad = append(g.bad, record)
		return
	case e.Op == "remove":
		delete(from.weights, edge)
	case e.U != e.V:
		from.weights[edge] = e.Weight
	}
	delete(g.weights, edge)
	for _, s := range g.sources {
		if weight, linked := s.weights[edge]; linked {
			g.weights[edge] += weight
		}
	}
}
