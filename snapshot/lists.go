package snapshot

import "slices"

// scanLimit is the length up to which scanning a list is as quick as an index.
const scanLimit = 512

// lists keeps a list of distinct ids for each slot, each id with an optional value.
// Finding, adding and removing an entry take constant amortised time at any length.
type lists[T any] struct {
	heads []listHead
	slabs []slab[T] // two for each class so far: without values, and with
	// base returns the lists that are shared, which are read-only until they are moved.
	base func(slot int32) ([]int32, []T)
	// positions indexes the long lists that have been searched.
	positions map[int32]map[int32]int32
}

type listHead struct {
	block, length   int32
	class           uint8 // 0: no block
	slab            uint8 // that of its block
	valued, indexed bool
}

func (h *listHead) shared() bool { return h.class == 0 && h.length > 0 }

// resize sets the number of slots. Any that go must be empty.
func (l *lists[T]) resize(n int) { l.heads = extended(trimmed(l.heads, n), n) }

// dropSparePages lets go of the pages that no list is in.
func (l *lists[T]) dropSparePages() {
	for i := range l.slabs {
		l.slabs[i].keepPagesFor(len(l.slabs[i].owners))
	}
}

// allocate gives an empty list a length. The caller fills in its entries.
func (l *lists[T]) allocate(slot int32, length int, valued bool) {
	l.move(slot, classFor(length), valued)
	l.heads[slot].length = int32(length)
}

func (l *lists[T]) length(slot int32) int {
	if int(slot) >= len(l.heads) {
		return 0
	}
	return int(l.heads[slot].length)
}

// entries returns a list itself, which is valid until any list changes. values is nil if it has none.
func (l *lists[T]) entries(slot int32) (ids []int32, values []T) {
	if int(slot) >= len(l.heads) {
		return nil, nil
	}
	h := &l.heads[slot]
	switch {
	case h.class != 0:
		return l.slabs[h.slab].entries(h.block, h.length)
	case h.length > 0:
		return l.base(slot)
	default:
		return nil, nil
	}
}

// find returns the position of id in a list, or -1.
func (l *lists[T]) find(slot, id int32) int {
	ids, _ := l.entries(slot)
	if len(ids) <= scanLimit {
		return slices.Index(ids, id)
	}
	if !l.heads[slot].indexed {
		l.index(slot, ids)
	}
	if at, ok := l.positions[slot][id]; ok {
		return int(at)
	}
	return -1
}

func (l *lists[T]) index(slot int32, ids []int32) {
	positions := make(map[int32]int32, len(ids))
	for at, id := range ids {
		positions[id] = int32(at)
	}
	if l.positions == nil {
		l.positions = map[int32]map[int32]int32{}
	}
	l.positions[slot], l.heads[slot].indexed = positions, true
}

// push appends an entry and returns its position. valued says whether an empty list is to have values.
func (l *lists[T]) push(slot, id int32, value T, valued bool) int {
	h := &l.heads[slot]
	at := int(h.length)
	switch at {
	case 0:
		l.move(slot, 1, valued)
	case l.slabs[h.slab].size:
		l.move(slot, h.class+1, h.valued)
	}
	h.length++
	if h.valued || h.indexed {
		l.put(slot, at, id, value)
	} else { // most pushes, which are spared the call
		p, first := l.slabs[h.slab].locate(h.block)
		p.ids[first+at] = id
	}
	return at
}

// put overwrites the entry at a position.
func (l *lists[T]) put(slot int32, at int, id int32, value T) {
	h := &l.heads[slot]
	p, first := l.slabs[h.slab].locate(h.block)
	p.ids[first+at] = id
	if h.valued {
		p.values[first+at] = value
	}
	if h.indexed {
		l.positions[slot][id] = int32(at)
	}
}

// remove deletes the entry at a position by moving the last one there.
func (l *lists[T]) remove(slot int32, at int) {
	ids, values := l.entries(slot)
	id, last := ids[at], len(ids)-1
	var value T
	if values != nil {
		value = values[last]
	}
	l.put(slot, at, ids[last], value)
	h := &l.heads[slot]
	h.length--
	if h.indexed {
		delete(l.positions[slot], id)
		if last < scanLimit/2 {
			delete(l.positions, slot)
			h.indexed = false
		}
	}
	switch {
	case last == 0:
		l.move(slot, 0, false)
	case h.class > 1 && 2*last <= capacity(h.class-1)+capacity(h.class-2): // with room left, lest it move back and forth
		l.move(slot, h.class-1, h.valued)
	}
}

// move puts a list in a block of another class, or kind. If that gives it values, the caller sets them.
func (l *lists[T]) move(slot int32, class uint8, valued bool) {
	old := l.heads[slot]
	h := listHead{length: old.length, class: class, slab: 2 * class, valued: valued, indexed: old.indexed}
	if valued {
		h.slab++
	}
	if class != 0 {
		l.slabs = extended(l.slabs, int(h.slab)+1)
		h.block = l.slabs[h.slab].allocate(class, slot, valued)
		ids, values := l.slabs[h.slab].entries(h.block, h.length)
		oldIDs, oldValues := l.entries(slot)
		copy(ids, oldIDs)
		copy(values, oldValues)
	}
	if old.class != 0 {
		l.heads[l.slabs[old.slab].release(old.block)].block = old.block
	}
	l.heads[slot] = h
}

// extended returns s with zeros appended up to a length of n.
func extended[T any](s []T, n int) []T {
	if n <= len(s) {
		return s
	}
	return append(s, make([]T, n-len(s))...)
}

// trimmed returns s cut to a length of at most n, in a smaller array if that frees much.
func trimmed[T any](s []T, n int) []T {
	s = s[:min(n, len(s))]
	if cap(s) > 2*len(s)+64 {
		return slices.Clone(s)
	}
	return s
}
