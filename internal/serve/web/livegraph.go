package web

import (
	"context"
	"time"
)

const (
	// edgeBudget bounds the edges of one call to the Source, which ingestion waits for.
	edgeBudget = 50_000
	// restPerEdge spaces the calls, at many times what an edge costs to copy.
	restPerEdge = 2 * time.Microsecond
	// liveTimeout is how long a drawing waits for a busy daemon before it goes without edges.
	liveTimeout = 2 * time.Second
)

// A liveGraph rations the Source, so that any number of open pages take only a small
// share of the ingesting goroutine's time.
type liveGraph struct {
	source Source
	turn   chan struct{}
}

func newLiveGraph(source Source) liveGraph {
	return liveGraph{source: source, turn: make(chan struct{}, 1)}
}

func (g liveGraph) neighborhoods(ctx context.Context, vertices []string, limit int) ([]Neighborhood, error) {
	select {
	case g.turn <- struct{}{}:
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	copied := len(vertices)
	defer func() { time.AfterFunc(time.Duration(copied)*restPerEdge, func() { <-g.turn }) }()

	neighborhoods, err := g.source.Neighborhoods(ctx, vertices, limit)
	for _, n := range neighborhoods {
		copied += len(n.Neighbors)
	}
	return neighborhoods, err
}

func (n Neighborhood) weight(i int) float64 {
	if n.Weights == nil {
		return 1
	}
	return n.Weights[i]
}

func (n Neighborhood) partial() bool { return len(n.Neighbors) < n.Degree }
