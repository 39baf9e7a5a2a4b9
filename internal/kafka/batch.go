package kafka

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"math"
	"slices"

	"github.com/twmb/franz-go/pkg/kbin"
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

// noEpoch stands for a leader epoch that is not known.
const noEpoch = -1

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
	slices.SortFunc(reply.AbortedTransactions, func(a, b kmsg.FetchResponseTopicPartitionAbortedTransaction) int {
		return cmp.Compare(a.FirstOffset, b.FirstOffset)
	})
	aborts := aborts{ahead: reply.AbortedTransactions, inside: map[int64]bool{}}
	var batches []batch
	for data := reply.RecordBatches; len(data) > batchMagicAt; {
		size := batchPrefixBytes + int64(binary.BigEndian.Uint32(data[8:]))
		if size > int64(len(data)) {
			break // cut short by the limit on the reply's size
		}
		b := readBatch(data[:size])
		data = data[size:]
		if b.damage != nil {
			b.FirstOffset, b.PartitionLeaderEpoch = from, noEpoch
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

// maxHeaders bounds the memory of a record, where two bytes can make a header.
const maxHeaders = 1 << 16

var errMalformedRecord = fmt.Errorf("%w: a record is malformed", ErrCorrupt)

// readRecord fills in the record at the start of data, which is from b, and returns what follows it.
// It reads the fields itself because kmsg.Record allocates as many headers as a record claims.
func (b *batch) readRecord(data []byte, record *Record) (rest []byte, err error) {
	all := kbin.Reader{Src: data}
	r := kbin.Reader{Src: all.VarintBytes()}
	r.Int8() // attributes, of which there are none yet
	elapsed, index := r.Varlong(), r.Varint()
	record.Key, record.Value, record.Headers = r.VarintBytes(), r.VarintBytes(), nil
	switch headers := r.VarintArrayLen(); {
	case headers > maxHeaders:
		return nil, fmt.Errorf("%w: a record has over %d headers", ErrTooLarge, maxHeaders)
	case headers > 0:
		record.Headers = make([]Header, headers)
		for i := range record.Headers {
			record.Headers[i] = Header{Key: r.UnsafeVarintString(), Value: r.VarintBytes()}
		}
	}
	if !r.Ok() || len(r.Src) > 0 || index < 0 || index > b.LastOffsetDelta {
		return nil, errMalformedRecord
	}
	record.Offset, record.Aborted = b.FirstOffset+int64(index), b.aborted
	record.Time = max(0, b.FirstTimestamp+elapsed)
	if b.Attributes&logAppendTime != 0 {
		record.Time = max(0, b.MaxTimestamp)
	}
	return all.Src, nil
}
