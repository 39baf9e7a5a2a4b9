package kafka

import (
	"context"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/starling-graph/starling/internal/message"
)

// A Span says what to read.
type Span struct {
	Topic string
	// TopicID, if set, must be the topic's, or the error is ErrRecreated.
	TopicID string
	// From has the first offsets. A partition that it lacks is read from its start,
	// and one that is added later from 0.
	From message.Offsets
	// LeaderEpochs has what Cursor.LeaderEpoch returned at From, if known. It reveals a partition
	// that was truncated and has grown past From again.
	LeaderEpochs map[int32]int32
	// Until, unless nil, has the offsets to stop at. A partition that it lacks is not read.
	Until     message.Offsets
	Isolation Isolation
}

func (s Span) epoch(partition int32) int32 {
	if epoch, known := s.LeaderEpochs[partition]; known {
		return epoch
	}
	return noEpoch
}

// A Stream fetches from all of a topic's leaders at once, a bounded way ahead of its reader.
// It follows leaders as they move and partitions as they are added. One goroutine reads it:
// through Fetch, or through Poll and the cursors if it chooses the order itself.
//
// Its permanent errors include ErrNoTopic, ErrRecreated, a *RangeError, a *DivergedError
// and a *BatchError.
type Stream struct {
	fetcher      *fetcher
	cursors      []*Cursor
	decompressor decompressor
	inflated     int // bytes of decompressed batches that the cursors hold
}

// Follow starts a stream, which runs until Close. The context covers only the start.
func (c *Client) Follow(ctx context.Context, span Span) (*Stream, error) {
	l, err := c.layout(ctx, span.Topic)
	if err != nil {
		return nil, err
	}
	if span.TopicID != "" && l.ID != "" && span.TopicID != l.ID {
		return nil, fmt.Errorf("reading topic %q: %w", span.Topic, ErrRecreated)
	}
	for partition, end := range span.Until {
		if !l.has(partition) && end > span.From[partition] {
			return nil, &RangeError{Topic: span.Topic, Partition: partition, Offset: end}
		}
	}
	span.From, span.LeaderEpochs = maps.Clone(span.From), maps.Clone(span.LeaderEpochs) // read in the background
	f := newFetcher(c, span)
	var bounds []Bounds
	for partition := range int32(l.Partitions) {
		end, wanted := span.Until[partition]
		if span.Until == nil {
			end = math.MaxInt64
		} else if !wanted {
			continue
		}
		from, given := span.From[partition]
		if !given && bounds == nil {
			if bounds, err = c.Bounds(ctx, span.Topic); err != nil {
				return nil, err
			}
		}
		if !given && int(partition) < len(bounds) {
			from = bounds[partition].Start
		}
		f.addBuffer(partition, from, end)
	}
	f.start(l)
	s := &Stream{fetcher: f, decompressor: decompressor{limit: MaxBatchBytes}}
	s.collect()
	return s, nil
}

// Close stops fetching.
func (s *Stream) Close() { s.fetcher.stop() }

// Arrived signals that Poll has something new: records, an empty answer or an error.
func (s *Stream) Arrived() <-chan struct{} { return s.fetcher.arrived }

// Poll hands the cursors what has arrived, without waiting.
func (s *Stream) Poll() error {
	s.collect()
	return s.fetcher.failure()
}

func (s *Stream) collect() {
	s.fetcher.mu.Lock()
	defer s.fetcher.mu.Unlock()
	for i, l := range s.fetcher.buffers {
		if i == len(s.cursors) {
			s.cursors = append(s.cursors, &Cursor{stream: s, buffer: l, offset: l.from, epoch: s.fetcher.span.epoch(l.partition), record: Record{Partition: l.partition}})
		}
		c := s.cursors[i]
		c.queue, l.inbox = append(c.queue, l.inbox...), nil
		c.progress = l.progress
	}
}

// Cursors returns a cursor for each partition that is read, in rising order. Poll may add some.
func (s *Stream) Cursors() []*Cursor { return s.cursors }

// Done reports whether the stream has reached Span.Until.
func (s *Stream) Done() bool {
	return !slices.ContainsFunc(s.cursors, func(c *Cursor) bool { return !c.Done() })
}

// Fetch waits for a broker's answer and visits the records at hand, in order within a partition.
// An idle broker answers five times a second. An error from visit leaves its record unread.
func (s *Stream) Fetch(ctx context.Context, visit func(Record) error) error {
	if !s.Done() && s.fetcher.failure() == nil {
		select {
		case <-s.Arrived():
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	if err := s.Poll(); err != nil {
		return err
	}
	for _, c := range s.cursors {
		if err := c.drain(visit); err != nil {
			signal(s.fetcher.arrived) // the next call has records at hand
			return err
		}
	}
	return nil
}

// Scan visits the records from from[p] up to to[p] of each partition p in to, in order within
// a partition. A partition that from lacks is read from its start. If a partition does not
// hold the whole range, the error is a *RangeError.
func (c *Client) Scan(ctx context.Context, topic string, from, to message.Offsets, mode Isolation, visit func(Record) error) error {
	if from.Reached(to) {
		return nil
	}
	s, err := c.Follow(ctx, Span{Topic: topic, From: from, Until: to, Isolation: mode})
	if err != nil {
		return err
	}
	defer s.Close()
	for !s.Done() {
		if err := s.Fetch(ctx, visit); err != nil {
			return err
		}
	}
	return nil
}
