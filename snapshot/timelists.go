package snapshot

// edgeTimes are timeLists of either width.
type edgeTimes interface {
	renew(p pair, time int64) (int64, bool)
	restore(high int32, lows []int32, times []int64)
	forget(p pair) int64
	timeOf(p pair) int64
	oldestOf(high int32) pair

	resize(n int)
	prefetch(slots []int32)
	dropSparePages()
}

// timeLists list the plain edges under their higher slot, each list as a heap by time.
type timeLists[T uint32 | int64] struct {
	lists[T]
	origin   int64     // from which their times are counted
	vertices *timeHeap // which they keep up with the top of each list
}

func (l *timeLists[T]) time(counted T) int64 { return l.origin + int64(counted) }

// recounted returns the lists with their times counted from another origin. It uses up the old ones.
func recounted[T, Old uint32 | int64](old *timeLists[Old], origin int64) *timeLists[T] {
	l := &timeLists[T]{lists[T]{heads: old.heads, positions: old.positions}, origin, old.vertices}
	for _, s := range old.slabs {
		pages := make([]page[T], len(s.pages))
		for i, p := range s.pages {
			pages[i], s.pages[i] = page[T]{p.ids, make([]T, len(p.values))}, page[Old]{}
			for at, counted := range p.values {
				pages[i].values[at] = T(old.time(counted) - origin)
			}
		}
		l.slabs = append(l.slabs, slab[T]{s.size, s.shift, pages, s.owners})
	}
	return l
}

func (l *timeLists[T]) renew(p pair, time int64) (int64, bool) {
	at, counted := l.find(p.high, p.low), T(time-l.origin)
	_, times := l.entries(p.high)
	if at < 0 {
		at = l.push(p.high, p.low, counted, true)
	} else if times[at] >= counted {
		return l.time(times[at]), false
	}
	end := l.sift(p.high, at, p.low, counted)
	if at == 0 || end == 0 {
		l.requeue(p.high)
	}
	return time, true
}

func (l *timeLists[T]) restore(high int32, lows []int32, times []int64) {
	l.allocate(high, len(lows), true)
	ownLows, ownTimes := l.entries(high)
	copy(ownLows, lows)
	for i, time := range times {
		ownTimes[i] = T(time - l.origin)
	}
	for at := (len(lows) - 2) / arity; at >= 0; at-- {
		l.siftDown(high, at, ownLows[at], ownTimes[at])
	}
	l.requeue(high)
}

// forget removes a pair's plain edge, which must be in the window, and returns its time.
func (l *timeLists[T]) forget(p pair) (time int64) {
	at := l.find(p.high, p.low)
	_, times := l.entries(p.high)
	time = l.time(times[at])
	l.remove(p.high, at)
	lows, times := l.entries(p.high)
	if at < len(lows) {
		l.sift(p.high, at, lows[at], times[at])
	}
	if at == 0 {
		l.requeue(p.high)
	}
	return time
}

// timeOf returns the time of a pair's plain edge, which must be in the window.
func (l *timeLists[T]) timeOf(p pair) int64 {
	_, times := l.entries(p.high)
	return l.time(times[l.find(p.high, p.low)])
}

// oldestOf returns the pair at the top of a vertex's list.
func (l *timeLists[T]) oldestOf(high int32) pair {
	lows, _ := l.entries(high)
	return pair{high, lows[0]}
}

func (l *timeLists[T]) requeue(high int32) {
	_, times := l.entries(high)
	if len(times) > 0 {
		l.vertices.set(high, l.time(times[0]))
	} else {
		l.vertices.remove(high)
	}
}

// sift moves an entry from a position to where its time belongs, and returns that position.
func (l *timeLists[T]) sift(high int32, at int, low int32, time T) int {
	lows, times := l.entries(high)
	for parent := (at - 1) / arity; at > 0 && times[parent] > time; parent = (at - 1) / arity {
		l.put(high, at, lows[parent], times[parent])
		at = parent
	}
	return l.siftDown(high, at, low, time)
}

// siftDown is the half of sift that moves an entry down.
func (l *timeLists[T]) siftDown(high int32, at int, low int32, time T) int {
	lows, times := l.entries(high)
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
		l.put(high, at, lows[child], times[child])
		at = child
	}
	l.put(high, at, low, time)
	return at
}
