package cli

import (
	"context"
	"os"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

// Go lets the heap double between collections. A large graph's arrays hold no pointers and are cheap
// to trace, so the daemon allows a twentieth instead, but at least gcRoom bytes.
const (
	gcRoom                     = 64 << 20
	minGCPercent, maxGCPercent = 5, 100
)

func gcPercent(liveBytes uint64) int {
	return int(min(max(100*gcRoom/max(liveBytes, 1), minGCPercent), maxGCPercent))
}

// paceCollector keeps the garbage collector's setting in step with the heap until ctx ends,
// unless the user has chosen one.
func paceCollector(ctx context.Context) {
	if os.Getenv("GOGC") != "" {
		return
	}
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	for percent := maxGCPercent; ; {
		select {
		case <-ctx.Done():
			debug.SetGCPercent(maxGCPercent)
			return
		case <-time.After(100 * time.Millisecond):
		}
		metrics.Read(live)
		if wanted := gcPercent(live[0].Value.Uint64()); wanted != percent {
			percent = wanted
			debug.SetGCPercent(percent)
		}
	}
}
