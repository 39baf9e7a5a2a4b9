package snapshot

import "math"

// never is later than any time.
const never = math.MaxInt64

// arity is the number of children in the heaps. Four entries fill a cache line.
const arity = 4

// A timeHeap is a priority queue of slots by time.
type timeHeap struct {
	heap  []heapEntry
	place []int32 // by slot: one more than its position in the heap, or 0
}

type heapEntry struct {
	time int64
	slot int32
}

// earliest returns the first entry, whose time is never if there is none.
func (s *timeHeap) earliest() heapEntry {
	if len(s.heap) == 0 {
		return heapEntry{time: never}
	}
	return s.heap[0]
}

func (s *timeHeap) timeOf(slot int32) (int64, bool) {
	if int(slot) >= len(s.place) || s.place[slot] == 0 {
		return 0, false
	}
	return s.heap[s.place[slot]-1].time, true
}

func (s *timeHeap) set(slot int32, time int64) {
	s.place = extended(s.place, int(slot)+1)
	at := int(s.place[slot]) - 1
	if at < 0 {
		at, s.heap = len(s.heap), append(s.heap, heapEntry{})
	}
	s.sift(at, heapEntry{time, slot})
}

// remove takes out a slot, if it is in the heap.
func (s *timeHeap) remove(slot int32) {
	if _, ok := s.timeOf(slot); !ok {
		return
	}
	at, last := int(s.place[slot])-1, len(s.heap)-1
	moved := s.heap[last]
	s.heap, s.place[slot] = trimmed(s.heap, last), 0
	if at < last {
		s.sift(at, moved)
	}
}

// sift puts an entry into the hole at a position, or as far up or down as it belongs.
func (s *timeHeap) sift(at int, a heapEntry) {
	for parent := (at - 1) / arity; at > 0 && s.heap[parent].time > a.time; parent = (at - 1) / arity {
		s.put(at, s.heap[parent])
		at = parent
	}
	for first := at*arity + 1; first < len(s.heap); first = at*arity + 1 {
		child, time := first, s.heap[first].time
		for i := first + 1; i < min(first+arity, len(s.heap)); i++ {
			if s.heap[i].time < time {
				child, time = i, s.heap[i].time
			}
		}
		if time >= a.time {
			break
		}
		s.put(at, s.heap[child])
		at = child
	}
	s.put(at, a)
}

func (s *timeHeap) put(at int, a heapEntry) { s.heap[at], s.place[a.slot] = a, int32(at+1) }
