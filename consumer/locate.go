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
func (s *source) gap(cause, remedy string) error {
	if !s.opts.AcceptGap {
		return &gapError{cause, remedy}
	}
	s.opts.Logger.Warn("going on past a gap in the input, as --accept-gap allows", zap.String("gap", cause))
	return nil
}

// locate checks the position against the topic as it is now, and gives it every partition.
// A topic that does not exist leaves the source missing.
func (s *source) locate(ctx context.Context) error {
	s.bounds = nil
	topic, bounds, err := s.describe(ctx)
	if errors.Is(err, kafka.ErrNoTopic) {
		if !s.awaited {
			s.opts.Logger.Info("waiting for the topic to be created", zap.String("topic", s.opts.Topic))
		}
		s.awaited = true
		return nil
	}
	if err != nil {
		return err
	}
	from, err := s.inherit(topic)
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
		if offsets[partition], err = s.within(partition, offset, b); err != nil {
			return err
		}
		if epoch, known := s.position.LeaderEpochs[partition]; known && len(from) > 0 && offsets[partition] == offset {
			epochs[partition] = epoch
		}
	}
	s.position, s.bounds = Position{Topic: topic.Name, TopicID: topic.ID, Offsets: offsets, LeaderEpochs: epochs}, bounds
	s.awaited = false
	return s.checkUntil()
}

// relocate answers a failure of the stream. It returns nil if reading can go on.
func (s *source) relocate(ctx context.Context, failure error) error {
	s.close()
	if d, ok := errors.AsType[*kafka.DivergedError](failure); ok && d.At < s.position.Offsets[d.Partition] {
		if err := s.truncated(d.Partition, d.At, s.position.Offsets[d.Partition]); err != nil {
			return err
		}
		s.position.Offsets[d.Partition] = d.At
		delete(s.position.LeaderEpochs, d.Partition)
	}
	if errors.Is(failure, kafka.ErrNoTopic) || errors.Is(failure, kafka.ErrRecreated) || errors.Is(failure, kafka.ErrOutOfRange) {
		return s.locate(ctx)
	}
	return failure
}

func (s *source) describe(ctx context.Context) (kafka.Topic, []kafka.Bounds, error) {
	topic, err := s.client.Describe(ctx, s.opts.Topic)
	if err != nil {
		return topic, nil, err
	}
	bounds, err := s.client.Bounds(ctx, s.opts.Topic)
	topic.Partitions = len(bounds)
	return topic, bounds, err
}

// inherit returns the position's offsets if they belong to this topic, and otherwise none.
func (s *source) inherit(topic kafka.Topic) (message.Offsets, error) {
	from := s.position
	if from.Topic != "" && from.Topic != topic.Name {
		return nil, s.gap(fmt.Sprintf("the store holds the events of topic %q, not of %q", from.Topic, topic.Name),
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
	return nil, s.gap(fmt.Sprintf("topic %q is not the one that the store has read: it was deleted and created again, or these brokers are another cluster", topic.Name),
		"Check --brokers, move starling.db out of the data folder to build the graph from the new topic, or start with --accept-gap to add its events to the stored graph")
}

// within returns the offset, or past an accepted gap the nearest that the partition holds.
func (s *source) within(partition int32, offset int64, b kafka.Bounds) (int64, error) {
	switch {
	case offset < b.Start:
		return b.Start, s.gap(fmt.Sprintf("topic %q partition %d now starts at offset %d, but the store stops at %d: up to %d events expired unread",
			s.opts.Topic, s.client.Shard().Partition(partition), b.Start, offset, b.Start-offset),
			"Restore a newer backup, or start with --accept-gap to go on without them")
	case offset > b.End:
		return b.End, s.truncated(partition, b.End, offset)
	}
	return offset, nil
}

func (s *source) truncated(partition int32, end, read int64) error {
	return s.gap(fmt.Sprintf("topic %q partition %d was truncated at offset %d, after it had been read up to %d", s.opts.Topic, s.client.Shard().Partition(partition), end, read),
		"Restore an older backup, or start with --accept-gap to keep the lost events in the graph and go on")
}

// checkUntil makes sure that the reader can get to its end.
func (s *source) checkUntil() error {
	for partition, until := range s.opts.Until {
		var end int64
		if partition >= 0 && int(partition) < len(s.bounds) {
			end = s.bounds[partition].End
		}
		if until > end {
			if err := s.truncated(partition, end, until); err != nil {
				return err
			}
			s.opts.Until[partition] = end
		}
	}
	return nil
}
