package pipeline

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/publisher"
)

// awaitPredecessor waits until this instance has read as far as the last epoch. It looks
// again every so often, since the input may be replaced or truncated meanwhile.
func (p *Pipeline) awaitPredecessor(ctx context.Context, last *message.Epoch) error {
	p.status.update(func(now *progress) { now.behind = true })
	defer p.status.update(func(now *progress) { now.behind = false })
	for last != nil {
		sources, err := p.withSourcesOf(ctx, last)
		if err != nil {
			return err
		}
		floor, err := p.inputFloor(ctx, sources, last)
		if errors.Is(err, kafka.ErrNoTopic) {
			return fmt.Errorf("%w: %w", publisher.ErrInterrupted, err)
		} else if err != nil {
			return err
		}
		patience, cancel := context.WithTimeout(ctx, backlogStep)
		err = p.awaitProgress(patience, func(now progress) bool { return now.inputs.Reached(floor) })
		cancel()
		if !errors.Is(err, context.DeadlineExceeded) || ctx.Err() != nil {
			return err
		}
	}
	return nil
}

// withSourcesOf returns the sources that ingestion has found, and those of the epoch that it has yet to find.
// It refuses an epoch with a source that it never will.
func (p *Pipeline) withSourcesOf(ctx context.Context, last *message.Epoch) (message.Inputs, error) {
	sources := slices.Clone(p.status.get().inputs)
	if len(p.topics) == 1 && len(last.SourceOffsets) <= 1 {
		return sources, nil // the consumer notices if its one topic is replaced
	}
	for _, in := range last.Inputs() {
		if _, found := sources.Of(in.Topic, in.TopicID); found {
			continue
		}
		if slices.Contains(p.topics, in.Topic) {
			topic, err := p.client.Describe(ctx, in.Topic)
			if err != nil && !errors.Is(err, kafka.ErrNoTopic) {
				return nil, err
			}
			if err == nil && topic.ID == in.TopicID {
				sources = append(sources, message.Input{Topic: in.Topic, TopicID: in.TopicID})
				continue
			}
		}
		if err := p.otherInput(last, in); err != nil {
			return nil, err
		}
	}
	return sources, nil
}
