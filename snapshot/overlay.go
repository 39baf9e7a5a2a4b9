package snapshot

import (
	"cmp"
	"encoding/binary"
	"math/bits"
	"slices"
	"sort"
)

// An overlay is the net effect of journal blocks: the last record of each key, by key.
// Loading and compaction both lay it over the sorted base.
type overlay struct {
	entries []overlayEntry
	values  []byte // each after its length
}

type overlayEntry struct {
	key   uint64
	value int // an offset in values, or one of the following
}

const (
	noValue = -1 - iota
	deletedValue
)

// add appends the records of a journal block, and reports whether it was well formed.
func (o *overlay) add(data []byte) bool {
	reader := blockReader{data: data}
	for r := (record{}); reader.next(&r); {
		entry := overlayEntry{r.key, noValue}
		if r.deleted {
			entry.value = deletedValue
		} else if len(r.value) > 0 {
			entry.value = len(o.values)
			o.values = append(binary.AppendUvarint(o.values, uint64(len(r.value))), r.value...)
		}
		o.entries = append(o.entries, entry)
	}
	return !reader.bad
}

// sort sorts the entries and keeps the last of each key.
func (o *overlay) sort() {
	sorted := o.entries
	radixSort(sorted, make([]overlayEntry, len(sorted)))
	o.entries = sorted[:0]
	for i, entry := range sorted {
		if i+1 == len(sorted) || sorted[i+1].key != entry.key {
			o.entries = append(o.entries, entry)
		}
	}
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

// cut removes the entries up to and including a key, and returns them.
func (o *overlay) cut(through uint64) overlay {
	n := sort.Search(len(o.entries), func(i int) bool { return o.entries[i].key > through })
	front := overlay{o.entries[:n], o.values}
	o.entries = o.entries[n:]
	return front
}

// merge visits by key the records that live once the overlay is laid over a base block,
// which may be nil. It reports whether the block was well formed.
func (o overlay) merge(base []byte, visit func(*record)) bool {
	var (
		reader  = blockReader{data: base}
		r, over record
		least   uint64
	)
	for reader.next(&r) {
		if r.key < least || r.deleted {
			return false
		}
		least = r.key + 1
		replaced := false
		for len(o.entries) > 0 && o.entries[0].key <= r.key {
			replaced = o.entries[0].key == r.key
			o.visitFirst(&over, visit)
		}
		if !replaced {
			visit(&r)
		}
	}
	for len(o.entries) > 0 {
		o.visitFirst(&over, visit)
	}
	return !reader.bad
}

// visitFirst removes the first entry and, unless it is a deletion, visits it as r.
func (o *overlay) visitFirst(r *record, visit func(*record)) {
	entry := o.entries[0]
	o.entries = o.entries[1:]
	if entry.value == deletedValue {
		return
	}
	r.key, r.value = entry.key, nil
	if entry.value != noValue {
		f := fields{rest: o.values[entry.value:]}
		r.value = f.bytes(f.number())
	}
	visit(r)
}
