package planted

import (
	"slices"
	"testing"

	"github.com/starling-graph/starling/snapshot"
)

func TestEveryEventChangesTheGraph(t *testing.T) {
	source, graph := New(500, 20, 100), snapshot.NewGraph(snapshot.Options{})
	events := Additions(source.Grow(5000))
	for range 50 {
		events = append(events, source.Churn(100)...)
	}
	if tally := graph.Apply(events); tally.Changed != 10_000 || graph.Edges() != 5000 {
		t.Errorf("got %+v and %d edges, want 10000 changes and 5000 edges", tally, graph.Edges())
	}
}

func TestSameCallsGiveSameEdges(t *testing.T) {
	if !slices.Equal(New(500, 20, 100).Grow(1000), New(500, 20, 100).Grow(1000)) {
		t.Error("two graphs differ")
	}
}
