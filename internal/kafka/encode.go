package kafka

import (
	"cmp"
	"encoding/binary"
	"time"

	"github.com/twmb/franz-go/pkg/kmsg"
)

// encode returns a batch of the queue's first records, at least one and else up to limit bytes,
// and their number. It is not compressed, so that a subscriber needs no codec.
func (w *write) encode(q *queue, limit int) ([]byte, int) {
	now := time.Now().UnixMilli()
	b := kmsg.RecordBatch{
		ProducerID: w.id, ProducerEpoch: w.epoch, FirstSequence: w.sequences[q.topicPartition],
		FirstTimestamp: cmp.Or(w.records[q.pending[0]].Time, now), Records: w.encoded[:0],
	}
	if w.transactional() {
		b.Attributes = transactional
	}
	var r kmsg.Record
	var scratch []byte
	for _, index := range q.pending {
		record := &w.records[index]
		at := cmp.Or(record.Time, now)
		r = kmsg.Record{
			TimestampDelta64: at - b.FirstTimestamp, OffsetDelta: b.NumRecords,
			Key: record.Key, Value: record.Value, Headers: r.Headers[:0],
		}
		for _, h := range record.Headers {
			r.Headers = append(r.Headers, kmsg.Header{Key: h.Key, Value: h.Value})
		}
		scratch = r.AppendTo(scratch[:0])
		if b.NumRecords > 0 && batchHeaderBytes+len(b.Records)+len(scratch) > limit {
			break
		}
		b.Records = appendRecord(b.Records, scratch)
		b.NumRecords++
		b.MaxTimestamp = max(b.MaxTimestamp, at)
	}
	b.LastOffsetDelta, w.encoded = b.NumRecords-1, b.Records
	return seal(b), int(b.NumRecords)
}

// appendRecord appends a record that was encoded with a Length of 0, giving it its true one.
func appendRecord(records, encoded []byte) []byte {
	body := encoded[1:]
	return append(binary.AppendVarint(records, int64(len(body))), body...)
}

// seal encodes a batch with its length and checksum.
func seal(b kmsg.RecordBatch) []byte {
	b.Magic, b.PartitionLeaderEpoch = 2, noEpoch
	b.Length = int32(batchHeaderBytes - batchPrefixBytes + len(b.Records))
	raw := b.AppendTo(make([]byte, 0, batchHeaderBytes+len(b.Records)))
	b.CRC = checksum(raw)
	return b.AppendTo(raw[:0])
}
