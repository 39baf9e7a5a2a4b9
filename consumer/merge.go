package consumer

import (
	"container/heap"
	"context"
	"errors"
	"slices"

	"github.com/starling-graph/starling/internal/format"
	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/internal/message"
)

// A batch is full at either limit.
const (
	maxBatchEvents = 8 << 10
	maxBatchBytes  = 8 << 20
)

// headerBytes is the memory that an empty header takes.
const headerBytes = 40

func (w *worker) full() bool {
	return max(w.messages, len(w.batch.Events)) >= maxBatchEvents || w.bytes >= maxBatchBytes
}

// A head is the next record of a partition.
type head struct {
	time   int64
	rank   int // of the source, and then of the partition
	source *source
	record *kafka.Record
	cursor *kafka.Cursor
}

// heads is a heap with the earliest first.
type heads []head

func (h heads) Len() int      { return len(h) }
func (h heads) Swap(i, j int) { h[i], h[j] = h[j], h[i] }
func (h heads) Less(i, j int) bool {
	return h[i].time < h[j].time || h[i].time == h[j].time && h[i].rank < h[j].rank
}
func (h *heads) Push(x any) { *h = append(*h, x.(head)) }
func (h *heads) Pop() any {
	*h = (*h)[:len(*h)-1]
	return nil
}

// merge decodes records in order until the batch is full, none is at hand,
// or a partition that has run out might be fetching an earlier one.
func (w *worker) merge(ctx context.Context) error {
	for !w.full() {
		if ready, err := w.gather(); !ready {
			return err
		}
		for len(w.heads) > 0 && !w.full() {
			first := &w.heads[0]
			if err := w.decode(ctx, first.source, first.record); err != nil {
				return err
			}
			first.cursor.Advance()
			record, err := w.peek(first.source, first.cursor)
			switch {
			case err != nil:
				return err
			case record != nil && record.Time == first.time: // as for most records of a backlog, so it stays first
				first.record = record
			case record != nil:
				first.time, first.record = record.Time, record
				heap.Fix(&w.heads, 0)
			case first.cursor.Behind():
				return nil
			default:
				heap.Pop(&w.heads)
			}
		}
	}
	return nil
}

// gather builds the heap, and reports whether its first record may be taken.
func (w *worker) gather() (ready bool, err error) {
	w.heads = w.heads[:0]
	behind, expected := false, int64(0)
	for _, s := range w.sources {
		for _, c := range s.cursors() {
			record, err := w.peek(s, c)
			switch {
			case err != nil:
				return false, err
			case record != nil:
				w.heads = append(w.heads, head{record.Time, len(w.heads), s, record, c})
				expected += max(0, c.Stable()-c.Offset())
			case c.Behind():
				behind = true
			}
		}
	}
	if behind || len(w.heads) == 0 {
		return false, nil
	}
	heap.Init(&w.heads)
	w.batch.Events = slices.Grow(w.batch.Events, int(min(expected, int64(maxBatchEvents-len(w.batch.Events)))))
	return true, nil
}

// peek returns a cursor's next record, dealing on the way with batches that cannot be read.
func (w *worker) peek(s *source, c *kafka.Cursor) (*kafka.Record, error) {
	for {
		record, err := c.Peek()
		if err == nil {
			return record, nil
		}
		var bad *kafka.BatchError
		if errors.As(err, &bad) && errors.Is(err, kafka.ErrTooLarge) {
			// Its messages cannot be taken apart, so it is rejected as one, still compressed.
			whole := kafka.Record{Partition: bad.Partition, Offset: bad.First, Time: bad.Time, Value: bad.Raw}
			w.count(&whole)
			w.reject(s, &whole, &format.Error{Reason: format.TooLarge, Detail: bad.Error(), Hint: "lower the producer's batch size"})
		} else if err := s.gap(err.Error(), "Replace the broker's copy of the partition, or start with --accept-gap to go on without these events"); err != nil {
			return nil, err
		}
		c.SkipBatch()
	}
}

func (w *worker) count(record *kafka.Record) {
	w.messages++
	w.bytes += len(record.Key) + len(record.Value)
}

// A passingError keeps a message from being decoded for now, through no fault of the message.
type passingError struct{ error }

func (w *worker) decode(ctx context.Context, s *source, record *kafka.Record) error {
	events, err := s.decoder.DecodeRecord(ctx, w.batch.Events, format.Record{
		Topic: s.position.Topic, Key: record.Key, Value: record.Value, Headers: record.Headers, Time: record.Time,
		Partitions: max(len(s.bounds), s.client.Shard().Of),
	})
	if err == nil {
		w.batch.Events = events
	} else if fault, ok := errors.AsType[*format.Error](err); ok {
		w.reject(s, record, fault)
	} else {
		return &passingError{err}
	}
	w.count(record)
	if w.retryAfter > 0 {
		w.retryAfter = 0
		w.trouble(nil)
	}
	return nil
}

func (w *worker) reject(s *source, record *kafka.Record, fault *format.Error) {
	for _, h := range record.Headers {
		w.bytes += headerBytes + len(h.Key) + len(h.Value)
	}
	w.batch.Rejected = append(w.batch.Rejected, message.Rejection{
		Topic: s.position.Topic, TopicID: s.position.TopicID,
		Partition: record.Partition, Offset: record.Offset, Time: record.Time,
		Key: record.Key, Value: record.Value, Headers: record.Headers,
		Reason: fault.Reason, Detail: fault.Error(),
	})
}
