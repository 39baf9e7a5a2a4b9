package snapshot

import (
	"encoding/binary"
	"math/bits"
	"slices"
)

// blockSize is where a block is cut. bbolt needs adjacent pages for a value, and small
// values of like size fit the gaps that others have left.
const blockSize = 16 << 10

// A record starts with a tag: its kind in 2 bits, then in 3 bits each the widths of the two
// numbers that follow. These are the step from the previous key's upper part, zigzag coded,
// and the key's lower part. Widths decode without the branches that varints need.
const (
	deleteRecord = iota
	emptyRecord
	valueRecord

	// keyRoom is how many bytes are read or written at once for a tag and its numbers.
	keyRoom = 16
)

// A block is a run of encoded records.
type block struct {
	last uint64 // the key of its last record
	data []byte
}

// A blockWriter encodes records and cuts them into blocks.
type blockWriter struct {
	full    []block
	open    block
	records uint64 // since the last take
}

func (w *blockWriter) write(r *record) {
	kind := valueRecord
	if r.deleted {
		kind = deleteRecord
	} else if len(r.value) == 0 {
		kind = emptyRecord
	}
	step := int64(r.key>>slotBits) - int64(w.open.last>>slotBits)
	zigzag, minor := uint64(step<<1^step>>63), r.key&slotMask
	stepWidth, minorWidth := (bits.Len64(zigzag)+7)>>3, (bits.Len64(minor)+7)>>3

	start := len(w.open.data)
	if cap(w.open.data)-start < keyRoom {
		w.open.data = slices.Grow(w.open.data, keyRoom)
	}
	room := w.open.data[start : start+keyRoom]
	room[0] = byte(kind | stepWidth<<2 | minorWidth<<5)
	binary.LittleEndian.PutUint64(room[1:], zigzag)
	binary.LittleEndian.PutUint64(room[1+stepWidth:], minor)
	w.open.data = w.open.data[:start+1+stepWidth+minorWidth]
	if kind == valueRecord {
		w.open.data = append(binary.AppendUvarint(w.open.data, uint64(len(r.value))), r.value...)
	}
	w.open.last = r.key
	w.records++
	if len(w.open.data) >= blockSize-blockMargin {
		w.full = append(w.full, w.open)
		w.open = block{data: make([]byte, 0, blockSize)}
	}
}

// blockMargin leaves room in a block's last page for one more record and bbolt's headers.
const blockMargin = 128

// take returns the blocks written since the last call.
func (w *blockWriter) take() []block {
	blocks := w.full
	if len(w.open.data) > 0 {
		blocks = append(blocks, w.open)
	}
	*w = blockWriter{}
	return blocks
}

// A blockReader decodes one block. Its records point into the block.
type blockReader struct {
	data  []byte
	major uint64 // the upper part of the previous key
	bad   bool   // the block is malformed
}

// next decodes a record, and reports false at the end or at a fault.
func (b *blockReader) next(r *record) bool {
	if len(b.data) == 0 {
		return false
	}
	room := b.data
	if len(room) < keyRoom {
		var padded [keyRoom]byte
		copy(padded[:], room)
		room = padded[:]
	}
	kind, stepWidth, minorWidth := room[0]&3, uint(room[0]>>2&7), uint(room[0]>>5)
	zigzag := binary.LittleEndian.Uint64(room[1:]) & (1<<(8*stepWidth) - 1)
	minor := binary.LittleEndian.Uint64(room[1+stepWidth:]) & (1<<(8*minorWidth) - 1)
	b.major += zigzag>>1 ^ -(zigzag & 1)
	size := 1 + stepWidth + minorWidth
	if size > uint(len(b.data)) || kind > valueRecord || minor > slotMask || b.major>>slotBits > weightTimeSection {
		b.bad = true
		return false
	}
	b.data = b.data[size:]
	r.key, r.value, r.deleted = b.major<<slotBits|minor, nil, kind == deleteRecord
	if kind == valueRecord {
		f := fields{rest: b.data}
		r.value = f.bytes(f.number())
		b.data, b.bad = f.rest, f.bad
	}
	return !b.bad
}

// eachRecord visits the records of a block, and reports whether it was well formed.
func eachRecord(data []byte, visit func(*record)) bool {
	reader := blockReader{data: data}
	r := new(record)
	for reader.next(r) {
		visit(r)
	}
	return !reader.bad
}

// eachRecordOf visits the records of blocks that a blockWriter has just made.
func eachRecordOf(blocks []block, visit func(*record)) {
	for _, b := range blocks {
		eachRecord(b.data, visit)
	}
}
