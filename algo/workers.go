package algo

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"
)

// workers run loops over vertices on a bounded number of goroutines, until their context ends.
type workers struct {
	ctx     context.Context
	threads int
}

// span is the number of vertices that a worker takes at a time.
const span = 2048

func newWorkers(ctx context.Context, threads int) workers {
	if cores := runtime.GOMAXPROCS(0); threads == 0 || threads > cores {
		threads = cores
	}
	return workers{ctx, threads}
}

func (w workers) stopped() bool { return w.ctx.Err() != nil }

// stoppedAt is stopped for sequential loops: it looks once in a span of steps.
func (w workers) stoppedAt(step int) bool { return step%span == 0 && w.stopped() }

// each covers [0, n) with calls of visit, unless the context ends. Calls that overlap in time
// have different workers, all below w.threads.
func (w workers) each(n int, visit func(worker int, from, to int32)) {
	w.tasks((n+span-1)/span, func(worker, i int) {
		visit(worker, int32(i*span), int32(min(n, (i+1)*span)))
	})
}

// tasks calls do for each task in [0, n), unless the context ends.
func (w workers) tasks(n int, do func(worker, task int)) {
	var next atomic.Int64
	work := func(worker int) {
		for task := int(next.Add(1)) - 1; task < n && !w.stopped(); task = int(next.Add(1)) - 1 {
			do(worker, task)
		}
	}
	var others sync.WaitGroup
	for worker := 1; worker < min(w.threads, n); worker++ {
		others.Go(func() { work(worker) })
	}
	work(0)
	others.Wait()
}
