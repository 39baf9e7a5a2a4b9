package cli

import (
	"context"
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// Go lets the heap double between collections, to pay for tracing it. A graph's arrays hold no
// pointers and are not traced, so the daemon lets only the rest double, and adds this much room.
const (
	fixedRoom = 12 << 20
	roomShare = 32 // and one part in so many of the heap
)

// userLimit is GOMEMLIMIT, or else the largest number.
var userLimit = debug.SetMemoryLimit(-1)

// heapFigures are the runtime's, in bytes.
type heapFigures struct {
	live, traced uint64 // as of the last collection
	overhead     uint64 // stacks, the runtime's tables, and gaps between objects
}

func readHeapFigures() heapFigures {
	samples := []metrics.Sample{
		{Name: "/gc/heap/live:bytes"}, {Name: "/gc/scan/total:bytes"}, {Name: "/memory/classes/total:bytes"},
		{Name: "/memory/classes/heap/objects:bytes"}, {Name: "/memory/classes/heap/free:bytes"}, {Name: "/memory/classes/heap/released:bytes"},
	}
	metrics.Read(samples)
	at := func(i int) uint64 { return samples[i].Value.Uint64() }
	return heapFigures{live: at(0), traced: at(1), overhead: at(2) - at(3) - at(4) - at(5)}
}

// limit returns how much memory the runtime may hold until the next collection.
func (h heapFigures) limit() int64 {
	goal := h.live + h.traced + h.live/roomShare + fixedRoom
	return int64(h.overhead + goal + goal/32) // the runtime aims 3% below its limit
}

// paceCollector moves the runtime's soft memory limit after each collection until ctx ends, up to a
// ceiling, unless the user has set GOGC. Unlike a percentage, a limit also has the runtime
// give back free pages before it takes others, as it must when a freed array is too small for the next.
func paceCollector(ctx context.Context, ceiling int64) {
	if os.Getenv("GOGC") != "" {
		return
	}
	defer debug.SetMemoryLimit(ceiling)
	for {
		collected := nextCollection()
		debug.SetMemoryLimit(min(readHeapFigures().limit(), ceiling))
		select {
		case <-ctx.Done():
			return
		case <-collected:
		}
	}
}

// nextCollection returns a channel that is closed after the next collection to begin.
func nextCollection() <-chan struct{} {
	collected := make(chan struct{})
	runtime.AddCleanup(new(*byte), func(c chan struct{}) { close(c) }, collected)
	return collected
}
