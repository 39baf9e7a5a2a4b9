package publisher

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/internal/message"
)

// outboxChunk bounds the bytes of rejected messages that are in memory at once.
const outboxChunk = 4 << 20

// A rejectionLog knows what the rejected topic holds. Rejections are written in the order
// of their input partition, so one offset for each partition says which are there.
type rejectionLog struct {
	through map[string]message.Offsets // by the input topic's id
	end     int64
	// settled is an offset after which lies every rejection that the last epoch record does not cover.
	settled int64
}

func (l *rejectionLog) holds(r message.Rejection) bool {
	return r.Offset < l.through[r.TopicID][r.Partition]
}

func (l *rejectionLog) advance(topicID string, partition int32, next int64) {
	if l.through[topicID] == nil {
		l.through[topicID] = message.Offsets{}
	}
	l.through[topicID][partition] = max(l.through[topicID][partition], next)
}

// rewind forgets the offsets that a truncated input will use again. Nothing else
// puts an epoch behind the last one.
func (l *rejectionLog) rewind(last *message.Epoch, e message.Epoch) {
	if last == nil || last.InputTopicID != e.InputTopicID {
		return
	}
	for partition, offset := range e.InputOffsets {
		if offset < last.InputOffsets[partition] {
			delete(l.through[e.InputTopicID], partition)
			l.advance(e.InputTopicID, partition, offset)
		}
	}
}

// offsetFor returns where a successor that has read e must look for later rejections.
// That is the topic's end, unless a predecessor had read further than e has.
func (l *rejectionLog) offsetFor(e message.Epoch) int64 {
	if e.InputOffsets.Reached(l.through[e.InputTopicID]) {
		l.settled = l.end
	}
	return l.settled
}

func (t *Term) readRejections(ctx context.Context) (err error) {
	l := &t.rejections
	l.through = map[string]message.Offsets{}
	if last := t.p.last; last != nil {
		l.settled = last.RejectedOffset
		for partition, offset := range last.InputOffsets {
			l.advance(last.InputTopicID, partition, offset)
		}
	}
	l.end, err = t.p.scanLog(ctx, t.p.rejected, l.settled, toEnd, func(r kafka.Record) {
		if headerOf(r, message.TermHeader) != "" {
			l.advance(headerOf(r, message.TopicIDHeader), int32(numberIn(r, message.PartitionHeader)), numberIn(r, message.OffsetHeader)+1)
		}
	})
	return err
}

// takeOutbox hands over, in chunks, the rejections that came before epoch e,
// and drops each chunk that was handled.
func (p *Publisher) takeOutbox(e message.Epoch, handle func([]message.Rejection) error) error {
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
			if r.TopicID == e.InputTopicID && r.Offset >= e.InputOffsets[r.Partition] {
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
// Those of another input topic are among them, if that topic came before the record's.
func (p *Publisher) pruneOutbox() error {
	if p.last == nil {
		return nil
	}
	errOtherTopic := errors.New("the store has gone on to a later topic")
	err := p.takeOutbox(*p.last, func(due []message.Rejection) error {
		if p.opts.InputTopicID() != p.last.InputTopicID &&
			slices.ContainsFunc(due, func(r message.Rejection) bool { return r.TopicID != p.last.InputTopicID }) {
			return errOtherTopic
		}
		return nil
	})
	if errors.Is(err, errOtherTopic) {
		return nil
	}
	return err
}

// drainOutbox publishes the rejections that came before epoch e and that the topic lacks.
func (t *Term) drainOutbox(ctx context.Context, e message.Epoch) error {
	t.rejections.rewind(t.p.last, e)
	return t.p.takeOutbox(e, func(due []message.Rejection) error {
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
		t.rejections.advance(r.TopicID, r.Partition, r.Offset+1)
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
		numberHeader(message.PartitionHeader, int64(r.Partition)),
		numberHeader(message.OffsetHeader, r.Offset),
		numberHeader(message.TimestampHeader, r.Time),
	})
	if r.Omitted > 0 {
		headers = append(headers, numberHeader(message.OmittedHeader, int64(r.Omitted)))
	}
	return kafka.Record{Key: r.Key, Value: r.Value, Headers: headers}
}
