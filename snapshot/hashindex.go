package snapshot

import (
	"slices"

	"github.com/starling-graph/starling/internal/storage/intern"
)

// none stands for no slot, of a vertex or of an edge.
const none = intern.None

// splitRun is how many buckets are split or merged at once, so that their cache misses overlap.
const splitRun = 64

// chained is what a hashIndex needs of its entries, which hold its links themselves.
type chained interface {
	next(slot int32) *int32
	hash(slot int32) uint64
}

// A hashIndex finds slots by a hash, at under 7 bytes each. It uses linear hashing (Litwin, 1980):
// it grows and shrinks a few buckets at a time, and so never holds up ingestion to rehash.
type hashIndex struct {
	entries chained
	buckets []int32 // the first slot of each chain, or none
	mask    uint64  // the smallest power of two that is not below len(buckets), less 1
	size    int
	scratch []int32
}

func newHashIndex(entries chained) hashIndex {
	return hashIndex{entries: entries, buckets: slices.Repeat([]int32{none}, splitRun), mask: splitRun - 1}
}

// bucket returns the head of the chain for a hash.
func (x *hashIndex) bucket(hash uint64) *int32 {
	at := hash & x.mask
	if at >= uint64(len(x.buckets)) { // not split off yet
		at &= x.mask >> 1
	}
	return &x.buckets[at]
}

func (x *hashIndex) insert(slot int32, hash uint64) {
	x.push(slot, hash)
	x.size++
	if 2*x.size > 3*len(x.buckets) {
		x.split()
	}
}

func (x *hashIndex) push(slot int32, hash uint64) {
	head := x.bucket(hash)
	*x.entries.next(slot), *head = *head, slot
}

// remove takes out a slot that is in the index.
func (x *hashIndex) remove(slot int32) {
	link := x.bucket(x.entries.hash(slot))
	for *link != slot {
		link = x.entries.next(*link)
	}
	*link = *x.entries.next(slot)
	x.size--
	if 2*x.size < len(x.buckets)-splitRun {
		x.merge()
	}
}

func (x *hashIndex) split() {
	n := len(x.buckets)
	if uint64(n) > x.mask {
		x.mask = 2*x.mask + 1
	}
	parents := x.buckets[uint64(n)&(x.mask>>1):][:splitRun]
	slots := x.collect(parents)
	for i := range parents {
		parents[i] = none
	}
	x.buckets = append(x.buckets, parents...)
	x.pushAll(slots)
}

func (x *hashIndex) merge() {
	n := len(x.buckets) - splitRun
	slots := x.collect(x.buckets[n:])
	x.buckets = trimmed(x.buckets, n)
	if uint64(n) == x.mask>>1+1 {
		x.mask >>= 1
	}
	x.pushAll(slots)
}

func (x *hashIndex) pushAll(slots []int32) {
	for _, slot := range slots {
		x.push(slot, x.entries.hash(slot))
	}
}

// collect returns the slots of some chains, which are valid until its next call. It goes
// breadth first, so that no read waits for the one before.
func (x *hashIndex) collect(heads []int32) []int32 {
	slots := x.scratch[:0]
	for _, slot := range heads {
		if slot != none {
			slots = append(slots, slot)
		}
	}
	for i := 0; i < len(slots); i++ {
		if next := *x.entries.next(slots[i]); next != none {
			slots = append(slots, next)
		}
	}
	x.scratch = slots
	return slots
}

// prefetch reads the chains of up to lookahead hashes.
func (x *hashIndex) prefetch(hashes []uint64) {
	var heads [lookahead]int32
	for i, hash := range hashes {
		heads[i] = *x.bucket(hash)
	}
	x.collect(heads[:len(hashes)])
}
