package algo

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"
)

// crew runs loops over vertices on a bounded number of goroutines, until its context ends.
type crew struct {
	ctx  context.Context
	size int
}

// span is the number of vertices that a worker takes at a time.
const span = 2048

func newCrew(ctx context.Context, threads int) crew {
	if cores := runtime.GOMAXPROCS(0); threads == 0 || threads > cores {
		threads = cores
	}
	return crew{ctx, threads}
}

func (c crew) stopped() bool { return c.ctx.Err() != nil }

// stoppedAt is stopped for sequential loops: it looks once in a span of steps.
func (c crew) stoppedAt(step int) bool { return step%span == 0 && c.stopped() }

// each covers [0, n) with calls of visit, unless the context ends. Calls that overlap in time
// have different workers, all below c.size.
func (c crew) each(n int, visit func(worker int, from, to int32)) {
	c.tasks((n+span-1)/span, func(worker, i int) {
		visit(worker, int32(i*span), int32(min(n, (i+1)*span)))
	})
}

// tasks calls do for each task in [0, n), unless the context ends.
func (c crew) tasks(n int, do func(worker, task int)) {
	var next atomic.Int64
	work := func(worker int) {
		for task := int(next.Add(1)) - 1; task < n && !c.stopped(); task = int(next.Add(1)) - 1 {
			do(worker, task)
		}
	}
	var others sync.WaitGroup
	for worker := 1; worker < min(c.size, n); worker++ {
		others.Go(func() { work(worker) })
	}
	work(0)
	others.Wait()
}
