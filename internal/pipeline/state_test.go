package pipeline

import (
	"context"
	"strconv"
	"testing"
	"time"

	"github.com/starling-graph/starling/config"
	"github.com/starling-graph/starling/consumer"
	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/snapshot"
)

func openTestState(t *testing.T, dir string) *state {
	t.Helper()
	s, err := openState(t.Context(), config.Config{InputTopic: "edges", DataDir: dir}, kafka.Shard{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = s.store.Close() })
	return s
}

func TestIngestionGoesOnBesideWorkThatDoesNotEnd(t *testing.T) {
	t.Parallel()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	s := openTestState(t, t.TempDir())
	s.clustered = true
	link := func(u, v string) error {
		return s.with(ctx, func() error {
			_, _, err := s.apply(consumer.Batch{Events: []snapshot.Event{{Op: snapshot.Add, U: u, V: v, Weight: 1}}}, false)
			return err
		})
	}
	if err := link("a", "b"); err != nil {
		t.Fatal(err)
	}
	err := s.with(ctx, func() (err error) {
		s.lend(func() {
			err = link("b", "c")
			if _, found := s.loan.Lookup("c"); found || s.loan.Edges() != 1 {
				t.Errorf("the loan has %d edges, and the later vertex: %v", s.loan.Edges(), found)
			}
		})
		if len(s.turn) != 1 || s.graph.Edges() != 2 {
			t.Errorf("afterwards the graph has %d edges, and the state %d holders", s.graph.Edges(), len(s.turn))
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
}

func TestAStandbysSlotsShrinkAndItsStoreFollows(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	s := openTestState(t, dir)
	var events []snapshot.Event
	for i := range 10_000 {
		events = append(events, snapshot.Event{Op: snapshot.Add, U: "hub", V: strconv.Itoa(i), Weight: 1})
	}
	s.graph.Apply(append(events, snapshot.Event{Op: snapshot.Add, U: "a", V: "b", Weight: 1}, snapshot.Event{Op: snapshot.RemoveVertex, U: "hub"}))
	s.dirty = true
	if err := s.commit(); err != nil || s.graph.Slots() != 2 {
		t.Fatalf("%d slots; %v", s.graph.Slots(), err)
	}
	if err := s.close(); err != nil {
		t.Fatal(err)
	}
	if g := openTestState(t, dir).graph; g.Slots() != 2 || g.Checksum() != s.graph.Checksum() {
		t.Errorf("the store has %d slots and %d edges", g.Slots(), g.Edges())
	}
}
