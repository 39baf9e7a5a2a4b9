package kafka

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/twmb/franz-go/pkg/kmsg"
)

// makeBatch returns a batch with the values at consecutive offsets.
func makeBatch(first int64, values ...string) kmsg.RecordBatch {
	b := kmsg.RecordBatch{FirstOffset: first, ProducerID: -1, NumRecords: int32(len(values)), LastOffsetDelta: int32(len(values)) - 1}
	for i, value := range values {
		r := kmsg.Record{OffsetDelta: int32(i), Value: []byte(value)}
		b.Records = appendRecord(b.Records, r.AppendTo(nil))
	}
	return b
}

// emptied is what the cleaner leaves of a batch.
func emptied(first int64, records int32) kmsg.RecordBatch {
	return kmsg.RecordBatch{FirstOffset: first, LastOffsetDelta: records - 1}
}

func inTransaction(producer int64, b kmsg.RecordBatch) kmsg.RecordBatch {
	b.ProducerID = producer
	b.Attributes |= transactional
	return b
}

func marker(offset, producer int64, kind kmsg.ControlRecordKeyType) kmsg.RecordBatch {
	key := kmsg.ControlRecordKey{Type: kind}
	r := kmsg.Record{Key: key.AppendTo(nil)}
	return inTransaction(producer, kmsg.RecordBatch{FirstOffset: offset, Attributes: control, NumRecords: 1, Records: appendRecord(nil, r.AppendTo(nil))})
}

func wire(batches ...kmsg.RecordBatch) (data []byte) {
	for _, b := range batches {
		data = append(data, seal(b)...)
	}
	return data
}

type abortedList = []kmsg.FetchResponseTopicPartitionAbortedTransaction

// streamOver returns a stream that has fetched one reply for each of its partitions.
func streamOver(from int64, aborted abortedList, replies ...[]byte) *Stream {
	s := &Stream{fetcher: newFetcher(nil, Span{}), decompressor: decompressor{limit: 1 << 20}}
	for i, data := range replies {
		s.fetcher.addBuffer(int32(i), from, math.MaxInt64)
		reply := kmsg.FetchResponseTopicPartition{RecordBatches: data, AbortedTransactions: aborted, HighWatermark: 1 << 40}
		s.fetcher.buffers[i].inbox = splitBatches(&reply, from)
	}
	s.collect()
	return s
}

func drain(c *Cursor) (values []string, err error) {
	err = c.drain(func(r Record) error {
		values = append(values, show(r))
		return nil
	})
	return values, err
}

func flipped(data []byte, at int) []byte {
	data = slices.Clone(data)
	data[at] ^= 1
	return data
}

type replyCase struct {
	name    string
	data    []byte
	from    int64
	aborted abortedList
	values  []string
	next    int64
	err     error
}

func replyCases() []replyCase {
	const abort, commit = kmsg.ControlRecordKeyTypeAbort, kmsg.ControlRecordKeyTypeCommit
	two := wire(makeBatch(0, "a", "b"), makeBatch(2, "c"))
	altered := func(change func(*kmsg.RecordBatch)) []byte {
		b := makeBatch(0, "a", "b")
		change(&b)
		return wire(b)
	}
	crowded := kmsg.Record{Headers: make([]kmsg.Header, maxHeaders+1)}
	legacy := kmsg.MessageV1{Magic: 1, MessageSize: 23, Value: []byte("a")}
	return []replyCase{
		{name: "whole", data: two, values: []string{"a", "b", "c"}, next: 3},
		{name: "records before the offset", data: two, from: 1, values: []string{"b", "c"}, next: 3},
		{name: "a batch before the offset", data: two, from: 2, values: []string{"c"}, next: 3},
		{name: "last batch cut short", data: two[:len(two)-1], values: []string{"a", "b"}, next: 2},
		{name: "first batch cut in its length", data: two[:10]},
		{name: "only an empty batch", data: wire(emptied(0, 5)), next: 5},
		{name: "empty batches in a row", data: wire(emptied(0, 2), emptied(2, 3), makeBatch(9, "a")), values: []string{"a"}, next: 10},
		{name: "last records cleaned", data: altered(func(b *kmsg.RecordBatch) { b.LastOffsetDelta = 7 }), values: []string{"a", "b"}, next: 8},
		{name: "an emptied marker", data: wire(inTransaction(1, kmsg.RecordBatch{Attributes: control})), next: 1},
		{
			name: "interleaved transactions",
			data: wire(
				inTransaction(1, makeBatch(0, "kept")), marker(1, 1, commit),
				inTransaction(1, makeBatch(2, "x")), inTransaction(2, makeBatch(3, "y")), makeBatch(4, "plain"), marker(5, 1, abort),
				inTransaction(1, makeBatch(6, "again")), inTransaction(2, makeBatch(7, "z")), marker(8, 2, abort), marker(9, 1, commit),
			),
			aborted: abortedList{{ProducerID: 2, FirstOffset: 3}, {ProducerID: 1, FirstOffset: 2}},
			values:  []string{"kept", "plain", "again"}, next: 10,
		},
		{
			name: "begun inside an aborted transaction", data: wire(inTransaction(1, makeBatch(5, "x")), marker(6, 1, abort)),
			from: 5, aborted: abortedList{{ProducerID: 1, FirstOffset: 1}}, next: 7,
		},
		{name: "a flipped bit", data: flipped(two, len(two)-2), values: []string{"a", "b"}, next: 2, err: ErrCorrupt},
		{name: "fewer records than it says", data: altered(func(b *kmsg.RecordBatch) { b.NumRecords = 3 }), values: []string{"a", "b"}, next: 2, err: ErrCorrupt},
		{name: "more records than it says", data: altered(func(b *kmsg.RecordBatch) { b.NumRecords = 1 }), values: []string{"a"}, next: 1, err: ErrCorrupt},
		{name: "a record outside its batch", data: altered(func(b *kmsg.RecordBatch) { b.LastOffsetDelta = 0 }), values: []string{"a"}, next: 1, err: ErrCorrupt},
		{name: "offsets that overflow", data: wire(makeBatch(math.MaxInt64, "a")), err: ErrCorrupt},
		{name: "an unknown codec", data: altered(func(b *kmsg.RecordBatch) { b.Attributes = 7 }), err: ErrCorrupt},
		{name: "zeros", data: make([]byte, 100), err: ErrCorrupt},
		{name: "an old format", data: legacy.AppendTo(nil), err: ErrCorrupt},
		{name: "too many headers", data: wire(kmsg.RecordBatch{NumRecords: 1, Records: appendRecord(nil, crowded.AppendTo(nil))}), err: ErrTooLarge},
	}
}

func TestReplies(t *testing.T) {
	for _, test := range replyCases() {
		t.Run(test.name, func(t *testing.T) {
			c := streamOver(test.from, test.aborted, test.data).cursors[0]
			values, err := drain(c)
			if !errors.Is(err, test.err) || c.Offset() != test.next {
				t.Errorf("stopped at %d with %v, want %d with %v", c.Offset(), err, test.next, test.err)
			}
			expect(t, values, test.values...)
		})
	}
}

func TestTimeOfARecord(t *testing.T) {
	for _, test := range []struct {
		attributes        int16
		first, last, want int64
	}{{0, 1000, 5000, 1000}, {logAppendTime, 1000, 5000, 5000}, {0, -1, -1, 0}} {
		b := makeBatch(0, "a")
		b.Attributes, b.FirstTimestamp, b.MaxTimestamp = test.attributes, test.first, test.last
		record, err := streamOver(0, nil, wire(b)).cursors[0].Peek()
		must(t, err)
		if record.Time != test.want {
			t.Errorf("%+v: time %d", test, record.Time)
		}
	}
}

// reseal gives each batch the right checksum, so that a fuzzer gets past it.
func reseal(data []byte) []byte {
	data = slices.Clone(data)
	for rest := data; len(rest) >= batchHeaderBytes; {
		size := batchPrefixBytes + int64(binary.BigEndian.Uint32(rest[8:]))
		if size < batchHeaderBytes || size > int64(len(rest)) {
			break
		}
		binary.BigEndian.PutUint32(rest[batchMagicAt+1:], uint32(checksum(rest[:size])))
		rest = rest[size:]
	}
	return data
}

// FuzzReply checks that whatever a broker sends, a cursor ends, and only moves forward.
func FuzzReply(f *testing.F) {
	for _, test := range replyCases() {
		if len(test.data) < 1000 {
			f.Add(test.data, uint16(test.from), true)
		}
	}
	for _, codec := range codecs() {
		f.Add(wire(codec.apply(makeBatch(0, "a", string(bytes.Repeat([]byte("b"), 100))))), uint16(0), true)
	}
	f.Fuzz(func(t *testing.T, data []byte, from uint16, sealed bool) {
		if sealed {
			data = reseal(data)
		}
		s := streamOver(int64(from), abortedList{{ProducerID: 1, FirstOffset: 2}}, data)
		for c := s.cursors[0]; ; {
			before := c.Offset()
			record, err := c.Peek()
			switch {
			case err != nil:
				if !isAny(err, ErrCorrupt, ErrTooLarge) {
					t.Fatalf("unexpected kind of error: %v", err)
				}
				c.SkipBatch()
			case record == nil:
				if s.inflated != 0 {
					t.Fatalf("%d bytes are still counted as held", s.inflated)
				}
				return
			case record.Offset < before || record.Time < 0:
				t.Fatalf("at offset %d: %+v", before, record)
			default:
				c.Advance()
			}
			if c.Offset() < before {
				t.Fatalf("went back from offset %d to %d", before, c.Offset())
			}
		}
	})
}
