package snapshot

import "slices"

// scanLimit is the length up to which scanning a list is as quick as an index.
const scanLimit = 512

// lists keeps a list of distinct ids for each slot, each id with an optional value.
// Finding, adding and removing an entry take constant amortised time at any length.
type lists[T any] struct {
	heads  []listHead
	slabs  [classes]slab[T]
	valued bool
	// positions indexes the long lists that have been searched.
	positions map[int32]map[int32]int32
}

type listHead struct {
	block, length int32
	class         uint8 // 0: no block
	indexed       bool
}

// extend makes sure that there are n slots.
func (l *lists[T]) extend(n int) { l.heads = extended(l.heads, n) }

// allocate gives an empty list a length. The caller fills in its entries.
func (l *lists[T]) allocate(slot int32, length int) {
	l.resize(slot, classFor(length))
	l.heads[slot].length = int32(length)
}

func (l *lists[T]) length(slot int32) int { return int(l.heads[slot].length) }

// entries returns a list itself, which is valid until any list changes.
func (l *lists[T]) entries(slot int32) (ids []int32, values []T) {
	h := l.heads[slot]
	if h.class == 0 {
		return nil, nil
	}
	return l.slabs[h.class].entries(h.block, h.length)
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

// push appends an entry and returns its position.
func (l *lists[T]) push(slot, id int32, value T) int {
	h := &l.heads[slot]
	at := int(h.length)
	if at == l.slabs[h.class].size {
		l.resize(slot, h.class+1)
	}
	h.length++
	l.put(slot, at, id, value)
	return at
}

// put overwrites the entry at a position.
func (l *lists[T]) put(slot int32, at int, id int32, value T) {
	h := l.heads[slot]
	p, first := l.slabs[h.class].locate(h.block)
	p.ids[first+at] = id
	if l.valued {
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
	if l.valued {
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
		l.resize(slot, 0)
	case h.class > 2 && last <= capacity(h.class-2):
		l.resize(slot, h.class-1)
	}
}

// resize moves a list into a block of another class.
func (l *lists[T]) resize(slot int32, class uint8) {
	old := l.heads[slot]
	var block int32
	if class != 0 {
		block = l.slabs[class].allocate(class, slot, l.valued)
		ids, values := l.slabs[class].entries(block, old.length)
		oldIDs, oldValues := l.entries(slot)
		copy(ids, oldIDs)
		copy(values, oldValues)
	}
	if old.class != 0 {
		l.heads[l.slabs[old.class].release(old.block)].block = old.block
	}
	l.heads[slot].block, l.heads[slot].class = block, class
}

// addValues gives every entry a value.
func (l *lists[T]) addValues(value T) {
	l.valued = true
	for class := range l.slabs {
		for i := range l.slabs[class].pages {
			p := &l.slabs[class].pages[i]
			p.values = slices.Repeat([]T{value}, len(p.ids))
		}
	}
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
