package snapshot

import (
	"math"
	"slices"
)

// A window knows when each plain edge was last added, and which is the oldest. It holds one entry
// for each live edge, so renewals take no room and nothing stale has to be skipped.
type window struct {
	times    edgeTimes
	vertices timeHeap // by the top of their list
	newest   int64    // no edge is later, plain or parallel
	wideFor  int      // the times admitted since the lists were widened
}

// narrowSpan is the widest range of times that is kept in 32 bits, 46 days. The rest of those bits
// lets the range move on for a day or more before the times have to be counted from a new origin.
const narrowSpan = math.MaxUint32 - 1<<28

func newWindow(slots int) *window {
	w := new(window)
	w.times = &timeLists[uint32]{lists: lists[uint32]{heads: make([]listHead, slots)}, vertices: &w.vertices}
	return w
}

// renew moves the time of a pair's plain edge forward, and returns that time and whether it moved.
func (w *window) renew(p pair, time int64) (int64, bool) {
	w.admit(time, time)
	return w.times.renew(p, time)
}

// restore fills a vertex's empty list.
func (w *window) restore(high int32, lows []int32, times []int64) {
	w.admit(slices.Min(times), slices.Max(times))
	w.times.restore(high, lows, times)
}

// admit makes sure that the lists can hold these times as well as their own.
func (w *window) admit(first, last int64) {
	w.newest = max(w.newest, last)
	earliest := min(first, w.vertices.earliest().time)
	span := w.newest - earliest
	centred := earliest - (math.MaxUint32-span)/2
	switch old := w.times.(type) {
	case *timeLists[int64]:
		// As after one stray time. Waiting pays for the copies, where strays keep coming.
		if w.wideFor++; span <= narrowSpan/2 && w.wideFor > len(old.heads) {
			w.times = recounted[uint32](old, centred)
		}
	case *timeLists[uint32]:
		switch {
		case first >= old.origin && uint64(last-old.origin) <= math.MaxUint32:
		case span <= narrowSpan:
			w.times = recounted[uint32](old, centred)
		default:
			w.times, w.wideFor = recounted[int64](old, 0), 0
		}
	}
}
