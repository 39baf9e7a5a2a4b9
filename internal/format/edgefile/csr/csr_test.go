package csr

import (
	"slices"
	"strconv"
	"testing"
)

// Package edgefile compares whole files with a snapshot.Graph.

// From 2^20 vertices on, an arc has room for fewer of them in a bucket.
func TestALongPathKeepsItsNamesAndNeighbors(t *testing.T) {
	const n = 1<<20 + 5
	var b Builder
	run := Edges{Ends: []string{"start", "0"}}
	for i := range n - 2 {
		run.Ends = append(run.Ends, strconv.Itoa(i), strconv.Itoa(i+1))
		if len(run.Ends) > 1<<14 {
			b.Add(run)
			run.Ends = run.Ends[:0]
		}
	}
	b.Add(run)
	g := b.Graph()
	for v := int32(1); v < n-1; v++ {
		neighbors, weights := g.Neighbors(v)
		if found, _ := g.Lookup(g.Name(v)); found != v || weights != nil || !slices.Equal(neighbors, []int32{v - 1, v + 1}) {
			t.Fatalf("vertex %d is %q, found as %d, with the neighbours %v", v, g.Name(v), found, neighbors)
		}
	}
	if _, found := g.Lookup("00"); found || g.Name(0) != "start" {
		t.Errorf("00 is found: %v; the first name is %q", found, g.Name(0))
	}
}
