package kafka

import (
	"encoding/binary"

	"github.com/starling-graph/starling/internal/message"
)

// A Header is a record's header.
type Header = message.Header

// A Record is one message of a topic. The memory of a record that was read is never used again.
type Record struct {
	Partition  int32
	Offset     int64
	Time       int64  // Unix milliseconds; 0 when unknown
	Key, Value []byte // nil is null, which differs from empty
	Headers    []Header
	Aborted    bool // only under WithAborted
}

// Isolation says what a reader sees of transactions. None shows their markers.
type Isolation int

const (
	// Committed hides aborted records, and waits for open transactions.
	Committed Isolation = iota
	// WithAborted also waits, but gives aborted records too, flagged.
	WithAborted
	// Uncommitted gives every record at once, unflagged.
	Uncommitted
)

// level is the isolation level of the protocol.
func (i Isolation) level() int8 {
	if i == Uncommitted {
		return 0
	}
	return 1
}

// Partition returns the partition that a Java client picks for a key.
func Partition(key []byte, partitions int) int32 {
	return int32(murmur2(key) & 0x7fffffff % uint32(partitions))
}

// murmur2 is here because kafka-go offers it only through a list of partitions, made for each call.
func murmur2(data []byte) uint32 {
	const seed, m = 0x9747b28c, 0x5bd1e995
	h := seed ^ uint32(len(data))
	for ; len(data) >= 4; data = data[4:] {
		k := binary.LittleEndian.Uint32(data) * m
		h = h*m ^ (k^k>>24)*m
	}
	if len(data) > 0 {
		for i, b := range data {
			h ^= uint32(b) << (8 * i)
		}
		h *= m
	}
	h = (h ^ h>>13) * m
	return h ^ h>>15
}
