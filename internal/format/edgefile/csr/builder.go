package csr

import (
	"slices"

	"github.com/starling-graph/starling/internal/storage/intern"
)

// Edges are consecutive edges of a list.
type Edges struct {
	Ends    []string  // two for each edge
	Weights []float64 // empty if all are 1
}

// A Fold says what a pair weighs that is listed more than once.
type Fold uint8

// The folds.
const (
	Largest Fold = iota
	Last
	Sum
)

// A Builder gathers edges. The zero value is empty. One goroutine uses it.
type Builder struct {
	Fold Fold
	// Directed folds each direction of a pair apart, and then adds the two.
	Directed bool

	names     names
	chunks    []chunk
	selfLoops int
}

// A chunk is Edges with vertices for names, and without self-loops.
type chunk struct {
	ends    []int32
	weights []float64
}

// Add appends runs of edges, and keeps nothing of their memory. Names that are known are found
// on every core. New ones are then numbered in order, so that the threads leave no trace.
func (b *Builder) Add(runs ...Edges) {
	chunks, unknown := make([]chunk, len(runs)), make([][]int32, len(runs))
	ForEach(len(runs), func(i int) {
		chunks[i].ends = make([]int32, len(runs[i].Ends))
		unknown[i] = b.names.lookupAll(runs[i].Ends, chunks[i].ends)
		if slices.ContainsFunc(runs[i].Weights, isNotOne) {
			chunks[i].weights = slices.Clone(runs[i].Weights)
		}
	})
	small := b.names.smallNumbers()
	for i, run := range runs {
		for _, at := range unknown[i] {
			if run.Ends[at] != run.Ends[at^1] { // a self-loop brings no vertex into being
				chunks[i].ends[at] = b.names.admit(run.Ends[at], small)
			} else {
				chunks[i].ends[at], chunks[i].ends[at^1] = intern.None, intern.None
			}
		}
	}
	ForEach(len(runs), func(i int) { chunks[i].dropSelfLoops() })
	for i, c := range chunks {
		b.selfLoops += (len(runs[i].Ends) - len(c.ends)) / 2
	}
	b.chunks = append(b.chunks, chunks...)
}

func isNotOne(weight float64) bool { return weight != 1 }

func (c *chunk) dropSelfLoops() {
	kept := 0
	for i := range len(c.ends) / 2 {
		u, v := c.ends[2*i], c.ends[2*i+1]
		if u == v {
			continue
		}
		c.ends[2*kept], c.ends[2*kept+1] = u, v
		if c.weights != nil {
			c.weights[kept] = c.weights[i]
		}
		kept++
	}
	c.ends = c.ends[:2*kept]
}
