package snapshot

import "encoding/binary"

// blockSize is where a block is cut. bbolt needs adjacent pages for a value, and small
// values of like size fit the gaps that others have left.
const blockSize = 16 << 10

// The kinds of record.
const (
	deleteRecord = iota
	emptyRecord
	valueRecord

	kindBits = 2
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

func (w *blockWriter) write(r record) {
	kind := int64(valueRecord)
	if r.deleted {
		kind = deleteRecord
	} else if len(r.value) == 0 {
		kind = emptyRecord
	}
	step := int64(r.key>>slotBits) - int64(w.open.last>>slotBits)
	data := binary.AppendVarint(w.open.data, step<<kindBits|kind)
	data = binary.AppendUvarint(data, r.key&slotMask)
	if kind == valueRecord {
		data = append(binary.AppendUvarint(data, uint64(len(r.value))), r.value...)
	}
	w.open = block{last: r.key, data: data}
	w.records++
	if len(data) >= blockSize-blockMargin {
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
	f := fields{rest: b.data}
	zigzag, minor := f.number(), f.number()
	header := int64(zigzag>>1) ^ -int64(zigzag&1)
	b.major += uint64(header >> kindBits)
	kind := header & (1<<kindBits - 1)
	r.key, r.value, r.deleted = b.major<<slotBits|minor, nil, kind == deleteRecord
	if kind == valueRecord {
		r.value = f.bytes(f.number())
	}
	b.data = f.rest
	b.bad = f.bad || kind > valueRecord || minor > slotMask || b.major>>slotBits > plainTable
	return !b.bad
}
