package snapshot

import (
	"encoding/binary"
	"math"
	"math/bits"
)

// On disk the graph is a map from 64-bit keys to short values. A key is a section in two bits,
// then two numbers of 31 bits. The sections sort in the order in which loading needs them.
const (
	vertexSection = iota
	parallelSection
	plainSection
	weightTimeSection

	slotBits = 31
	slotMask = 1<<slotBits - 1
)

func recordKey(section uint64, first, second int32) uint64 {
	return section<<(2*slotBits) | uint64(first)<<slotBits | uint64(second)
}

func splitKey(key uint64) (section uint64, first, second int32) {
	return key >> (2 * slotBits), int32(key >> slotBits & slotMask), int32(key & slotMask)
}

func vertexKey(v int32) uint64             { return recordKey(vertexSection, v, 0) }
func scopeKey(id scopeID) uint64           { return recordKey(vertexSection, 0, int32(id)) }
func parallelKey(slot int32, t tag) uint64 { return recordKey(parallelSection, slot, int32(t)) }
func plainKey(p pair) uint64               { return recordKey(plainSection, p.high, p.low) }
func weightTimeKey(v int32) uint64         { return recordKey(weightTimeSection, v, 0) }

// formatOf returns the first format that had a key like this.
func formatOf(key uint64) int {
	section, _, second := splitKey(key)
	if section == weightTimeSection || section != plainSection && second != 0 {
		return 2
	}
	return 1
}

// A record sets or deletes a key. It never builds on the key's earlier value, so applying
// it a second time does no harm.
type record struct {
	key     uint64
	value   []byte
	deleted bool
}

// A journal collects the records of a graph's changes. A nil journal discards them.
type journal struct {
	blockWriter
	scratch []byte
	format  int // that which its records need
}

func (j *journal) delete(key uint64) {
	if j != nil {
		j.write(&record{key: key, deleted: true})
	}
}

func (j *journal) putVertex(v int32, name string, weight float64) {
	if j != nil {
		j.put(vertexKey(v), append(appendWeight(j.scratch, weight), name...))
	}
}

func (j *journal) putPlain(p pair, weight float64, time int64) {
	switch {
	case j == nil:
	case weight == 1 && time == 0:
		j.write(&record{key: plainKey(p)})
	default:
		j.put(plainKey(p), appendNumbers(appendWeight(j.scratch, weight), uint64(time)))
	}
}

func (j *journal) putParallel(slot int32, e edge) {
	if j != nil {
		value := appendNumbers(appendWeight(j.scratch, e.weight), uint64(e.time), uint64(e.pair.high), uint64(e.pair.low))
		j.put(parallelKey(slot, e.tag), append(value, e.id...))
	}
}

func (j *journal) putScope(id scopeID, name scopeName) {
	if j != nil {
		j.put(scopeKey(id), append(appendNumbers(j.scratch, uint64(len(name.source))), name.source+name.table...))
	}
}

func (j *journal) putWeightTime(v int32, time int64) {
	if j != nil {
		j.put(weightTimeKey(v), appendNumbers(j.scratch, uint64(time)))
	}
}

func (j *journal) put(key uint64, value []byte) {
	j.write(&record{key: key, value: value})
	j.scratch, j.format = value[:0], max(j.format, formatOf(key))
}

func appendNumbers(dst []byte, numbers ...uint64) []byte {
	for _, n := range numbers {
		dst = binary.AppendUvarint(dst, n)
	}
	return dst
}

// unitBits is 1.0. Set against it and with its bytes reversed, a round weight is a small number.
const unitBits = 0x3ff << 52

func appendWeight(dst []byte, weight float64) []byte {
	return binary.AppendUvarint(dst, bits.ReverseBytes64(math.Float64bits(weight)^unitBits))
}

// fields reads numbers from the front of some bytes, and remembers any fault.
type fields struct {
	rest []byte
	bad  bool
}

func (f *fields) number() uint64 {
	n, size := binary.Uvarint(f.rest)
	if size <= 0 {
		f.bad = true
		return 0
	}
	f.rest = f.rest[size:]
	return n
}

// below reads a number that must be less than limit.
func (f *fields) below(limit uint64) uint64 {
	n := f.number()
	f.bad = f.bad || n >= limit
	return n
}

func (f *fields) weight() float64 {
	weight := math.Float64frombits(bits.ReverseBytes64(f.number()) ^ unitBits)
	f.bad = f.bad || !validWeight(weight)
	return weight
}

func (f *fields) time() int64 { return int64(f.below(never + 1)) }

func (f *fields) bytes(n uint64) (taken []byte) {
	if n > uint64(len(f.rest)) {
		f.bad = true
		return nil
	}
	taken, f.rest = f.rest[:n], f.rest[n:]
	return taken
}
