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
	full []block
	open block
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
