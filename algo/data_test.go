package algo

import (
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"testing"
)

// publicGraph reads a graph that is not in the repository, and skips the test without it.
func publicGraph(t *testing.T, name string) *Graph {
	t.Helper()
	file, err := os.Open("../../shared/data/graphs/" + name + ".edges.gz")
	if errors.Is(err, fs.ErrNotExist) {
		t.Skip(err)
	} else if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	lines, err := gzip.NewReader(file)
	if err != nil {
		t.Fatal(err)
	}
	var edges []edge
	for n := int32(0); ; {
		e := edge{weight: 1}
		if _, err := fmt.Fscanln(lines, &e.u, &e.v); errors.Is(err, io.EOF) {
			return build(int(n), edges, false)
		} else if err != nil {
			t.Fatal(err)
		}
		edges, n = append(edges, e), max(n, e.u+1, e.v+1)
	}
}

// The scores come from integer programming over clusters of up to seven and six vertices.
func TestBestEffortReachesTheBestKnownScores(t *testing.T) {
	for name, want := range map[string]float64{"karate": 3.9320, "dolphins": 7.6613} {
		g := publicGraph(t, name)
		for seed := range uint64(3) {
			if r := mustCluster(t, g, Options{Effort: BestEffort, Seed: seed}); r.Objective < want {
				t.Errorf("%s, seed %d: %v, want %v", name, seed, r.Objective, want)
			}
		}
	}
}
