package view

import (
	"iter"
	"slices"
	"sort"
)

// A block of a sortedSet begins with blockItems, grows by blockStep, and splits once it has doubled.
const (
	blockItems = 512
	blockStep  = 32
)

// A sortedSet keeps distinct items in order, in blocks that waste next to no room.
// The nodes of a B-tree would take more than twice as much.
type sortedSet[T any] struct {
	compare func(a, b T) int
	blocks  [][]T // none is empty
}

func newSortedSet[T any](sorted []T, compare func(a, b T) int) sortedSet[T] {
	s := sortedSet[T]{compare: compare}
	for block := range slices.Chunk(sorted, blockItems) {
		s.blocks = append(s.blocks, slices.Clone(block))
	}
	return s
}

// locate finds the first item that is reached, given that all later ones are, or else the end of the last block.
func (s *sortedSet[T]) locate(reached func(T) bool) (block, at int) {
	if len(s.blocks) == 0 {
		return 0, 0
	}
	block = sort.Search(len(s.blocks)-1, func(i int) bool { return reached(s.blocks[i][len(s.blocks[i])-1]) })
	return block, sort.Search(len(s.blocks[block]), func(i int) bool { return reached(s.blocks[block][i]) })
}

// firstWhere returns the position of the first item that is reached, given that all later ones are.
func (s *sortedSet[T]) firstWhere(reached func(T) bool) int {
	block, position := s.locate(reached)
	for _, before := range s.blocks[:block] {
		position += len(before)
	}
	return position
}

// between yields the items from one position up to another, as far as there are any.
func (s *sortedSet[T]) between(from, to int) iter.Seq[T] {
	return func(yield func(T) bool) {
		first := 0
		for _, block := range s.blocks {
			for at := max(from-first, 0); at < min(to-first, len(block)); at++ {
				if !yield(block[at]) {
					return
				}
			}
			first += len(block)
			if first >= to {
				return
			}
		}
	}
}

// insert adds an item that the set lacks.
func (s *sortedSet[T]) insert(item T) {
	if len(s.blocks) == 0 {
		s.blocks = [][]T{{item}}
		return
	}
	i, at := s.locate(func(other T) bool { return s.compare(other, item) >= 0 })
	block := s.blocks[i]
	if len(block) == cap(block) {
		block = append(make([]T, 0, len(block)+blockStep), block...)
	}
	block = slices.Insert(block, at, item)
	s.blocks[i] = block
	if len(block) == 2*blockItems {
		s.blocks = slices.Replace(s.blocks, i, i+1, slices.Clone(block[:blockItems]), slices.Clone(block[blockItems:]))
	}
}

// delete removes an item, if the set has it.
func (s *sortedSet[T]) delete(item T) {
	i, at := s.locate(func(other T) bool { return s.compare(other, item) >= 0 })
	if len(s.blocks) == 0 || at == len(s.blocks[i]) || s.compare(s.blocks[i][at], item) != 0 {
		return
	}
	s.blocks[i] = slices.Delete(s.blocks[i], at, at+1)
	switch block := s.blocks[i]; {
	case len(block) == 0:
		s.blocks = slices.Delete(s.blocks, i, i+1)
	case cap(block) > 2*len(block)+blockStep:
		s.blocks[i] = slices.Clone(block)
	}
}
