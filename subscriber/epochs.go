package subscriber

import (
	"context"
	"errors"
	"time"

	"go.uber.org/zap"

	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/internal/message"
)

// window is how far from the epoch topic's end the search for the latest record begins.
// It is long enough to show that a deposed leader's last record follows a higher term.
const window = 256

// pollEvery paces the looks for a topic that is missing.
const pollEvery = 200 * time.Millisecond

// An epochReader queues the records of the epoch topic that count.
type epochReader struct {
	client *kafka.Client
	log    *zap.Logger
	name   string

	topicID string
	next    int64
	stream  *kafka.Stream // reads on from next; nil until it is needed
	term    int64         // the highest so far
	queue   []Epoch
}

// skipToLatest leaves only the latest record in the queue, unless that was handed over already.
func (r *epochReader) skipToLatest(ctx context.Context) error {
	topic, bounds, err := inspect(ctx, r.client, r.name)
	if err != nil {
		return err
	}
	if r.topicID != "" && topic.ID != r.topicID || r.next > bounds[0].End {
		r.log.Warn("starting over at the end of the epoch topic: it was re-created or truncated", zap.String("topic", r.name))
		r.stop()
		r.next, r.term, r.queue = 0, 0, nil
	}
	r.topicID = topic.ID
	first, end := max(r.next, bounds[0].Start), bounds[0].Stable
	// Markers, aborted records and compaction can leave a window without a record.
	for width, from, queued := int64(window), end, len(r.queue); from > first && len(r.queue) == queued; width *= 16 {
		r.stop()
		from = max(first, end-width)
		if err := r.client.Scan(ctx, r.name, message.Offsets{0: from}, message.Offsets{0: end}, kafka.Committed, r.note); err != nil {
			return err
		}
	}
	r.next = max(first, end)
	r.queue = r.queue[max(0, len(r.queue)-1):]
	return nil
}

// await queues the records that arrive within a moment.
// It returns errSkipAhead if the topic cannot be read on from where it was left.
func (r *epochReader) await(ctx context.Context) error {
	err := r.fetch(ctx)
	if err == nil || ctx.Err() != nil {
		return err
	}
	r.stop()
	if !errors.Is(err, kafka.ErrNoTopic) && !lostPlace(err) {
		return err
	}
	select {
	case <-time.After(pollEvery):
	case <-ctx.Done():
	}
	return errSkipAhead
}

func (r *epochReader) fetch(ctx context.Context) (err error) {
	if r.stream == nil {
		r.stream, err = r.client.Follow(ctx, kafka.Span{Topic: r.name, TopicID: r.topicID, From: message.Offsets{0: r.next}})
		if err != nil {
			return err
		}
	}
	return r.stream.Fetch(ctx, r.note)
}

func (r *epochReader) stop() {
	if r.stream != nil {
		r.stream.Close()
		r.stream = nil
	}
}

func (r *epochReader) note(record kafka.Record) error {
	if e, ok := epochOf(record); ok && e.Term >= r.term { // a lower term is a deposed leader's
		r.term, r.queue, r.next = e.Term, append(r.queue, e), record.Offset+1
	}
	return nil
}

func inspect(ctx context.Context, client *kafka.Client, name string) (kafka.Topic, []kafka.Bounds, error) {
	topic, err := client.Describe(ctx, name)
	if err != nil {
		return topic, nil, err
	}
	bounds, err := client.Bounds(ctx, name)
	return topic, bounds, err
}

func lostPlace(err error) bool {
	return errors.Is(err, errSkipAhead) || errors.Is(err, kafka.ErrOutOfRange) || errors.Is(err, kafka.ErrRecreated)
}
