package subscriber

import (
	"context"
	"errors"
	"time"

	"go.uber.org/zap"

	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/internal/message"
)

// window is how far from a partition's end the search for the latest record begins.
// It is long enough to show that a deposed leader's last record follows a higher term.
const window = 256

// pollEvery paces the looks for a topic that is missing.
const pollEvery = 200 * time.Millisecond

// An epochReader gives each graph the records of the epoch topic that count.
type epochReader struct {
	client *kafka.Client
	log    *zap.Logger
	name   string

	topicID string
	graphs  []*graph      // by partition; without shards, only the first gets records
	placed  bool          // each graph's next is a place to read on from
	stream  *kafka.Stream // reads on from there; nil until it is needed
}

// skipToLatest gives the latest record to each graph that is not in step, unless that was handed over already.
func (r *epochReader) skipToLatest(ctx context.Context) error {
	topic, bounds, err := inspect(ctx, r.client, r.name)
	if err != nil {
		return err
	}
	recreated := r.topicID != "" && topic.ID != r.topicID
	r.topicID = topic.ID
	r.graph(int32(len(bounds) - 1))
	searching, startedOver := message.Offsets{}, false
	for partition, g := range r.graphs {
		if recreated || partition < len(bounds) && g.next > bounds[partition].End {
			r.stop()
			g.next, g.term, g.queue, g.following, startedOver = 0, 0, nil, 0, true
		}
		if g.following == 0 && partition < len(bounds) {
			searching[int32(partition)] = max(g.next, bounds[partition].Start)
		}
	}
	if startedOver {
		r.log.Warn("starting over at the end of the epoch topic: it was re-created or truncated", zap.String("topic", r.name))
	}
	if err := r.search(ctx, searching, bounds); err != nil {
		return err
	}
	r.placed = true
	return nil
}

// search looks back from the end of each partition in firsts, as far as that offset at most.
// Markers, aborted records and compaction can leave a window without a record.
func (r *epochReader) search(ctx context.Context, firsts message.Offsets, bounds []kafka.Bounds) error {
	for width := int64(window); len(firsts) > 0; width *= 16 {
		from, to := message.Offsets{}, message.Offsets{}
		for partition, first := range firsts {
			to[partition] = max(first, bounds[partition].Stable)
			from[partition] = max(first, to[partition]-width)
		}
		if !from.Reached(to) {
			r.stop()
		}
		if err := r.client.Scan(ctx, r.name, from, to, kafka.Committed, r.note); err != nil {
			return err
		}
		for partition, first := range firsts {
			if g := r.graphs[partition]; g.next > first || from[partition] == first {
				g.next = to[partition]
				delete(firsts, partition)
			}
		}
	}
	return nil
}

// await queues the records that arrive within a moment.
func (r *epochReader) await(ctx context.Context) error {
	err := r.fetch(ctx)
	if err == nil || ctx.Err() != nil {
		return err
	}
	r.stop()
	if !errors.Is(err, kafka.ErrNoTopic) && !lostPlace(err) {
		return err
	}
	r.placed = false
	for _, g := range r.graphs {
		g.skipAhead()
	}
	select {
	case <-time.After(pollEvery):
	case <-ctx.Done():
	}
	return nil
}

func (r *epochReader) fetch(ctx context.Context) (err error) {
	if !r.placed {
		return errSkipAhead
	}
	if r.stream == nil {
		from := message.Offsets{}
		for partition, g := range r.graphs {
			from[int32(partition)] = g.next
		}
		if r.stream, err = r.client.Follow(ctx, kafka.Span{Topic: r.name, TopicID: r.topicID, From: from}); err != nil {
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

// graph returns a partition's, and makes those that are missing up to there.
func (r *epochReader) graph(partition int32) *graph {
	for len(r.graphs) <= int(partition) {
		r.graphs = append(r.graphs, newGraph())
	}
	return r.graphs[partition]
}

func (r *epochReader) note(record kafka.Record) error {
	g := r.graph(record.Partition)
	e, ok := epochOf(record)
	if !ok || e.Term < g.term { // a lower term is a deposed leader's
		return nil
	}
	if g.following == 0 {
		g.queue = nil
	}
	g.term, g.queue, g.next = e.Term, append(g.queue, e), record.Offset+1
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
