package publisher

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/internal/message"
)

// outboxChunk bounds the bytes of rejected messages that are in memory at once.
const outboxChunk = 4 << 20

// A rejectionLog knows what the rejected topic holds. Rejections are written in the order
// of their input partition, so one offset for each partition says which are there.
type rejectionLog struct {
	through message.Inputs
	end     int64
	// settled is an offset after which lies every rejection that the last epoch record does not cover.
	settled int64
}

// offsets returns a topic's entry in through, which it adds if need be.
func (l *rejectionLog) offsets(topic, topicID string) message.Offsets {
	offsets, ok := l.through.Of(topic, topicID)
	if !ok {
		offsets = message.Offsets{}
		l.through = append(l.through, message.Input{Topic: topic, TopicID: topicID, Offsets: offsets})
	}
	return offsets
}

func (l *rejectionLog) holds(r message.Rejection) bool {
	return r.Offset < l.offsets(r.Topic, r.TopicID)[r.Partition]
}

func (l *rejectionLog) advance(topic, topicID string, partition int32, next int64) {
	offsets := l.offsets(topic, topicID)
	offsets[partition] = max(offsets[partition], next)
}

// rewind forgets the offsets that a truncated input will use again. Nothing else
// puts an epoch behind the last one.
func (l *rejectionLog) rewind(last, next message.Inputs) {
	for _, in := range next {
		before, _ := last.Of(in.Topic, in.TopicID)
		for partition, offset := range in.Offsets {
			if offset < before[partition] {
				l.offsets(in.Topic, in.TopicID)[partition] = offset
			}
		}
	}
}

// offsetFor returns where a successor that has read the inputs must look for later rejections.
// That is the topic's end, unless a predecessor had read further, or from another source.
func (l *rejectionLog) offsetFor(inputs message.Inputs) int64 {
	for _, in := range l.through {
		offsets, known := inputs.Of(in.Topic, in.TopicID)
		replaced := !known && (in.Topic == "" || inputs.ByTopic()[in.Topic] != nil)
		if !replaced && !offsets.Reached(in.Offsets) {
			return l.settled
		}
	}
	l.settled = l.end
	return l.settled
}

func (t *Term) readRejections(ctx context.Context) (err error) {
	l := &t.rejections
	if t.p.last != nil {
		l.settled = t.p.last.RejectedOffset
	}
	for _, in := range t.p.last.Inputs() {
		maps.Copy(l.offsets(in.Topic, in.TopicID), in.Offsets)
	}
	l.end, err = t.p.scanLog(ctx, t.p.rejected, l.settled, toEnd, func(r kafka.Record) {
		if r.Header(message.TermHeader) != "" {
			l.advance(r.Header(message.TopicHeader), r.Header(message.TopicIDHeader),
				int32(r.Number(message.PartitionHeader))-t.p.client.Shard().Number, r.Number(message.OffsetHeader)+1)
		}
	})
	return err
}

// takeOutbox hands over, in chunks, the rejections that an epoch of these inputs covers,
// and drops each chunk that was handled. A rejection from a topic that they lack is covered
// if they are the sources that the store reads now, since its topic then came before those.
func (p *Publisher) takeOutbox(inputs message.Inputs, handle func([]message.Rejection) error) error {
	covered := func(r message.Rejection) bool {
		if offsets, known := inputs.Of(r.Topic, r.TopicID); known {
			return r.Offset < offsets[r.Partition]
		}
		current := p.opts.Inputs() // none before ingestion has begun
		return len(current) > 0 && !slices.ContainsFunc(current, func(read message.Input) bool {
			_, known := inputs.Of(read.Topic, read.TopicID)
			return !known
		})
	}
	for {
		entries, last, err := p.store.Outbox(outboxChunk)
		if err != nil {
			return err
		}
		var due []message.Rejection
		for _, entry := range entries {
			var r message.Rejection
			if err := json.Unmarshal(entry, &r); err != nil {
				return fmt.Errorf("read a rejected message from the store: %w", err)
			}
			if !covered(r) {
				break
			}
			due = append(due, r)
		}
		if len(due) == 0 {
			return nil
		}
		through := last - uint64(len(entries)-len(due))
		if err := handle(due); err != nil {
			return err
		}
		if err := p.store.DropOutbox(through); err != nil {
			return err
		}
	}
}

// pruneOutbox drops the rejections that the leader published before its last epoch record.
func (p *Publisher) pruneOutbox() error {
	if p.last == nil {
		return nil
	}
	return p.takeOutbox(p.last.Inputs(), func([]message.Rejection) error { return nil })
}

// drainOutbox publishes the rejections that an epoch of these inputs covers and that the topic lacks.
func (t *Term) drainOutbox(ctx context.Context, inputs message.Inputs) error {
	t.rejections.rewind(t.p.last.Inputs(), inputs)
	return t.p.takeOutbox(inputs, func(due []message.Rejection) error {
		if err := t.writeRejections(ctx, slices.DeleteFunc(due, t.rejections.holds)); err != nil {
			return err
		}
		return t.producer.Commit(ctx)
	})
}

// writeRejections writes them in order, without the content of one that the topic finds too large.
func (t *Term) writeRejections(ctx context.Context, rejections []message.Rejection) error {
	records := make([]kafka.Record, len(rejections))
	for i, r := range rejections {
		records[i] = t.rejectedRecord(r)
	}
	for next := 0; next < len(records); {
		written, err := t.producer.Produce(ctx, t.p.rejected.Name, records[next:])
		var large *kafka.TooLargeError
		switch {
		case err == nil:
			t.rejections.end, next = written[0].Next, len(records)
		case errors.As(err, &large) && hasContent(rejections[next+large.Index]):
			next += large.Index
			rejections[next].Omit()
			records[next] = t.rejectedRecord(rejections[next])
		default:
			return err
		}
	}
	for _, r := range rejections {
		t.rejections.advance(r.Topic, r.TopicID, r.Partition, r.Offset+1)
	}
	return nil
}

func hasContent(r message.Rejection) bool { return r.Size() > 0 || len(r.Headers) > 0 }

func (t *Term) rejectedRecord(r message.Rejection) kafka.Record {
	headers := slices.Concat(r.Headers, t.headers, []kafka.Header{
		{Key: message.ReasonHeader, Value: []byte(r.Reason)},
		{Key: message.DetailHeader, Value: []byte(r.Detail)},
		{Key: message.TopicHeader, Value: []byte(r.Topic)},
		{Key: message.TopicIDHeader, Value: []byte(r.TopicID)},
		kafka.NumberHeader(message.PartitionHeader, int64(t.p.client.Shard().Partition(r.Partition))),
		kafka.NumberHeader(message.OffsetHeader, r.Offset),
		kafka.NumberHeader(message.TimestampHeader, r.Time),
	})
	if r.Omitted > 0 {
		headers = append(headers, kafka.NumberHeader(message.OmittedHeader, int64(r.Omitted)))
	}
	return kafka.Record{Key: r.Key, Value: r.Value, Headers: headers}
}
