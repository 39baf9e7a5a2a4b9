package cli

import (
	"context"
	"runtime"
	"runtime/debug"
	"testing"
)

func TestTheMemoryLimitFollowsTheHeapBelowTheUsersOwn(t *testing.T) {
	const ceiling, array = 400 << 20, 200 << 20
	t.Setenv("GOGC", "")
	defer debug.SetMemoryLimit(userLimit)
	ctx, cancel := context.WithCancel(t.Context())
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		paceCollector(ctx, ceiling)
	}()
	await := func(what string, reached func(limit int64) bool) {
		t.Helper()
		for range 1000 {
			runtime.GC()
			if reached(debug.SetMemoryLimit(-1)) {
				return
			}
		}
		t.Errorf("%s: the limit is %d", what, debug.SetMemoryLimit(-1))
	}

	first := make([]byte, array)
	await("with an array", func(limit int64) bool { return limit > array && limit < array*3/2 })
	second := make([]byte, array)
	await("above the user's limit", func(limit int64) bool { return limit == ceiling })
	runtime.KeepAlive([][]byte{first, second})
	await("once they are freed", func(limit int64) bool { return limit < array })
	cancel()
	<-stopped
	await("at the end", func(limit int64) bool { return limit == ceiling })
}
