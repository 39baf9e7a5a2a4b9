package snapshot

import (
	"math/bits"
	"slices"
)

// An edgeList gathers distinct pairs, to be linked all at once.
//
// Pairs come ordered by their higher ends, and their lower ends are all over memory. So each
// batch is partitioned by lower end, which lets a pass over the list sweep through memory.
type edgeList struct {
	slots  int
	chunks []edgeChunk
	batch  edgeChunk
}

type edgeChunk struct {
	pairs   []pair
	weights []float64 // nil: all 1
}

const (
	edgeBatchSize = 1 << 20
	edgeChunkSize = 1 << 12
	partitionBits = 8
)

func (c *edgeChunk) weight(i int) float64 {
	if c.weights == nil {
		return 1
	}
	return c.weights[i]
}

func (l *edgeList) add(p pair, weight float64) {
	b := &l.batch
	if b.weights == nil && weight != 1 {
		b.weights = slices.Repeat([]float64{1}, len(b.pairs))
	}
	if b.weights != nil {
		b.weights = append(b.weights, weight)
	}
	b.pairs = append(b.pairs, p)
	if len(b.pairs) == edgeBatchSize {
		l.flush()
	}
}

// flush moves the batch into chunks.
func (l *edgeList) flush() {
	shift := uint(max(0, bits.Len(uint(l.slots))-partitionBits))
	var next [1<<partitionBits + 1]int
	for _, p := range l.batch.pairs {
		next[p.low>>shift+1]++
	}
	for partition := range 1 << partitionBits {
		next[partition+1] += next[partition]
	}
	pairs, weights := make([]pair, len(l.batch.pairs)), slices.Clone(l.batch.weights)
	for i, p := range l.batch.pairs {
		at := next[p.low>>shift]
		next[p.low>>shift]++
		pairs[at] = p
		if weights != nil {
			weights[at] = l.batch.weights[i]
		}
	}
	for chunk := range slices.Chunk(pairs, edgeChunkSize) {
		c := edgeChunk{pairs: chunk}
		if weights != nil {
			c.weights, weights = weights[:len(chunk)], weights[len(chunk):]
		}
		l.chunks = append(l.chunks, c)
	}
	l.batch = edgeChunk{l.batch.pairs[:0], l.batch.weights[:0]}
}

// checksum returns the edges' part of the graph's checksum.
func (l *edgeList) checksum(keys []uint64) (sum uint64) {
	lowKeys := make([]uint64, edgeChunkSize)
	for _, c := range l.chunks {
		for i, p := range c.pairs {
			lowKeys[i] = keys[p.low]
		}
		for i, p := range c.pairs {
			sum += edgeHash(keys[p.high], lowKeys[i], c.weight(i))
		}
	}
	return sum
}

// fill links the edges in empty lists. It counts first, so that each entry goes straight to
// its final place, and keeps its loops tight, so that their cache misses overlap.
func (a *adjacency) fill(edges []edgeChunk) {
	degrees, valued := make([]int32, len(a.heads)), make([]bool, len(a.heads))
	for _, c := range edges {
		for i, p := range c.pairs {
			degrees[p.high]++
			degrees[p.low]++
			a.count(c.weight(i), 1)
			if c.weight(i) != 1 {
				valued[p.high], valued[p.low] = true, true
			}
		}
	}
	for v, degree := range degrees {
		if degree > 0 {
			a.allocate(int32(v), int(degree), valued[v])
			a.vertices++
			a.longest = max(a.longest, int(degree))
		}
	}
	a.keepOnes()

	cursors, places := a.cursors(), make([]cursor[float64], 2*edgeChunkSize)
	for _, c := range edges {
		for i, p := range c.pairs {
			places[2*i], places[2*i+1] = cursors[p.high].advance(), cursors[p.low].advance()
		}
		for i, p := range c.pairs {
			places[2*i].put(p.low, c.weight(i))
			places[2*i+1].put(p.high, c.weight(i))
		}
	}
}

// A cursor points at an entry of a list.
type cursor[T any] struct {
	page *page[T]
	at   int
}

// advance returns the cursor, and moves it to the next entry.
func (c *cursor[T]) advance() cursor[T] {
	c.at++
	return cursor[T]{c.page, c.at - 1}
}

func (c cursor[T]) put(id int32, value T) {
	c.page.ids[c.at] = id
	if c.page.values != nil {
		c.page.values[c.at] = value
	}
}

// cursors returns the start of each list. They are valid until any list changes its length.
func (l *lists[T]) cursors() []cursor[T] {
	cursors := make([]cursor[T], len(l.heads))
	for slot, h := range l.heads {
		if h.class != 0 {
			cursors[slot].page, cursors[slot].at = l.slabs[h.slab].locate(h.block)
		}
	}
	return cursors
}
