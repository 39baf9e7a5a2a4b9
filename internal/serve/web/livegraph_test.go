package web

import (
	"context"
	"errors"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/starling-graph/starling/snapshot"
)

// A lockedGraph is handed over in order, as the pipeline's is. These tests run on a fake clock.
type lockedGraph struct{ lock semaphore }

func (lockedGraph) Status() Status { return Status{} }

func (g lockedGraph) ReadGraph(ctx context.Context, read func(*snapshot.Graph)) error {
	if err := g.lock.acquire(ctx); err != nil {
		return err
	}
	defer g.lock.release()
	read(nil)
	return nil
}

func onFakeClock(t *testing.T, test func(*testing.T, lockedGraph, *liveGraph)) {
	synctest.Test(t, func(t *testing.T) {
		source := lockedGraph{make(semaphore, 1)}
		graph := newLiveGraph(source)
		go graph.serve(t.Context())
		test(t, source, graph)
	})
}

func TestManyReadersLeaveIngestionItsTime(t *testing.T) {
	onFakeClock(t, func(t *testing.T, _ lockedGraph, graph *liveGraph) {
		const span, cost = time.Minute, 5 * time.Millisecond
		var held time.Duration
		var readers sync.WaitGroup
		for range 20 {
			readers.Go(func() {
				for began := time.Now(); time.Since(began) < span; {
					_ = graph.read(t.Context(), readPatience, func(*snapshot.Graph) { time.Sleep(cost); held += cost })
				}
			})
		}
		readers.Wait()
		if share := float64(held) / float64(span); share < 0.09 || share > 0.11 {
			t.Errorf("the readers had %.3f of the time", share)
		}
	})
}

func TestReadsThatWaitShareOneTurn(t *testing.T) {
	onFakeClock(t, func(t *testing.T, source lockedGraph, graph *liveGraph) {
		const batch = 100 * time.Millisecond
		go func() {
			for t.Context().Err() == nil && source.ReadGraph(t.Context(), func(*snapshot.Graph) { time.Sleep(batch) }) == nil {
			}
		}()
		synctest.Wait()
		var readers sync.WaitGroup
		for range 100 {
			readers.Go(func() {
				if err := graph.read(t.Context(), lookupPatience, func(*snapshot.Graph) {}); err != nil {
					t.Error(err)
				}
			})
		}
		readers.Wait()
		t.Cleanup(func() { time.Sleep(batch) })
	})
}

func TestALongEpochDelaysOnlyTheFirstLookup(t *testing.T) {
	onFakeClock(t, func(t *testing.T, source lockedGraph, graph *liveGraph) {
		source.lock <- struct{}{}
		began := time.Now()
		for range 10 {
			err := graph.read(t.Context(), lookupPatience, func(*snapshot.Graph) { t.Error("a read ran after it had given up") })
			if !errors.Is(err, errBusy) || time.Since(began) != lookupPatience {
				t.Errorf("after %v: %v", time.Since(began), err)
			}
		}
		source.lock.release()
		synctest.Wait()
		if err := graph.read(t.Context(), lookupPatience, func(*snapshot.Graph) {}); err != nil {
			t.Errorf("after the epoch: %v", err)
		}
	})
}
