package snapshot

import "math/bits"

// pageBits sets the size of a page, in entries.
const pageBits = 13

// capacity returns the size of a class's blocks: 0, 4, 8, ... 32, and from there four
// steps to each doubling. Class 112 holds 2^31 entries.
func capacity(class uint8) int {
	if class < 4 {
		return 4 * int(class)
	}
	return (4 + int(class%4)) << (class/4 + 1)
}

// classFor returns the smallest class that holds n entries.
func classFor(n int) uint8 {
	if n <= 16 {
		return uint8((n + 3) / 4)
	}
	shift := bits.Len(uint(n-1)) - 3
	return uint8(4*(shift-2) + (n-1)>>shift + 1)
}

// A slab holds the blocks of one size class, with no gaps between them: the last block
// moves into the place of a freed one. So memory follows the graph's present size, however
// long it has been changing.
type slab[T any] struct {
	size   int   // entries in a block
	shift  uint8 // a page has 1<<shift blocks
	pages  []page[T]
	owners []int32 // by block
}

type page[T any] struct {
	ids    []int32
	values []T // nil in lists without values
}

// locate returns the page of a block and its first entry there.
func (s *slab[T]) locate(block int32) (*page[T], int) {
	return &s.pages[block>>s.shift], int(block&(1<<s.shift-1)) * s.size
}

func (s *slab[T]) entries(block, n int32) ([]int32, []T) {
	p, from := s.locate(block)
	to := from + int(n)
	if p.values == nil {
		return p.ids[from:to:to], nil
	}
	return p.ids[from:to:to], p.values[from:to:to]
}

func (s *slab[T]) allocate(class uint8, owner int32, valued bool) (block int32) {
	if s.size == 0 {
		s.size = capacity(class)
		s.shift = uint8(max(0, pageBits-bits.Len(uint(s.size))))
	}
	block = int32(len(s.owners))
	s.owners = append(s.owners, owner)
	if int(block>>s.shift) == len(s.pages) {
		s.pages = append(s.pages, page[T]{})
	}
	p, first := s.locate(block)
	if first == len(p.ids) {
		entries := s.size << s.shift
		if len(s.pages) == 1 { // it grows by doubling, for the sake of small graphs
			entries = max(2*len(p.ids), s.size)
		}
		p.ids = extended(p.ids, entries)
		if valued {
			p.values = extended(p.values, entries)
		}
	}
	return block
}

// release frees a block and returns the owner of the one that took its place, which is
// the block's own if it was the last.
func (s *slab[T]) release(block int32) (moved int32) {
	last := int32(len(s.owners) - 1)
	ids, values := s.entries(block, int32(s.size))
	lastIDs, lastValues := s.entries(last, int32(s.size))
	copy(ids, lastIDs)
	copy(values, lastValues)
	moved = s.owners[last]
	s.owners[block] = moved
	s.owners = trimmed(s.owners, int(last))

	// A page of several blocks stays for the next one, lest a list on a boundary allocate at every change.
	s.keepPagesFor(len(s.owners) + min(int(s.shift), 1))
	return moved
}

// keepPagesFor lets go of the pages that so many blocks do not need.
func (s *slab[T]) keepPagesFor(blocks int) {
	keep := (blocks + 1<<s.shift - 1) >> s.shift
	if keep < len(s.pages) {
		clear(s.pages[keep:])
		s.pages = s.pages[:keep]
	}
}
