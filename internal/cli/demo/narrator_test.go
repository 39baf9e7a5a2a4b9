package demo

import (
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/starling-graph/starling/snapshot"
	"github.com/starling-graph/starling/subscriber"
)

func assign(cluster subscriber.ClusterID, vertices ...string) (changes []subscriber.Assignment) {
	for _, vertex := range vertices {
		changes = append(changes, subscriber.Assignment{Vertex: vertex, Cluster: cluster})
	}
	return changes
}

func told(n *narrator, changes []subscriber.Assignment) string {
	n.note(changes)
	_, lines := n.tell()
	texts := make([]string, len(lines))
	for i, l := range lines {
		texts[i] = l.verb + " " + l.text
	}
	return strings.Join(texts, "\n")
}

func TestNarration(t *testing.T) {
	n := newNarrator()
	for _, step := range []struct {
		changes []subscriber.Assignment
		want    string
	}{
		{assign(1, "e", "d", "c", "b", "a"), "born cluster 1: a, c, e +2"},
		{assign(1, "f"), "joined cluster 1: f"},
		{assign(2, "a", "b"), "split cluster 2 from 1: a, b"},
		{assign(2, "c"), "moved from cluster 1 to 2: c"},
		{slices.Concat(assign(7, "d"), assign(1, "d")), ""},
		{assign(1, "a", "b", "c"), "merged cluster 2 into 1: a, b, c"},
		{assign(subscriber.NoCluster, "a", "b", "c", "d"), "left cluster 1: a, b, d +1"},
		{assign(subscriber.NoCluster, "e", "f"), "ended cluster 1: e, f"},
		{assign(3, "\x1b[2J", "a, b", "\u202eé"), `born cluster 3: "\x1b[2J", "a, b", "\u202eé"`},
		{assign(4, strings.Repeat("é", 500)), "born cluster 4: " + strings.Repeat("é", mostRunes-1) + "…"},
	} {
		if got := told(n, step.changes); got != step.want {
			t.Errorf("told %q, want %q", got, step.want)
		}
	}
	if n.merges != 1 || n.splits != 1 || n.moves != 22 {
		t.Errorf("counted %d merges, %d splits and %d moves", n.merges, n.splits, n.moves)
	}
}

func TestNarrationDoesNotFlood(t *testing.T) {
	changes := assign(5000, "x", "y")
	for i := range 1000 {
		changes = append(changes, assign(subscriber.ClusterID(i+1), strconv.Itoa(i))...)
	}
	lines := strings.Split(told(newNarrator(), changes), "\n")
	if len(lines) != mostLines || lines[0] != "born cluster 5000: x, y" || lines[mostLines-1] != " and 996 more vertices in 996 groups" {
		t.Errorf("told %q", lines)
	}
}

func TestCutKeepsEveryEventInFewScenes(t *testing.T) {
	events := make([]snapshot.Event, 10_000)
	for i := range events {
		events[i].Time = int64(i)
	}
	chunks := func(yield func([]snapshot.Event, error) bool) {
		for chunk := range slices.Chunk(events, 777) {
			yield(chunk, nil)
		}
	}
	var played []snapshot.Event
	scenes := 0
	for scene, err := range Cut(chunks, 0.25) {
		if err != nil {
			t.Fatal(err)
		}
		played, scenes = append(played, scene.Events...), scenes+1
	}
	if !slices.Equal(played, events) || scenes < 10 || scenes > 30 {
		t.Errorf("%d scenes played %d of %d events", scenes, len(played), len(events))
	}
}
