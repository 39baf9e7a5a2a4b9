package consumer

import (
	"container/heap"
	"errors"
	"slices"

	"github.com/starling-graph/starling/internal/format"
	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/internal/message"
)

// A batch is full at either limit.
const (
	maxBatchEvents = 32 << 10
	maxBatchBytes  = 8 << 20
)

// headerBytes is the memory that an empty header takes.
const headerBytes = 40

func (p *worker) full() bool {
	return max(p.messages, len(p.batch.Events)) >= maxBatchEvents || p.bytes >= maxBatchBytes
}

// A head is the next record of a partition.
type head struct {
	time      int64
	partition int32
	record    *kafka.Record
	cursor    *kafka.Cursor
}

// heads is a heap with the earliest first.
type heads []head

func (h heads) Len() int      { return len(h) }
func (h heads) Swap(i, j int) { h[i], h[j] = h[j], h[i] }
func (h heads) Less(i, j int) bool {
	return h[i].time < h[j].time || h[i].time == h[j].time && h[i].partition < h[j].partition
}
func (h *heads) Push(x any) { *h = append(*h, x.(head)) }
func (h *heads) Pop() any {
	*h = (*h)[:len(*h)-1]
	return nil
}

// merge decodes records in order until the batch is full, none is at hand,
// or a partition that has run out might be fetching an earlier one.
func (p *worker) merge(cursors []*kafka.Cursor) error {
	for !p.full() {
		if ready, err := p.gather(cursors); !ready {
			return err
		}
		for len(p.heads) > 0 && !p.full() {
			first := &p.heads[0]
			p.decode(first.record)
			first.cursor.Advance()
			record, err := p.peek(first.cursor)
			switch {
			case err != nil:
				return err
			case record != nil:
				first.time, first.record = record.Time, record
				heap.Fix(&p.heads, 0)
			case first.cursor.Behind():
				return nil
			default:
				heap.Pop(&p.heads)
			}
		}
	}
	return nil
}

// gather builds the heap, and reports whether its first record may be taken.
func (p *worker) gather(cursors []*kafka.Cursor) (ready bool, err error) {
	p.heads = p.heads[:0]
	behind, expected := false, int64(0)
	for _, c := range cursors {
		record, err := p.peek(c)
		switch {
		case err != nil:
			return false, err
		case record != nil:
			p.heads = append(p.heads, head{record.Time, record.Partition, record, c})
			expected += max(0, c.Stable()-c.Offset())
		case c.Behind():
			behind = true
		}
	}
	if behind || len(p.heads) == 0 {
		return false, nil
	}
	heap.Init(&p.heads)
	p.batch.Events = slices.Grow(p.batch.Events, int(min(expected, int64(maxBatchEvents-len(p.batch.Events)))))
	return true, nil
}

// peek returns a cursor's next record, dealing on the way with batches that cannot be read.
func (p *worker) peek(c *kafka.Cursor) (*kafka.Record, error) {
	for {
		record, err := c.Peek()
		if err == nil {
			return record, nil
		}
		var bad *kafka.BatchError
		if errors.As(err, &bad) && errors.Is(err, kafka.ErrTooLarge) {
			// Its messages cannot be taken apart, so it is rejected as one, still compressed.
			whole := kafka.Record{Partition: bad.Partition, Offset: bad.First, Time: bad.Time, Value: bad.Raw}
			p.count(&whole)
			p.reject(&whole, &format.Error{Reason: format.TooLarge, Detail: bad.Error(), Hint: "lower the producer's batch size"})
		} else if err := p.gap(err.Error(), "Replace the broker's copy of the partition, or start with --accept-gap to go on without these events"); err != nil {
			return nil, err
		}
		c.SkipBatch()
	}
}

func (p *worker) count(record *kafka.Record) {
	p.messages++
	p.alarm.messages++
	p.bytes += len(record.Key) + len(record.Value)
}

func (p *worker) decode(record *kafka.Record) {
	p.count(record)
	known := len(p.batch.Events)
	events, err := p.decoder.Decode(p.batch.Events, record.Key, record.Value)
	if err != nil {
		fault := &format.Error{Reason: format.Malformed, Detail: err.Error()}
		errors.As(err, &fault)
		p.reject(record, fault)
		return
	}
	for i := known; i < len(events); i++ {
		events[i].Time = record.Time
	}
	p.batch.Events = events
}

func (p *worker) reject(record *kafka.Record, fault *format.Error) {
	for _, h := range record.Headers {
		p.bytes += headerBytes + len(h.Key) + len(h.Value)
	}
	p.batch.Rejected = append(p.batch.Rejected, message.Rejection{
		Topic: p.position.Topic, TopicID: p.position.TopicID,
		Partition: record.Partition, Offset: record.Offset, Time: record.Time,
		Key: record.Key, Value: record.Value, Headers: record.Headers,
		Reason: fault.Reason, Detail: fault.Error(),
	})
	p.alarm.note(record, fault)
}
