package pipeline

import (
	"context"
	"fmt"
	"strings"

	"go.uber.org/zap"

	"github.com/starling-graph/starling/consumer"
	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/snapshot"
)

// catchUp reads as much of the input as it takes for the first epoch not to
// tombstone vertices that live.
func (p *Pipeline) catchUp(ctx context.Context, last *message.Epoch, published bool) error {
	if last == nil && !published {
		return nil
	}
	if err := p.reachEpoch(ctx, last); err != nil {
		return err
	}
	// Part of the way through a compacted topic, an edge is missing if it was added again further on.
	ends, err := p.compactedEnds(ctx)
	if err != nil || ends == nil {
		return err
	}
	return p.ingest(ctx, ends)
}

// reachEpoch reads the input as far as the output reflects it. A store that was behind,
// such as a new one or a backup, must then hold the graph that the last epoch describes.
func (p *Pipeline) reachEpoch(ctx context.Context, last *message.Epoch) error {
	s := p.state // only this goroutine changes the position
	reader, err := consumer.Open(ctx, p.client, p.readerOptions(nil))
	if err != nil {
		return err
	}
	start := reader.Position()
	reader.Close()
	if last != nil && last.InputTopicID != start.TopicID && last.InputTopicID != "" && last.Vertices > 0 && !p.cfg.AcceptGap {
		return fmt.Errorf("epoch %d of topic %q was made from another topic than %q, or from an earlier one of that name. "+
			"Give this input its own --output-topic, or start with --accept-gap to replace what is published there",
			last.Epoch, p.cfg.OutputTopic, p.cfg.InputTopic)
	}

	target, err := p.inputFloor(ctx, start.TopicID, last)
	if err != nil {
		return err
	}
	if s.position.Topic != "" && !s.position.Unproven && start.Offsets.Reached(target) {
		return nil
	}
	if s.position.Topic == "" {
		unproven := total(start.Offsets) > 0 // a new store never saw what has expired
		if err := s.with(ctx, func() error { s.position.Unproven = unproven; return nil }); err != nil {
			return err
		}
	}
	p.log.Info("catching up with the last epoch before publishing", zap.Any("input_offsets", target))
	if err := p.ingest(ctx, target); err != nil {
		return err
	}
	ends, err := p.compactedEnds(ctx)
	if err != nil {
		return err
	}
	// Compaction by edge leaves the graph at target as it was, if no later record can have replaced one.
	compactedAndIdle := ends != nil && target.Reached(ends)
	return s.with(ctx, func() error { return p.prove(last, compactedAndIdle) })
}

// inputFloor returns how far to read the input before publishing. Without an epoch
// record to say so, or with one of another input topic, that is its present end.
func (p *Pipeline) inputFloor(ctx context.Context, topicID string, last *message.Epoch) (message.Offsets, error) {
	bounds, err := p.client.Bounds(ctx, p.cfg.InputTopic)
	if err != nil {
		return nil, err
	}
	ends := message.Offsets{}
	for partition, b := range bounds {
		ends[int32(partition)] = b.Stable
	}
	if last == nil || last.InputTopicID != topicID {
		return ends, nil
	}
	for partition, offset := range last.InputOffsets {
		if int(partition) >= len(bounds) || offset <= bounds[partition].End {
			continue // a new partition can take a moment to show
		}
		if p.cfg.AcceptGap {
			return ends, nil
		}
		return nil, fmt.Errorf("topic %q partition %d ends at offset %d, but epoch %d had read it up to %d: "+
			"the topic was truncated. Start with --accept-gap to go on with what it holds",
			p.cfg.InputTopic, partition, bounds[partition].End, last.Epoch, offset)
	}
	return last.InputOffsets, nil
}

// compactedEnds returns where the input ends if it is compacted, and otherwise nil.
func (p *Pipeline) compactedEnds(ctx context.Context) (message.Offsets, error) {
	config, err := p.client.TopicConfig(ctx, p.cfg.InputTopic)
	if err != nil || !strings.Contains(config["cleanup.policy"], "compact") {
		return nil, ctx.Err() // an account need not have the right to read the topic's settings
	}
	return p.inputFloor(ctx, "", nil)
}

// prove compares the graph with the one that the last epoch describes.
func (p *Pipeline) prove(last *message.Epoch, compactedAndIdle bool) error {
	s := p.state
	same := false
	if last != nil {
		s.graph.ExpireTo(last.Watermark)
		same = s.describedBy(last)
	}
	switch {
	case same:
	case !s.position.Unproven && (!compactedAndIdle || last == nil):
		if last != nil {
			p.log.Warn("the whole input gave another graph than the last epoch describes, as happens when settings changed "+
				"or events on different partitions were applied in another order: the difference will be published",
				zap.Int("edges", s.graph.Edges()), zap.Int("epoch_edges", last.Edges))
		}
	case p.cfg.AcceptGap:
		p.log.Warn("accepting a gap: vertices that only the missing input had will get tombstones")
	default:
		// The refusal must hold at the next start too, however far the input has come by then.
		s.position.Unproven, s.dirty = true, true
		if last == nil {
			return p.missingHistory("its first records are gone, and there is no epoch record to compare with")
		}
		return p.missingHistory(fmt.Sprintf("it gives %d edges with checksum %s, where epoch %d had %d with checksum %s",
			s.graph.Edges(), checksum(s.graph), last.Epoch, last.Edges, last.Checksum))
	}
	s.position.Unproven, s.dirty = false, true
	return s.commit()
}

func (p *Pipeline) missingHistory(evidence string) error {
	return fmt.Errorf("topic %q no longer holds the whole history behind topic %q: %s. Restore a backup into %s with "+
		"`starling restore`, or start with --accept-gap to publish the smaller graph and tombstone the rest",
		p.cfg.InputTopic, p.cfg.OutputTopic, evidence, p.cfg.DataDir)
}

// describedBy reports whether the graph is the one that an epoch was made from.
func (s *state) describedBy(e *message.Epoch) bool {
	for partition, offset := range e.InputOffsets {
		if s.position.Offsets[partition] != offset {
			return false // the topic now starts past the epoch
		}
	}
	return s.position.TopicID == e.InputTopicID && checksum(s.graph) == e.Checksum
}

func checksum(g *snapshot.Graph) string { return fmt.Sprintf("%016x", g.Checksum()) }
