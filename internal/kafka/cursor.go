package kafka

import (
	"fmt"
	"time"
)

// A Cursor reads one partition of a Stream.
type Cursor struct {
	stream   *Stream
	buffer   *buffer
	progress progress
	offset   int64
	epoch    int32

	queue    []batch // the first is the one being read
	opened   bool
	rest     []byte // its unread records
	left     int32  // their number
	inflated int

	record Record
	peeked bool
}

// Partition returns the partition that the cursor reads.
func (c *Cursor) Partition() int32 { return c.record.Partition }

// Offset returns the next offset to read. Once Peek has returned nil it is past any markers.
func (c *Cursor) Offset() int64 { return c.offset }

// LeaderEpoch returns the leader epoch of the offset before Offset, for Span.LeaderEpochs.
func (c *Cursor) LeaderEpoch() (epoch int32, known bool) { return c.epoch, c.epoch != noEpoch }

// Stable returns how far the partition could be read when its leader last answered.
func (c *Cursor) Stable() int64 { return c.progress.stable }

// Heard returns when its leader last answered; the zero time until it has.
func (c *Cursor) Heard() time.Time { return c.progress.heard }

// Done reports whether the cursor has reached Span.Until.
func (c *Cursor) Done() bool { return c.offset >= c.buffer.end }

// Behind reports, after Peek returned nil, whether the broker may hold records that
// have yet to be fetched. If not, the partition is idle.
func (c *Cursor) Behind() bool { return !c.Done() && len(c.queue) == 0 && !c.progress.current }

// Peek returns the next record, or nil if none is at hand. The pointer holds until Advance.
// The error is a *BatchError, and recurs until SkipBatch.
//
// To bound memory, a cursor opens no compressed batch while others hold MaxBatchBytes.
func (c *Cursor) Peek() (*Record, error) {
	for !c.peeked {
		if len(c.queue) == 0 || c.Done() {
			return nil, nil
		}
		b := &c.queue[0]
		if !c.opened {
			if b.Attributes&codecMask != codecNone && c.stream.inflated >= c.stream.decompressor.limit {
				return nil, nil
			}
			if err := c.open(b); err != nil {
				return nil, c.batchError(b, err)
			}
		}
		if err := c.step(b); err != nil {
			return nil, c.batchError(b, err)
		}
	}
	return &c.record, nil
}

// Advance moves past the record that Peek returned.
func (c *Cursor) Advance() {
	c.peeked = false
	c.offset, c.epoch = c.record.Offset+1, c.queue[0].PartitionLeaderEpoch
}

func (c *Cursor) drain(visit func(Record) error) error {
	for {
		record, err := c.Peek()
		if record == nil {
			return err
		}
		if err := visit(*record); err != nil {
			return err
		}
		c.Advance()
	}
}

// SkipBatch moves past the batch that Peek could not read.
func (c *Cursor) SkipBatch() {
	b := &c.queue[0]
	c.offset = min(b.next, c.buffer.end)
	if b.FirstOffset < c.offset {
		c.epoch = b.PartitionLeaderEpoch
	}
	c.stream.inflated -= c.inflated
	c.stream.fetcher.release(c.buffer, len(b.raw))
	*b = batch{}
	c.queue, c.opened, c.rest, c.left, c.inflated = c.queue[1:], false, nil, 0, 0
	c.record = Record{Partition: c.record.Partition}
	if len(c.queue) == 0 {
		c.queue = nil // an idle cursor keeps no room
	}
}

func (c *Cursor) open(b *batch) (err error) {
	if b.damage != nil {
		return b.damage
	}
	hidden := b.FirstOffset >= c.buffer.end || b.Attributes&control != 0 || b.aborted && c.stream.fetcher.span.Isolation == Committed
	if !hidden && b.NumRecords > 0 {
		codec := b.Attributes & codecMask
		if c.rest, err = c.stream.decompressor.decompress(codec, b.Records); err != nil {
			return err
		}
		c.left = b.NumRecords
		if codec != codecNone {
			c.inflated = len(c.rest)
			c.stream.inflated += c.inflated
		}
	}
	c.opened = true
	return nil
}

// step reads one record of the open batch, or leaves the batch at its end.
func (c *Cursor) step(b *batch) error {
	if c.left == 0 {
		if len(c.rest) > 0 {
			return fmt.Errorf("%w: it holds more records than it says", ErrCorrupt)
		}
		c.SkipBatch()
		return nil
	}
	rest, err := b.readRecord(c.rest, &c.record)
	if err != nil {
		return err
	}
	if c.record.Offset >= c.buffer.end {
		c.SkipBatch()
		return nil
	}
	c.rest = rest
	c.left--
	c.peeked = c.record.Offset >= c.offset // a broker sends the whole batch around the offset asked for
	if c.peeked && c.record.Offset+1 == c.buffer.end {
		c.stream.inflated -= c.inflated // the cursor ends with this record, and never leaves the batch
		c.inflated = 0
	}
	return nil
}

func (c *Cursor) batchError(b *batch, err error) error {
	return &BatchError{
		Topic: c.stream.fetcher.span.Topic, Partition: c.Partition(),
		First: max(b.FirstOffset, c.offset), Next: b.next, Time: max(0, b.MaxTimestamp), Raw: b.raw, Err: err,
	}
}
