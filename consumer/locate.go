package consumer

import (
	"context"
	"errors"
	"fmt"

	"go.uber.org/zap"

	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/internal/message"
)

// A gapError is a refusal that AcceptGap overrides.
type gapError struct{ cause, remedy string }

func (e *gapError) Error() string { return e.cause + ". " + e.remedy }
func (e *gapError) Unwrap() error { return ErrGap }

// gap returns the refusal, or notes the gap and returns nil if gaps are accepted.
func (p *worker) gap(cause, remedy string) error {
	if !p.opts.AcceptGap {
		return &gapError{cause, remedy}
	}
	p.opts.Logger.Warn("going on past a gap in the input, as --accept-gap allows", zap.String("gap", cause))
	return nil
}

// locate checks the position against the topic as it is now, and gives it every partition.
func (p *worker) locate(ctx context.Context) error {
	topic, bounds, err := p.survey(ctx)
	if err != nil {
		return err
	}
	from, err := p.inherit(topic)
	if err != nil {
		return err
	}
	offsets, epochs := make(message.Offsets, len(bounds)), map[int32]int32{}
	for i, b := range bounds {
		partition := int32(i)
		offset := from[partition] // a partition added since begins at 0
		if len(from) == 0 {
			offset = b.Start
		}
		if offsets[partition], err = p.within(partition, offset, b); err != nil {
			return err
		}
		if epoch, known := p.position.LeaderEpochs[partition]; known && len(from) > 0 && offsets[partition] == offset {
			epochs[partition] = epoch
		}
	}
	p.position, p.bounds = Position{Topic: topic.Name, TopicID: topic.ID, Offsets: offsets, LeaderEpochs: epochs}, bounds
	return p.checkUntil()
}

// relocate answers a failure of the stream. It returns nil if reading can go on.
func (p *worker) relocate(ctx context.Context, failure error) error {
	if d, ok := errors.AsType[*kafka.DivergedError](failure); ok && d.At < p.position.Offsets[d.Partition] {
		if err := p.truncated(d.Partition, d.At, p.position.Offsets[d.Partition]); err != nil {
			return err
		}
		p.position.Offsets[d.Partition] = d.At
		delete(p.position.LeaderEpochs, d.Partition)
	}
	if errors.Is(failure, kafka.ErrNoTopic) || errors.Is(failure, kafka.ErrRecreated) || errors.Is(failure, kafka.ErrOutOfRange) {
		return p.locate(ctx)
	}
	return failure
}

func (p *worker) survey(ctx context.Context) (kafka.Topic, []kafka.Bounds, error) {
	for {
		topic, err := p.client.AwaitTopic(ctx, p.opts.Topic)
		if err != nil {
			return topic, nil, err
		}
		bounds, err := p.client.Bounds(ctx, p.opts.Topic)
		if !errors.Is(err, kafka.ErrNoTopic) {
			topic.Partitions = len(bounds)
			return topic, bounds, err
		}
	}
}

// inherit returns the position's offsets if they belong to this topic, and otherwise none.
func (p *worker) inherit(topic kafka.Topic) (message.Offsets, error) {
	from := p.position
	if from.Topic != "" && from.Topic != topic.Name {
		return nil, p.gap(fmt.Sprintf("the store holds the events of topic %q, not of %q", from.Topic, topic.Name),
			"Correct --input-topic, use another --data-dir, or start with --accept-gap to add this topic's events to the stored graph")
	}
	recreated := from.TopicID != topic.ID && from.TopicID != "" && topic.ID != ""
	begun := false
	for partition, offset := range from.Offsets {
		recreated = recreated || int(partition) >= topic.Partitions // no topic loses partitions
		begun = begun || offset > 0
	}
	switch {
	case !recreated:
		return from.Offsets, nil
	case !begun:
		return nil, nil
	}
	return nil, p.gap(fmt.Sprintf("topic %q is not the one that the store has read: it was deleted and created again, or these brokers are another cluster", topic.Name),
		"Check --brokers, move starling.db out of the data folder to build the graph from the new topic, or start with --accept-gap to add its events to the stored graph")
}

// within returns the offset, or past an accepted gap the nearest that the partition holds.
func (p *worker) within(partition int32, offset int64, b kafka.Bounds) (int64, error) {
	switch {
	case offset < b.Start:
		return b.Start, p.gap(fmt.Sprintf("topic %q partition %d now starts at offset %d, but the store stops at %d: up to %d events expired unread",
			p.opts.Topic, partition, b.Start, offset, b.Start-offset),
			"Restore a newer backup, or start with --accept-gap to go on without them")
	case offset > b.End:
		return b.End, p.truncated(partition, b.End, offset)
	}
	return offset, nil
}

func (p *worker) truncated(partition int32, end, read int64) error {
	return p.gap(fmt.Sprintf("topic %q partition %d was truncated at offset %d, after it had been read up to %d", p.opts.Topic, partition, end, read),
		"Restore an older backup, or start with --accept-gap to keep the lost events in the graph and go on")
}

// checkUntil makes sure that the reader can get to its end.
func (p *worker) checkUntil() error {
	for partition, until := range p.opts.Until {
		var end int64
		if partition >= 0 && int(partition) < len(p.bounds) {
			end = p.bounds[partition].End
		}
		if until > end {
			if err := p.truncated(partition, end, until); err != nil {
				return err
			}
			p.opts.Until[partition] = end
		}
	}
	return nil
}
