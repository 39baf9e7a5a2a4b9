package demo

import (
	"testing"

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
