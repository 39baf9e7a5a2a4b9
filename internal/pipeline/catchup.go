package pipeline

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"go.uber.org/zap"

	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/snapshot"
)

// catchUp reads as much of the input as it takes for the first epoch not to
// tombstone vertices that live.
func (p *Pipeline) catchUp(ctx context.Context, last *message.Epoch, published bool) error {
	if last == nil && !published {
		return nil
	}
	reader, err := p.openReader(ctx, nil)
	if err != nil {
		return err
	}
	start := inputsOf(reader.Sources())
	reader.Close()
	if err := p.reachEpoch(ctx, start, last); err != nil {
		return err
	}
	// Part of the way through a compacted topic, an edge is missing if it was added again further on.
	ends, err := p.compactedEnds(ctx, start)
	if err != nil || ends == nil {
		return err
	}
	return p.ingest(ctx, ends)
}

// reachEpoch reads the input as far as the output reflects it. A store that was behind,
// such as a new one or a backup, must then hold the graph that the last epoch describes.
func (p *Pipeline) reachEpoch(ctx context.Context, start message.Inputs, last *message.Epoch) error {
	s := p.state // only this goroutine changes its sources
	if lacked := lacking(start, last); lacked != nil && lacked.TopicID != "" {
		if err := p.otherInput(last, *lacked); err != nil {
			return err
		}
	}
	target, err := p.inputFloor(ctx, start, last)
	if err != nil {
		return err
	}
	stored := s.inputs().ByTopic()
	if len(stored) > 0 && !s.unproven && start.Reached(target) {
		return nil
	}
	for _, in := range start {
		if stored[in.Topic] == nil && target.ByTopic()[in.Topic] != nil && total(in.Offsets) > 0 {
			// The store never saw what has expired.
			if err := s.with(ctx, func() error { s.unproven = true; return nil }); err != nil {
				return err
			}
		}
	}
	p.log.Info("catching up with the last epoch before publishing", zap.Any("source_offsets", target.ByTopic()))
	if err := p.ingest(ctx, target); err != nil {
		return err
	}
	ends, err := p.compactedEnds(ctx, target)
	if err != nil {
		return err
	}
	// Compaction by edge leaves the graph at target as it was, if no later record can have replaced one.
	compactedAndIdle := ends != nil && target.Reached(ends)
	var same bool
	err = s.with(ctx, func() error {
		same = last != nil && s.matches(last)
		return nil
	})
	if err != nil {
		return err
	}
	// A shard must not move from an instance that has its graph to one that has another.
	elsewhere := last != nil && !same && p.publishedElsewhere != nil && p.publishedElsewhere(ctx)
	return s.with(ctx, func() error { return p.prove(last, same, compactedAndIdle || elsewhere) })
}

// lacking returns a source of the epoch that is not among the inputs, or nil.
func lacking(inputs message.Inputs, e *message.Epoch) *message.Input {
	for _, in := range e.Inputs() {
		if _, ok := inputs.Of(in.Topic, in.TopicID); !ok {
			return &in
		}
	}
	return nil
}

// otherInput refuses to replace a clustering that was made from a source that this instance lacks.
func (p *Pipeline) otherInput(last *message.Epoch, lacked message.Input) error {
	switch {
	case last.Vertices == 0 || p.cfg.AcceptGap:
		return nil
	case len(last.SourceOffsets) > 1:
		return fmt.Errorf("epoch %d of topic %q was made from another topic than the sources: from %q, which they lack, or which was deleted since. "+
			"Give every instance the same sources, or start with --accept-gap to publish the graph without it",
			last.Epoch, p.cfg.OutputTopic, lacked.Topic)
	}
	return fmt.Errorf("epoch %d of topic %q was made from another topic than %s, or from an earlier one of that name. "+
		"Give this input its own --output-topic, or start with --accept-gap to replace what is published there",
		last.Epoch, p.cfg.OutputTopic, quoted(p.topics))
}

func quoted(topics []string) string { return `"` + strings.Join(topics, `" or "`) + `"` }

// inputFloor returns how far to read the sources before publishing: as far as the last epoch has, which
// is not at all for one that was added since. Without an epoch record, or with one of other topics, it
// is their present end.
func (p *Pipeline) inputFloor(ctx context.Context, sources message.Inputs, last *message.Epoch) (message.Inputs, error) {
	floor := message.Inputs{}
	for _, in := range sources {
		read, known := last.Inputs().Of(in.Topic, in.TopicID)
		if !known && last != nil && lacking(sources, last) == nil {
			continue
		}
		bounds, err := p.client.Bounds(ctx, in.Topic)
		if errors.Is(err, kafka.ErrNoTopic) && (in.Offsets.Reached(read) || p.cfg.AcceptGap) {
			continue
		}
		if errors.Is(err, kafka.ErrNoTopic) && len(p.topics) > 1 { // waiting for it would hold up the others for ever
			return nil, fmt.Errorf("topic %q was deleted before this instance had read it as far as epoch %d. "+
				"Restore a newer backup, or start with --accept-gap to go on without those events", in.Topic, last.Epoch)
		}
		if err != nil {
			return nil, err
		}
		in.Offsets = stableOffsets(bounds)
		for partition, offset := range read {
			if int(partition) >= len(bounds) || offset <= bounds[partition].End {
				continue // a new partition can take a moment to show
			}
			if !p.cfg.AcceptGap {
				return nil, fmt.Errorf("topic %q partition %d ends at offset %d, but epoch %d had read it up to %d: "+
					"the topic was truncated. Start with --accept-gap to go on with what it holds",
					in.Topic, p.client.Shard().Partition(partition), bounds[partition].End, last.Epoch, offset)
			}
			known = false
		}
		if known {
			in.Offsets = read
		}
		floor = append(floor, in)
	}
	return floor, nil
}

func stableOffsets(bounds []kafka.Bounds) message.Offsets {
	offsets := message.Offsets{}
	for partition, b := range bounds {
		offsets[int32(partition)] = b.Stable
	}
	return offsets
}

// compactedEnds returns where the sources end if any of them is compacted, and otherwise nil.
// Reading that one alone would put its events ahead of older ones of the others.
func (p *Pipeline) compactedEnds(ctx context.Context, sources message.Inputs) (message.Inputs, error) {
	compacted := slices.ContainsFunc(sources, func(in message.Input) bool {
		config, err := p.client.TopicConfig(ctx, in.Topic) // an account need not have the right to
		return err == nil && strings.Contains(config["cleanup.policy"], "compact")
	})
	if !compacted {
		return nil, ctx.Err()
	}
	return p.inputFloor(ctx, sources, nil)
}

// prove acts on whether the graph is the same as the one that the last epoch describes. Unless it is strict,
// a difference is accepted where nothing is known to be missing from the input.
func (p *Pipeline) prove(last *message.Epoch, same, strict bool) error {
	s := p.state
	switch {
	case same:
	case !s.unproven && (!strict || last == nil):
		if last != nil {
			p.log.Warn("the whole input gave another graph than the last epoch describes, as happens when settings changed "+
				"or events on different partitions were applied in another order: the difference will be published",
				zap.Int("edges", s.graph.Edges()), zap.Int("epoch_edges", last.Edges))
		}
	case p.cfg.AcceptGap:
		p.log.Warn("accepting a gap: vertices that only the missing input had will get tombstones")
	default:
		// The refusal must hold at the next start too, however far the input has come by then.
		s.unproven, s.dirty = true, true
		if last == nil {
			return p.missingHistory("its first records are gone, and there is no epoch record to compare with")
		}
		return p.missingHistory(fmt.Sprintf("it gives %d edges with checksum %s, where epoch %d had %d with checksum %s",
			s.graph.Edges(), checksum(s.graph), last.Epoch, last.Edges, last.Checksum))
	}
	s.unproven, s.dirty = false, true
	return s.commit()
}

func (p *Pipeline) missingHistory(evidence string) error {
	return fmt.Errorf("topic %s no longer holds the whole history behind topic %q: %s. Restore a backup into %s with "+
		"`starling restore`, or start with --accept-gap to publish the smaller graph and tombstone the rest",
		quoted(p.topics), p.cfg.OutputTopic, evidence, p.cfg.DataDir)
}

// matches expires what the epoch had, and reports whether the graph is then the one that it was made from.
func (s *state) matches(e *message.Epoch) bool {
	s.graph.ExpireTo(e.Watermark)
	inputs := s.inputs()
	for _, in := range e.Inputs() {
		offsets, known := inputs.Of(in.Topic, in.TopicID)
		offsets = maps.Clone(offsets)
		maps.DeleteFunc(offsets, func(partition int32, _ int64) bool { return int(partition) >= len(in.Offsets) })
		if !known || !maps.Equal(offsets, in.Offsets) {
			return false // the topic now starts past the epoch
		}
	}
	return checksum(s.graph) == e.Checksum
}

func checksum(g *snapshot.Graph) string { return fmt.Sprintf("%016x", g.Checksum()) }
