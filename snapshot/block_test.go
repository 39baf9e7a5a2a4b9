package snapshot

import (
	"bytes"
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

func TestRadixSortIsAStableSort(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for _, mask := range []uint64{0, 3, 1<<63 | 0xff00, 0x3ff<<slotBits | 0x3ff, 1<<64 - 1} {
		entries := make([]overlayEntry, 5000)
		for i := range entries {
			entries[i] = overlayEntry{r.Uint64() & mask, i}
		}
		want := slices.Clone(entries)
		slices.SortStableFunc(want, func(a, b overlayEntry) int { return cmp.Compare(a.key, b.key) })
		radixSort(entries, make([]overlayEntry, len(entries)))
		if !slices.Equal(entries, want) {
			t.Errorf("keys under the mask %x are out of order", mask)
		}
	}
}

func recordsOf(blocks ...block) (records []record, ok bool) {
	for _, b := range blocks {
		reader := blockReader{data: b.data}
		for r := (record{}); reader.next(&r); {
			records = append(records, r)
		}
		if reader.bad {
			return records, false
		}
	}
	return records, true
}

// journalOf returns the one block that a short random stream leaves.
func journalOf(seed uint64) []byte {
	g := NewGraph(Options{TTL: time.Second, ExpireWeights: true})
	g.journal = new(journal)
	g.Apply(randomStream(seed, 30))
	return g.journal.take()[0].data
}

// FuzzBlock checks that whatever decodes is written again with the same meaning.
func FuzzBlock(f *testing.F) {
	var extremes blockWriter
	for _, key := range []uint64{plainKey(pair{slotMask, slotMask}), 0, parallelKey(slotMask, 0), weightTimeKey(slotMask)} {
		extremes.write(&record{key: key})
	}
	f.Add(extremes.take()[0].data)
	f.Add(journalOf(1))
	f.Add([]byte{0xfe})
	f.Fuzz(func(t *testing.T, data []byte) {
		records, _ := recordsOf(block{data: data})
		var writer blockWriter
		for i := range records {
			writer.write(&records[i])
		}
		again, ok := recordsOf(writer.take()...)
		if !ok || !slices.EqualFunc(records, again, func(a, b record) bool {
			return a.key == b.key && a.deleted == b.deleted && bytes.Equal(a.value, b.value)
		}) {
			t.Fatalf("%v came back as %v", records, again)
		}
	})
}

func overlayOf(data []byte) (overlay, error) {
	return newOverlay(0, []uint64{vertexKey(5), plainKey(pair{3, 1}), math.MaxUint64}, func(visit func(*record)) error {
		if !eachRecord(data, visit) {
			return ErrDamaged
		}
		return nil
	})
}

// FuzzLoad checks that any blocks are either refused or give a graph that works.
func FuzzLoad(f *testing.F) {
	for seed := range uint64(6) {
		var base blockWriter
		journal, _ := overlayOf(journalOf(seed))
		journal.drain(math.MaxUint64, base.write)
		f.Add([]byte{}, journalOf(seed))
		f.Add(base.take()[0].data, []byte{})
	}
	f.Fuzz(func(t *testing.T, base, tail []byte) {
		journal, err := overlayOf(tail)
		if err != nil {
			return
		}
		g, err := buildGraph(headState{Slots: 64, IDSlots: 16 * pageEdges, TTL: 1000}, Options{TTL: time.Second, ExpireWeights: true}, func(visit func(*record)) error {
			if !journal.merge(base, math.MaxUint64, visit) {
				return ErrDamaged
			}
			journal.drain(math.MaxUint64, visit)
			return nil
		})
		if err != nil {
			return
		}
		equal(t, "edges", len(pairsOf(t, g)), g.Edges())
		g.Apply(randomStream(1, 20))
		g.ExpireTo(streamStart)
		for _, name := range g.scopes.names {
			g.Apply([]Event{{Op: Clear, Scope: &Scope{Source: name.source}}})
		}
		equal(t, "edges after clearing", g.Edges(), 0)
		equal(t, "ids after clearing", g.parallel.byID.size, 0)
	})
}
