package demo

import (
	"strings"
	"testing"

	"github.com/starling-graph/starling/config"
	"github.com/starling-graph/starling/internal/engine"
	"github.com/starling-graph/starling/internal/wiring"
	"github.com/starling-graph/starling/snapshot"
)

// The Compose profile feeds the story for as long as it runs.
func TestStoryStaysSmallAndEveryEventCounts(t *testing.T) {
	for seed := range uint64(3) {
		edges, scenes := map[friendship]bool{}, 0
		for scene := range Story(seed) {
			for _, e := range scene.Events {
				edge := friendship{min(e.U, e.V), max(e.U, e.V)}
				if e.U == e.V || edges[edge] == (e.Op == snapshot.Add) {
					t.Fatalf("seed %d, %q: %+v changes nothing", seed, scene.Caption, e)
				}
				edges[edge] = true
				if e.Op == snapshot.Remove {
					delete(edges, edge)
				}
			}
			if len(scene.Events) == 0 || len(edges) < 200 || len(edges) > 4000 {
				t.Fatalf("seed %d, %q: %d events leave %d edges", seed, scene.Caption, len(scene.Events), len(edges))
			}
			scenes++
			if scenes == 500 {
				break
			}
		}
	}
}

func TestTheDefaultClusteringBearsOutEachCaption(t *testing.T) {
	verbs := map[string]string{"gains": "joined", "meet together": "merged", "leaves": "moved", "Newcomers": "born", "drift apart": "split", "closes": "ended"}
	cfg, graph, n := config.Default(), snapshot.NewGraph(snapshot.Options{}), newNarrator()
	e := engine.New(graph, engine.Options{Algo: wiring.Algo(cfg), Stability: cfg.Stability}, engine.Prior{FirstID: 1})
	var number int64
	for scene := range Story(Seed) {
		number++
		graph.Apply(scene.Events)
		epoch, err := e.Epoch(t.Context(), number)
		if err != nil {
			t.Fatal(err)
		}
		told := told(n, epoch.Changes)
		for phrase, verb := range verbs {
			if strings.Contains(scene.Caption, phrase) && !strings.Contains(told, verb) {
				t.Errorf("scene %d, %q, led to %q", number, scene.Caption, told)
			}
		}
		if number == 100 {
			break
		}
	}
}
