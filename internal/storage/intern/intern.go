// Package intern maps strings to dense, reusable integers. Its arrays hold no pointers,
// so millions of strings cost the garbage collector nothing.
package intern

import (
	"hash/maphash"
	"slices"
)

// None is the id that LookupAll gives to a string that is not in the table.
const None int32 = -1

// A Table gives each string an id that is below Slots. Ids depend only on the order of
// calls: a new string gets the lowest free one. The zero value is an empty table.
// It is not safe for concurrent use.
type Table struct {
	seed     maphash.Seed // random, so that no input can force collisions
	cells    []cell       // linear probing; the length is a power of two
	idMask   cell         // the bits of a cell that hold its id
	spans    []span       // by id
	text     []byte
	garbage  int // bytes of text that belong to released ids
	free     idHeap
	freeTail int // this many of the highest ids are known to be free
}

// Len returns the number of strings in the table.
func (t *Table) Len() int { return len(t.spans) - len(t.free) }

// Slots returns one more than the highest id ever given, unless Trim has lowered it.
func (t *Table) Slots() int { return len(t.spans) }

// Has reports whether id is in use.
func (t *Table) Has(id int32) bool { return uint(id) < uint(len(t.spans)) && !t.spans[id].free() }

// Name returns a copy of the string that has this id, or "" if the id is free.
func (t *Table) Name(id int32) string { return string(t.Bytes(id)) }

// Bytes is Name without the copy. The result must not be changed, and is valid until the table changes.
func (t *Table) Bytes(id int32) []byte {
	if !t.Has(id) {
		return nil
	}
	return t.spans[id].of(t.text)
}

// Lookup returns the id of s.
func (t *Table) Lookup(s string) (int32, bool) {
	if len(t.cells) == 0 {
		return None, false
	}
	_, id := t.probe(t.hash(s), s)
	return id, id != None
}

// Intern returns the id of s, which is shorter than 256 MiB, and adds a copy of s if it is new.
func (t *Table) Intern(s string) (id int32, added bool) {
	t.reserve(1)
	hash := t.hash(s)
	at, id := t.probe(hash, s)
	if id != None {
		return id, false
	}
	if len(t.free) > 0 {
		id = t.free.pop()
		t.freeTail = min(t.freeTail, len(t.spans)-1-int(id))
	} else {
		id, t.spans = int32(len(t.spans)), append(t.spans, span{})
	}
	t.spans[id], t.text = store(t.text, s)
	t.cells[at] = t.cell(hash, id)
	return id, true
}

// Release frees an id for reuse. It does nothing if the id is free.
func (t *Table) Release(id int32) {
	if !t.Has(id) {
		return
	}
	name := t.spans[id].of(t.text)
	at := t.home(t.hashOf(id))
	for t.id(t.cells[at]) != id {
		at = t.next(at)
	}
	t.vacate(at)
	if !t.spans[id].inline() {
		t.garbage += len(name)
	}
	t.spans[id] = freeSpan()
	t.free.push(id)
	// Counting the spans keeps the cost of a compaction in proportion to what it frees.
	if t.garbage > len(t.text)/2+len(t.spans) {
		t.compactText()
	}
}

// Trim gives back the memory of released strings: that of the index once it is mostly empty, and
// that of the highest ids once a quarter of all are free up there. It takes constant amortised time.
func (t *Table) Trim() {
	if t.Len() < len(t.cells)/8 && len(t.cells) > cellsFor(0) {
		t.rehash(cellsFor(2*t.Len()), len(t.spans))
	}
	for t.freeTail < len(t.spans) && t.spans[len(t.spans)-1-t.freeTail].free() {
		t.freeTail++
	}
	if t.freeTail <= len(t.spans)/4 {
		return
	}
	t.spans, t.freeTail = slices.Clone(t.spans[:len(t.spans)-t.freeTail]), 0
	t.free = nil
	for id := range t.spans {
		if t.spans[id].free() {
			t.free = append(t.free, int32(id))
		}
	}
	if t.garbage > len(t.text)/2 {
		t.compactText()
	}
}

// Fork returns a table to go on with, while another goroutine reads t, which must not change again.
func (t *Table) Fork() Table {
	next := *t // with the text, which is never overwritten
	next.cells, next.spans = slices.Clone(t.cells), slices.Clone(t.spans)
	return next
}

// Grow makes room for n more strings at once, which saves copying the table at each doubling.
func (t *Table) Grow(n int) {
	t.reserve(n)
	t.spans = slices.Grow(t.spans, max(n-len(t.free), 0))
}

// compactText copies the text without its garbage.
func (t *Table) compactText() {
	text := make([]byte, 0, len(t.text)-t.garbage)
	for id, name := range t.spans {
		if !name.inline() && !name.free() {
			t.spans[id], text = store(text, name.of(t.text))
		}
	}
	t.text, t.garbage = text, 0
}
