package view

import (
	"bytes"
	"encoding/binary"
)

// Search returns up to limit vertices whose ids start with prefix, in the order of their bytes and
// after the id after. total counts all that start so. The View must not be a level.
func (r Reader) Search(prefix, after string, limit int) (page []string, total int, more bool) {
	x := r.index
	position := func(reached func(name []byte) bool) int {
		return x.byName.firstWhere(func(slot int32) bool { return reached(x.names.Bytes(slot)) })
	}
	first := position(func(name []byte) bool { return string(name) >= prefix })
	end := position(func(name []byte) bool { return string(name[:min(len(name), len(prefix))]) > prefix })
	from := max(first, position(func(name []byte) bool { return string(name) > after }))
	for slot := range x.byName.between(from, min(from+limit, end)) {
		page = append(page, x.names.Name(slot))
	}
	return page, end - first, from+limit < end
}

func (x *index) compareNames(a, b int32) int {
	return bytes.Compare(x.names.Bytes(a), x.names.Bytes(b))
}

func (x *index) slotsByName() []int32 {
	keys := x.keys()
	x.sortNames(keys, 0)
	return slotsOf(keys)
}

// sortNames sorts distinct names that agree in their first skip bytes. A key holds seven bytes of
// a name, and then how many it had left, up to eight.
func (x *index) sortNames(keys []sortKey, skip int) {
	for i, key := range keys {
		var part [8]byte
		left := copy(part[:], x.names.Bytes(key.slot)[skip:])
		part[7] = byte(left)
		keys[i].part = binary.BigEndian.Uint64(part[:])
	}
	for tied := range sortedRuns(keys) {
		if len(tied) > 1 {
			x.sortNames(tied, skip+7)
		}
	}
}
