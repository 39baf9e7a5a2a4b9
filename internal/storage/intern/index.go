package intern

import (
	"hash/maphash"
	"math"
	"math/bits"
	"slices"
)

// A cell holds one more than an id, so 0 is empty. The bits that no id needs hold a part of
// the string's hash, which spares reading most strings that do not match.
type cell uint32

func (t *Table) cell(hash uint64, id int32) cell { return cell(hash>>32)&^t.idMask | cell(id+1) }

func (t *Table) id(c cell) int32 { return int32(c&t.idMask) - 1 }

func (t *Table) matches(c cell, hash uint64) bool { return c^cell(hash>>32) <= t.idMask }

func (t *Table) hash(s string) uint64 { return maphash.String(t.seed, s) }

func (t *Table) hashOf(id int32) uint64 { return maphash.Bytes(t.seed, t.spans[id].of(t.text)) }

func (t *Table) home(hash uint64) int { return int(hash) & (len(t.cells) - 1) }

func (t *Table) next(at int) int { return (at + 1) & (len(t.cells) - 1) }

// reserve makes room in the index for n more strings.
func (t *Table) reserve(n int) {
	slots := max(len(t.spans), t.Len()+n)
	if len(t.cells) == 0 || t.Len()+n > len(t.cells)/4*3 || uint(slots) > uint(t.idMask) {
		t.rehash(cellsFor(t.Len()+n), slots)
	}
}

func cellsFor(n int) int {
	size := 8
	for n > size/4*3 {
		size *= 2
	}
	return size
}

// rehash makes an index of so many cells, for ids below slots at least.
func (t *Table) rehash(size, slots int) {
	if t.cells == nil {
		t.seed = maphash.MakeSeed()
	}
	old, oldMask := t.cells, t.idMask
	t.cells, t.idMask = make([]cell, size), math.MaxUint32>>bits.LeadingZeros32(uint32(max(size-1, slots)))
	var (
		ids   [stride]int32
		names [stride]span
	)
	for part := range slices.Chunk(old, stride) {
		n := 0
		for _, c := range part {
			ids[n] = int32(c&oldMask) - 1
			n += int(min(c, 1))
		}
		for i, id := range ids[:n] { // in a loop of their own, the cache misses overlap
			names[i] = t.spans[id]
		}
		for i, id := range ids[:n] {
			hash := maphash.Bytes(t.seed, names[i].of(t.text))
			at := t.home(hash)
			for t.cells[at] != 0 {
				at = t.next(at)
			}
			t.cells[at] = t.cell(hash, id)
		}
	}
}

// probe returns the cell and id of s, or the empty cell where it belongs and None.
func (t *Table) probe(hash uint64, s string) (at int, id int32) {
	for at = t.home(hash); t.cells[at] != 0; at = t.next(at) {
		c := t.cells[at]
		if t.matches(c, hash) && string(t.spans[t.id(c)].of(t.text)) == s {
			return at, t.id(c)
		}
	}
	return at, None
}

// vacate empties a cell and shifts back those that probed past it, so no tombstones pile up.
func (t *Table) vacate(hole int) {
	mask := len(t.cells) - 1
	for at := t.next(hole); t.cells[at] != 0; at = t.next(at) {
		home := t.home(t.hashOf(t.id(t.cells[at])))
		if (at-home)&mask >= (at-hole)&mask {
			t.cells[hole], hole = t.cells[at], at
		}
	}
	t.cells[hole] = 0
}
