// Package csr builds adjacency arrays from a list of edges, on every core.
//
// The result is what a snapshot.Graph freezes to after the same adds, whatever the number of
// threads: vertices are numbered as they first appear, and neighbours listed in that order too.
package csr

import (
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/starling-graph/starling/snapshot"
)

// A Graph is adjacency arrays with the names of their vertices.
type Graph struct {
	snapshot.Frozen
	// SelfLoops counts the edges that were skipped.
	SelfLoops int
	// Repeated and Reversed are a pair that was listed again as at first, and one that was then listed the
	// other way round, unless directions count. They are nil if there is none, and under Sum.
	Repeated, Reversed *[2]string

	*names
}

// Neighbors returns the neighbours of v, and the weights of the edges to them, or nil if all weigh 1.
func (g *Graph) Neighbors(v int32) (ids []int32, weights []float64) {
	from, to := g.Offsets[v], g.Offsets[v+1]
	if g.EdgeWeights != nil {
		weights = g.EdgeWeights[from:to]
	}
	return g.Frozen.Neighbors[from:to], weights
}

// ForEach calls do with each number below n, on every core.
func ForEach(n int, do func(i int)) {
	var (
		next    atomic.Int64
		workers sync.WaitGroup
	)
	work := func() {
		for i := int(next.Add(1)) - 1; i < n; i = int(next.Add(1)) - 1 {
			do(i)
		}
	}
	for range min(n, runtime.GOMAXPROCS(0)) - 1 {
		workers.Go(work)
	}
	work()
	workers.Wait()
}

// share returns the bounds of the ith of so many equal parts of n.
func share(i, parts, n int) (from, to int) { return n * i / parts, n * (i + 1) / parts }
