package consumer

import (
	"context"
	"errors"
	"io"
	"maps"
	"time"

	"github.com/starling-graph/starling/internal/format"
	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/snapshot"
)

// quietEvery is the least time from one batch to an empty one.
const quietEvery = 150 * time.Millisecond

// A worker is the background half of a Reader: it fills a batch while the caller works on the last.
type worker struct {
	client  *kafka.Client
	opts    Options
	decoder *format.Decoder
	out     chan Batch
	spare   chan []snapshot.Event

	position Position       // after batch
	bounds   []kafka.Bounds // when the position was last checked
	batch    Batch          // being filled
	messages int            // in batch
	bytes    int
	heads    heads
	alarm    alarm

	sent   message.Offsets // of the last batch
	sentAt time.Time
}

// run returns the error that ends reading.
func (p *worker) run(ctx context.Context) error {
	for {
		err := p.follow(ctx)
		if p.progressed() || errors.Is(err, io.EOF) && p.sentAt.IsZero() {
			if err := p.offer(ctx, nil); err != nil {
				return err
			}
		}
		if err := p.relocate(ctx, err); err != nil {
			return err
		}
	}
}

// follow reads from the position until something fails, or with io.EOF until the end.
func (p *worker) follow(ctx context.Context) error {
	stream, err := p.client.Follow(ctx, kafka.Span{
		Topic: p.position.Topic, TopicID: p.position.TopicID,
		From: p.position.Offsets, LeaderEpochs: p.position.LeaderEpochs, Until: p.opts.Until,
	})
	if err != nil {
		return err
	}
	defer stream.Close()
	for {
		if err := p.take(stream); err != nil {
			return err
		}
		switch {
		case stream.Done():
			return io.EOF
		case p.full():
			err = p.offer(ctx, nil)
		case p.messages > 0 || p.heardAll(stream, time.Time{}) && p.progressed() || p.quiet(stream):
			err = p.offer(ctx, stream.Arrived())
		default:
			select {
			case <-stream.Arrived():
			case <-ctx.Done():
				err = ctx.Err()
			}
		}
		if err != nil {
			return err
		}
	}
}

// take moves what the stream has at hand into the batch.
func (p *worker) take(stream *kafka.Stream) error {
	failure := stream.Poll()
	err := p.merge(stream.Cursors())
	for _, c := range stream.Cursors() {
		p.position.Offsets[c.Partition()] = c.Offset()
		if epoch, known := c.LeaderEpoch(); known {
			p.position.LeaderEpochs[c.Partition()] = epoch
		} else {
			delete(p.position.LeaderEpochs, c.Partition())
		}
		if int(c.Partition()) == len(p.bounds) {
			p.bounds = append(p.bounds, kafka.Bounds{})
		}
		if !c.Heard().IsZero() {
			p.bounds[c.Partition()].Stable = c.Stable()
		}
	}
	if err == nil && !p.full() {
		return failure
	}
	return err
}

func (p *worker) progressed() bool {
	return p.messages > 0 || p.sent != nil && !maps.Equal(p.sent, p.position.Offsets)
}

// quiet reports whether an empty batch is due. A caller takes one to mean that the
// topic has nothing new, so every leader must have said that since the last batch.
func (p *worker) quiet(stream *kafka.Stream) bool {
	return time.Since(p.sentAt) >= quietEvery && p.heardAll(stream, p.sentAt)
}

func (p *worker) heardAll(stream *kafka.Stream, since time.Time) bool {
	for _, c := range stream.Cursors() {
		if !c.Done() && !c.Heard().After(since) {
			return false
		}
	}
	return true
}

// offer hands the batch to the caller, unless more arrives first to be added to it.
func (p *worker) offer(ctx context.Context, more <-chan struct{}) error {
	p.alarm.check(p.opts.Logger)
	batch := p.batch
	batch.Position = p.position.clone()
	batch.Lag = make(message.Offsets, len(p.bounds))
	for partition, offset := range batch.Position.Offsets {
		batch.Lag[partition] = max(0, p.bounds[partition].Stable-offset)
	}
	// A caller who waits goes first, or a steady stream could hold the batch back until it is full.
	select {
	case p.out <- batch:
	default:
		select {
		case p.out <- batch:
		case <-more:
			return nil
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	p.batch, p.messages, p.bytes = Batch{}, 0, 0
	select {
	case p.batch.Events = <-p.spare:
	default:
	}
	p.sent, p.sentAt = maps.Clone(p.position.Offsets), time.Now()
	return nil
}
