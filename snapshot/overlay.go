package snapshot

import (
	"cmp"
	"encoding/binary"
	"math"
	"math/bits"
	"slices"
)

// An overlay is the net effect of journal blocks: the last record of each key, by key.
// Loading and compaction both lay it over the sorted base.
//
// Sorting takes several times a record's size. So the records are first partitioned, still encoded,
// into ranges of keys, and each range is sorted when its turn comes.
type overlay struct {
	entries []overlayEntry // what is left of the current range
	values  []byte         // of the current range, each after its length
	ranges  [][]block      // the later ones

	// Room that is used again and again.
	sorted, spare []overlayEntry
	visited       record
}

type overlayEntry struct {
	key   uint64
	value int // an offset in values, or one of the following
}

const (
	noValue = -1 - iota
	deletedValue
)

// rangeSamples is how many sampled keys a range spans.
const rangeSamples = 64

// A journalScan visits the records of a journal in order, as often as it is called.
type journalScan func(visit func(*record)) error

// rangeEnds divides all keys into ranges of about rangeRecords records, and returns the last key of each.
func rangeEnds(rangeRecords int, scan journalScan) (ends []uint64, err error) {
	var samples []uint64
	seen, stride := 0, max(rangeRecords/rangeSamples, 1)
	err = scan(func(r *record) {
		if seen%stride == 0 {
			samples = append(samples, r.key)
		}
		seen++
	})
	slices.Sort(samples)
	for i := rangeSamples; i < len(samples); i += rangeSamples {
		ends = append(ends, samples[i])
	}
	return slices.Compact(append(ends, math.MaxUint64)), err
}

// newOverlay holds the records from a key on, in the ranges that have these ends.
func newOverlay(from uint64, ends []uint64, scan journalScan) (overlay, error) {
	writers, through := make([]blockWriter, len(ends)), ends[len(ends)-1]
	err := scan(func(r *record) {
		if r.key-from <= through-from {
			at, _ := slices.BinarySearch(ends, r.key)
			writers[at].write(r)
		}
	})
	var o overlay
	for i := range writers {
		o.ranges = append(o.ranges, writers[i].take())
	}
	return o, err
}

// more reports whether any entry is left, and sorts the next range if need be.
func (o *overlay) more() bool {
	for len(o.entries) == 0 && len(o.ranges) > 0 {
		o.sortRange(o.ranges[0])
		o.ranges[0] = nil
		o.ranges = o.ranges[1:]
	}
	return len(o.entries) > 0
}

func (o *overlay) sortRange(blocks []block) {
	o.sorted, o.values = o.sorted[:0], o.values[:0]
	eachRecordOf(blocks, o.add)
	o.spare = extended(o.spare, len(o.sorted))
	radixSort(o.sorted, o.spare)
	o.entries = o.sorted[:0]
	for i, entry := range o.sorted {
		if i+1 == len(o.sorted) || o.sorted[i+1].key != entry.key {
			o.entries = append(o.entries, entry)
		}
	}
}

func (o *overlay) add(r *record) {
	entry := overlayEntry{r.key, noValue}
	if r.deleted {
		entry.value = deletedValue
	} else if len(r.value) > 0 {
		entry.value = len(o.values)
		o.values = append(binary.AppendUvarint(o.values, uint64(len(r.value))), r.value...)
	}
	o.sorted = append(o.sorted, entry)
}

// radixSort sorts stably by key. It splits by the highest bits that differ, so that the
// parts soon fit in the cache. spare is at least as long as entries.
func radixSort(entries, spare []overlayEntry) {
	const digitBits, digits = 8, 1 << 8
	if len(entries) <= 16 {
		slices.SortStableFunc(entries, func(a, b overlayEntry) int { return cmp.Compare(a.key, b.key) })
		return
	}
	var varying uint64
	for _, e := range entries {
		varying |= e.key ^ entries[0].key
	}
	if varying == 0 {
		return
	}
	shift := uint(max(0, bits.Len64(varying)-digitBits))
	var next [digits]int
	for _, e := range entries {
		next[e.key>>shift%digits]++
	}
	start := 0
	for digit, count := range &next {
		next[digit], start = start, start+count
	}
	for _, e := range entries {
		digit := e.key >> shift % digits
		spare[next[digit]] = e
		next[digit]++
	}
	copy(entries, spare)
	start = 0
	for _, end := range &next {
		if end-start > 1 {
			radixSort(entries[start:end], spare)
		}
		start = end
	}
}

// merge visits by key the records that live once the entries up to a key are laid over a base
// block, as far as the block reaches. It reports whether the block was well formed.
func (o *overlay) merge(base []byte, through uint64, visit func(*record)) bool {
	var (
		reader = blockReader{data: base}
		r      record
		least  uint64
	)
	for reader.next(&r) {
		if r.key < least || r.deleted {
			return false
		}
		least = r.key + 1
		replaced := o.drain(min(r.key, through), visit) && r.key <= through
		if !replaced {
			visit(&r)
		}
	}
	return !reader.bad
}

// drain removes the entries up to and including a key, and visits those that are no deletions.
// It reports whether that key was among them.
func (o *overlay) drain(through uint64, visit func(*record)) (found bool) {
	for (len(o.entries) > 0 || o.more()) && o.entries[0].key <= through {
		entry := o.entries[0]
		o.entries, found = o.entries[1:], entry.key == through
		if entry.value == deletedValue {
			continue
		}
		o.visited = record{key: entry.key}
		if entry.value != noValue {
			f := fields{rest: o.values[entry.value:]}
			o.visited.value = f.bytes(f.number())
		}
		visit(&o.visited)
	}
	return found
}
