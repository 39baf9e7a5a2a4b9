package engine

import (
	"context"
	"slices"
	"sync"

	"github.com/starling-graph/starling/algo"
	"github.com/starling-graph/starling/internal/engine/incremental"
)

// An origin is what a level is rebuilt from. The zero value takes the result of a full run as it is.
type origin struct {
	labels []int32
	state
}

// A state says how well some labels fit the graph.
type state int

const (
	unusable  state = iota
	contested       // a full run is made, and they stand where they are not clearly worse
	outdated        // each vertex is reconsidered
	intact          // nothing moves
)

// rebuild makes every level anew. An automatic λ goes on from lambda, if that is given.
func (e *Engine) rebuild(ctx context.Context, origins []origin, lambda *float64, wasHub func(v int32) bool) error {
	for i := range e.levels {
		e.levels[i].Clustering = nil // a search needs the memory
	}
	var graph incremental.Graph = e.graph
	if limit := e.options.Algo.MaxDegree; limit > 0 {
		e.hubs = incremental.NewHubFilter(e.graph, limit, wasHub)
		graph = e.hubs
	}
	b := builder{
		options: e.options, graph: graph, census: incremental.TakeCensus(graph), lambda: lambda,
		frozen: sync.OnceValue(func() *algo.Graph { return withoutHubs(freeze(e.graph), e.hubs) }),
	}
	for i, from := range origins {
		if err := b.add(ctx, from); err != nil {
			return err
		}
		e.levels[i].Clustering = b.above
	}
	e.levels[0].Recount()
	e.lambda, e.weight = *b.lambda, newTotalWeight(b.census, e.levels[0].Totals())
	e.drift = drift{}
	e.generation++
	return nil
}

// A builder makes the levels of a graph, from the main one down.
type builder struct {
	options Options
	graph   incremental.Graph
	frozen  func() *algo.Graph // the same graph, for a search
	census  incremental.Census

	lambda *float64                // of the main level; nil until it is chosen
	level  int                     // the next
	above  *incremental.Clustering // the last
}

// add makes the next level.
func (b *builder) add(ctx context.Context, from origin) error {
	if from.state >= outdated {
		c := b.push(from.labels)
		// After a crash, levels that each fit the graph may still not fit each other.
		if from.state == outdated || !slices.Equal(c.Labels(), from.labels) {
			c.ImproveAll()
		}
		return nil
	}
	fresh, err := b.search(ctx, from.labels)
	if err != nil {
		return err
	}
	if from.state == unusable {
		b.push(fresh.Cluster)
		return nil
	}
	labels := slices.Clone(from.labels)
	incremental.Dissolve(b.graph, labels, fresh.Cluster)
	_, err = fresh.offerTo(ctx, b.push(incremental.Fill(labels, fresh.Cluster)))
	return err
}

// search clusters the next level afresh. For the main level it also settles λ, and weighs a new one
// against the moves that it takes from the current labels.
func (b *builder) search(ctx context.Context, current []int32) (solution, error) {
	if b.above != nil {
		fresh, err := algo.Subdivide(ctx, b.frozen(), b.above.Labels(), b.options.search(b.level, nil))
		return solution{Result: fresh}, err
	}
	fresh, err := b.searchMain(ctx, current)
	if err == nil {
		b.lambda = new(fresh.Lambda)
	}
	return fresh, err
}

// push makes labels the next level.
func (b *builder) push(labels []int32) *incremental.Clustering {
	b.above = incremental.New(b.graph, labels, b.above, b.options.incremental(b.level, *b.lambda, b.census))
	b.level++
	return b.above
}
