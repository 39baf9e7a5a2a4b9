package consumer

import (
	"context"

	"github.com/starling-graph/starling/internal/format"
	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/internal/message"
)

// A source is one topic that a Reader reads.
type source struct {
	client  *kafka.Client
	opts    Options
	decoder *format.Decoder

	position Position        // after the batch that is being filled
	sent     message.Offsets // of the last batch
	bounds   []kafka.Bounds  // when the position was last checked; nil while the topic is missing
	awaited  bool            // the log says that it is missing

	stream     *kafka.Stream
	disconnect context.CancelFunc
}

// A streamError is a failure of one source's stream, which a new look at its topic may answer.
type streamError struct {
	source *source
	err    error
}

func (e *streamError) Error() string { return e.err.Error() }

func (s *source) missing() bool   { return s.bounds == nil }
func (s *source) connected() bool { return s.stream != nil }

// unfinished reports whether the source has yet to reach Options.Until, if there is one.
func (s *source) unfinished() bool {
	return s.opts.Until == nil || !s.position.Offsets.Reached(s.opts.Until)
}

// connect starts to fetch from the position, and signals each answer on arrived.
func (s *source) connect(ctx context.Context, arrived chan<- struct{}) error {
	stream, err := s.client.Follow(ctx, kafka.Span{
		Topic: s.position.Topic, TopicID: s.position.TopicID,
		From: s.position.Offsets, LeaderEpochs: s.position.LeaderEpochs, Until: s.opts.Until,
	})
	if err != nil {
		return err
	}
	s.stream = stream
	ctx, s.disconnect = context.WithCancel(ctx)
	go func() {
		for await(ctx, stream.Arrived()) == nil {
			select {
			case arrived <- struct{}{}:
			default:
			}
		}
	}()
	return nil
}

func (s *source) close() {
	if s.connected() {
		s.disconnect()
		s.stream.Close()
		s.stream = nil
	}
}

func (s *source) cursors() []*kafka.Cursor {
	if !s.connected() {
		return nil
	}
	return s.stream.Cursors()
}

// notePosition brings the position up to the cursors.
func (s *source) notePosition() {
	for _, c := range s.cursors() {
		s.position.Offsets[c.Partition()] = c.Offset()
		if epoch, known := c.LeaderEpoch(); known {
			s.position.LeaderEpochs[c.Partition()] = epoch
		} else {
			delete(s.position.LeaderEpochs, c.Partition())
		}
		if int(c.Partition()) == len(s.bounds) {
			s.bounds = append(s.bounds, kafka.Bounds{})
		}
		if !c.Heard().IsZero() {
			s.bounds[c.Partition()].Stable = c.Stable()
		}
	}
}

func (s *source) progress() Progress {
	p := Progress{Position: s.position.clone()}
	if s.missing() {
		return p
	}
	p.Lag = make(message.Offsets, len(s.bounds))
	for partition, offset := range p.Position.Offsets {
		p.Lag[partition] = max(0, s.bounds[partition].Stable-offset)
	}
	return p
}
