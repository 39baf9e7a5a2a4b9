package web

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/starling-graph/starling/snapshot"
)

const (
	// edgeBudget bounds the edges, or the vertices, of one read of the graph.
	edgeBudget = 50_000
	// batchTime is how long further reads may join the one that holds the graph.
	batchTime = 2 * time.Millisecond
	// queuedReads bounds the reads that wait.
	queuedReads = 1024

	// How long a read waits for the graph: that of a vertex's lookup, which is of use without
	// its edges, and any other.
	lookupPatience = 500 * time.Millisecond
	readPatience   = 3 * time.Second
)

// A liveGraph shares the graph among requests. Ingestion stands still while it is read, so the
// reads that wait are served together, and all of them get only a throttle's share of the time.
type liveGraph struct {
	source       Source
	reads        chan *graphRead
	waitingSince atomic.Pointer[time.Time] // nil unless the daemon is keeping a read waiting
}

type graphRead struct {
	read    func(*snapshot.Graph)
	claimed atomic.Bool // by whichever is first: its turn, or its caller's giving up
	done    chan error
}

func newLiveGraph(source Source) *liveGraph {
	return &liveGraph{source: source, reads: make(chan *graphRead, queuedReads)}
}

// read calls f with the graph, or returns errBusy without having called it. Patience counts from
// when the graph was first found busy, so that a long step does not delay request after request.
func (g *liveGraph) read(ctx context.Context, patience time.Duration, f func(*snapshot.Graph)) error {
	if since := g.waitingSince.Load(); since != nil {
		patience -= time.Since(*since)
	}
	if patience <= 0 {
		return errBusy
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()

	r := &graphRead{read: f, done: make(chan error, 1)}
	select {
	case g.reads <- r:
	case <-ctx.Done():
		return errBusy
	}
	select {
	case err := <-r.done:
		return err
	case <-ctx.Done():
		if r.claimed.CompareAndSwap(false, true) {
			return errBusy
		}
		return <-r.done
	}
}

// serve answers reads until ctx ends.
func (g *liveGraph) serve(ctx context.Context) {
	throttle := newThrottle()
	for {
		select {
		case <-ctx.Done():
			return
		case first := <-g.reads:
			_ = throttle.run(ctx, func() time.Duration { return g.serveBatch(ctx, first) }) // fails only as ctx ends
		}
	}
}

func (g *liveGraph) serveBatch(ctx context.Context, first *graphRead) (held time.Duration) {
	g.waitingSince.Store(new(time.Now()))
	err := g.source.ReadGraph(ctx, func(graph *snapshot.Graph) {
		g.waitingSince.Store(nil)
		began := time.Now()
		first.run(graph)
		for len(g.reads) > 0 && time.Since(began) < batchTime {
			(<-g.reads).run(graph)
		}
		held = time.Since(began)
	})
	if err != nil {
		g.waitingSince.Store(nil)
		first.done <- errBusy
	}
	return held
}

func (r *graphRead) run(graph *snapshot.Graph) {
	if r.claimed.CompareAndSwap(false, true) {
		r.read(graph)
		r.done <- nil
	}
}
