package kafka

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"math"
	"slices"

	"github.com/twmb/franz-go/pkg/kmsg"
)

// The layout of a batch of records.
const (
	batchPrefixBytes = 12 // the first offset and the length, which counts what follows it
	batchMagicAt     = 16
	batchCheckedFrom = 21 // the checksum ends here, and covers the rest
	batchHeaderBytes = 61

	codecMask     = 0x07
	logAppendTime = 0x08
	transactional = 0x10
	control       = 0x20
)

func checksum(raw []byte) int32 {
	return int32(crc32.Checksum(raw[batchCheckedFrom:], crc32.MakeTable(crc32.Castagnoli)))
}

// A batch is a run of records as the broker stores them, still compressed.
type batch struct {
	kmsg.RecordBatch
	raw     []byte
	next    int64 // the offset after it, which holds even if the cleaner took its last records
	aborted bool
	damage  error // wraps ErrCorrupt
}

// splitBatches returns the whole batches of a fetch reply that reach past offset from.
// A damaged batch is the last, since what follows it cannot be told from noise.
func splitBatches(reply *kmsg.FetchResponseTopicPartition, from int64) []batch {
	aborts := newAborts(reply.AbortedTransactions)
	var batches []batch
	for data := reply.RecordBatches; len(data) > batchMagicAt; {
		size := batchPrefixBytes + int64(binary.BigEndian.Uint32(data[8:]))
		if size > int64(len(data)) {
			break // cut short by the limit on the reply's size
		}
		b := readBatch(data[:size])
		data = data[size:]
		if b.damage != nil {
			b.FirstOffset = from
			b.next = max(from+1, min(b.next, reply.HighWatermark))
			return append(batches, b)
		}
		b.aborted = aborts.cover(&b)
		if b.next > from {
			batches = append(batches, b)
			from = b.next
		}
	}
	return batches
}

func readBatch(raw []byte) batch {
	b := batch{raw: raw}
	if len(raw) > batchMagicAt && raw[batchMagicAt] < 2 {
		b.next = int64(binary.BigEndian.Uint64(raw)) + 1
		b.damage = fmt.Errorf("%w, or in a format from before Kafka 0.11", ErrCorrupt)
		return b
	}
	err := b.ReadFrom(raw)
	b.next = b.FirstOffset + int64(b.LastOffsetDelta) + 1
	switch {
	case err != nil || b.Magic != 2 || b.FirstOffset < 0 || b.next <= b.FirstOffset || b.next == math.MaxInt64 || b.NumRecords < 0:
		b.damage = fmt.Errorf("%w: its header is malformed", ErrCorrupt)
	case b.CRC != checksum(raw):
		b.damage = fmt.Errorf("%w: its checksum does not match", ErrCorrupt)
	}
	return b
}

// aborts follows which producers are inside an aborted transaction, batch by batch.
type aborts struct {
	ahead  []kmsg.FetchResponseTopicPartitionAbortedTransaction // by first offset
	inside map[int64]bool                                       // by producer id
}

func newAborts(listed []kmsg.FetchResponseTopicPartitionAbortedTransaction) aborts {
	slices.SortFunc(listed, func(a, b kmsg.FetchResponseTopicPartitionAbortedTransaction) int {
		return cmp.Compare(a.FirstOffset, b.FirstOffset)
	})
	return aborts{ahead: listed, inside: map[int64]bool{}}
}

// cover reports whether b belongs to an aborted transaction. Batches must come in order.
func (a *aborts) cover(b *batch) bool {
	for len(a.ahead) > 0 && a.ahead[0].FirstOffset < b.next {
		a.inside[a.ahead[0].ProducerID] = true
		a.ahead = a.ahead[1:]
	}
	if b.Attributes&control != 0 && isAbortMarker(b) {
		delete(a.inside, b.ProducerID)
	}
	return b.Attributes&transactional != 0 && a.inside[b.ProducerID]
}

func isAbortMarker(b *batch) bool {
	var marker kmsg.Record
	var key kmsg.ControlRecordKey
	return marker.ReadFrom(b.Records) == nil && key.ReadFrom(marker.Key) == nil && key.Type == kmsg.ControlRecordKeyTypeAbort
}

// readRecord fills in the record at the start of data, which is from b, and returns what follows it.
func (b *batch) readRecord(data []byte, record *Record) (rest []byte, ok bool) {
	length, n := binary.Varint(data)
	if n <= 0 || length < 0 || length > int64(len(data)-n) {
		return nil, false
	}
	var r kmsg.Record
	if r.UnsafeReadFrom(data[:n+int(length)]) != nil || r.OffsetDelta < 0 || r.OffsetDelta > b.LastOffsetDelta {
		return nil, false
	}
	record.Offset = b.FirstOffset + int64(r.OffsetDelta)
	record.Time = max(0, b.FirstTimestamp+r.TimestampDelta64)
	if b.Attributes&logAppendTime != 0 {
		record.Time = max(0, b.MaxTimestamp)
	}
	record.Key, record.Value, record.Aborted = r.Key, r.Value, b.aborted
	record.Headers = nil
	if len(r.Headers) > 0 {
		record.Headers = make([]Header, len(r.Headers))
		for i, h := range r.Headers {
			record.Headers[i] = Header{Key: h.Key, Value: h.Value}
		}
	}
	return data[n+int(length):], true
}
