package snapshot

import "slices"

// A window knows when each plain edge was last added, and which is the oldest. It holds one entry
// for each live edge, so renewals take no room and nothing stale has to be skipped.
type window struct {
	// times lists the edges under their higher slot, each list as a heap.
	times    lists[int64]
	vertices timeHeap // by the top of their list
	newest   int64    // no edge is later, plain or parallel
}

func newWindow(slots int) *window {
	return &window{times: lists[int64]{heads: make([]listHead, slots)}}
}

// renew moves the time of a pair's plain edge forward, and returns that time and
// whether it moved.
func (w *window) renew(p pair, time int64) (int64, bool) {
	at := w.times.find(p.high, p.low)
	_, times := w.times.entries(p.high)
	if at < 0 {
		at = w.times.push(p.high, p.low, time, true)
	} else if times[at] >= time {
		return times[at], false
	}
	end := w.sift(p.high, at, p.low, time)
	if at == 0 || end == 0 {
		w.requeue(p.high)
	}
	return time, true
}

// restore fills a vertex's empty list.
func (w *window) restore(high int32, lows []int32, times []int64) {
	w.times.allocate(high, len(lows), true)
	ownLows, ownTimes := w.times.entries(high)
	copy(ownLows, lows)
	copy(ownTimes, times)
	w.newest = max(w.newest, slices.Max(times))
	for at := (len(lows) - 2) / arity; at >= 0; at-- {
		w.siftDown(high, at, ownLows[at], ownTimes[at])
	}
	w.requeue(high)
}

// remove forgets a pair's plain edge, which must be in the window, and returns its time.
func (w *window) remove(p pair) (time int64) {
	at := w.times.find(p.high, p.low)
	_, times := w.times.entries(p.high)
	time = times[at]
	w.times.remove(p.high, at)
	lows, times := w.times.entries(p.high)
	if at < len(lows) {
		w.sift(p.high, at, lows[at], times[at])
	}
	if at == 0 {
		w.requeue(p.high)
	}
	return time
}

// timeOf returns the time of a pair's plain edge, which must be in the window.
func (w *window) timeOf(p pair) int64 {
	_, times := w.times.entries(p.high)
	return times[w.times.find(p.high, p.low)]
}

// oldestOf returns the pair at the top of a vertex's list.
func (w *window) oldestOf(high int32) pair {
	lows, _ := w.times.entries(high)
	return pair{high, lows[0]}
}

func (w *window) requeue(high int32) {
	_, times := w.times.entries(high)
	if len(times) > 0 {
		w.vertices.set(high, times[0])
	} else {
		w.vertices.remove(high)
	}
}

// sift moves an entry from a position to where its time belongs, and returns that position.
func (w *window) sift(high int32, at int, low int32, time int64) int {
	lows, times := w.times.entries(high)
	for parent := (at - 1) / arity; at > 0 && times[parent] > time; parent = (at - 1) / arity {
		w.times.put(high, at, lows[parent], times[parent])
		at = parent
	}
	return w.siftDown(high, at, low, time)
}

// siftDown is the half of sift that moves an entry down.
func (w *window) siftDown(high int32, at int, low int32, time int64) int {
	lows, times := w.times.entries(high)
	for first := at*arity + 1; first < len(times); first = at*arity + 1 {
		child := first
		for i := first + 1; i < min(first+arity, len(times)); i++ {
			if times[i] < times[child] {
				child = i
			}
		}
		if times[child] >= time {
			break
		}
		w.times.put(high, at, lows[child], times[child])
		at = child
	}
	w.times.put(high, at, low, time)
	return at
}
