package subscriber

import (
	"context"
	"errors"
	"fmt"

	"go.uber.org/zap"

	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/internal/message"
)

// An outputReader folds the output topic into the graphs.
type outputReader struct {
	client *kafka.Client
	log    *zap.Logger
	name   string
}

// An outcome is a graph's next update, or why there is none: ErrNoEpoch or errSkipAhead.
type outcome struct {
	update Update
	err    error
}

// advance takes each graph to the first epoch of its queue. All share each request, so
// many shards cost little more than one. What it has read outlasts an error.
func (r *outputReader) advance(ctx context.Context, graphs []*graph) ([]outcome, error) {
	topic, bounds, err := inspect(ctx, r.client, r.name)
	if err != nil {
		return nil, err
	}
	outcomes := make([]outcome, len(graphs))
	from, to, owners := message.Offsets{}, message.Offsets{}, map[int32]*graph{}
	for i, g := range graphs {
		outcomes[i].err = r.checkReachable(g, topic, bounds)
		if outcomes[i].err != nil {
			continue
		}
		for partition, end := range g.queue[0].OutputOffsets {
			if start := max(g.position[partition], bounds[partition].Start); start < end {
				from[partition], to[partition], owners[partition] = start, end, g
			}
		}
	}
	if err := r.read(ctx, topic, from, to, owners); err != nil {
		return nil, err
	}
	for i, g := range graphs {
		if outcomes[i].err == nil {
			outcomes[i].update, outcomes[i].err = r.finish(g)
		}
	}
	return outcomes, nil
}

// checkReachable requires that reading on leads to the graph's next epoch, and starts over where that helps.
func (r *outputReader) checkReachable(g *graph, topic kafka.Topic, bounds []kafka.Bounds) error {
	epoch, known := g.queue[0], g.topicID
	g.topicID = topic.ID
	if known != "" && known != topic.ID {
		return r.startOver(g, "it was re-created")
	}
	for partition, offset := range g.position {
		switch {
		case int(partition) >= len(bounds) || offset > epoch.OutputOffsets[partition]:
			return r.startOver(g, "it lost records that were read already")
		case offset < bounds[partition].Start:
			return r.startOver(g, "it dropped records before they were read")
		}
	}
	if epoch.OutputTopicID != topic.ID {
		return fmt.Errorf("%w: %s describes another topic than the present %q", ErrNoEpoch, nameOf(epoch), r.name)
	}
	for partition, end := range epoch.OutputOffsets {
		if int(partition) >= len(bounds) || end > bounds[partition].End {
			return fmt.Errorf("%w: topic %q ends before %s does", ErrNoEpoch, r.name, nameOf(epoch))
		}
	}
	return nil
}

func (r *outputReader) startOver(g *graph, reason string) error {
	r.log.Warn("starting over at the beginning of the output topic: "+reason, zap.String("topic", r.name), zap.String("for", nameOf(g.queue[0])))
	g.startOver()
	return errSkipAhead
}

func (r *outputReader) read(ctx context.Context, topic kafka.Topic, from, to message.Offsets, owners map[int32]*graph) error {
	if len(to) == 0 {
		return nil
	}
	err := r.client.Scan(ctx, r.name, from, to, kafka.Committed, func(record kafka.Record) error {
		g := owners[record.Partition]
		g.position[record.Partition] = record.Offset + 1
		if a, ok := record.Assignment(); ok {
			g.pending[a.Vertex] = a
		}
		return nil
	})
	if err != nil {
		return err
	}
	// The topic may have been replaced during the scan.
	if now, err := r.client.Describe(ctx, r.name); err != nil {
		return err
	} else if now.ID != topic.ID {
		return errSkipAhead
	}
	for partition, end := range to {
		owners[partition].position[partition] = end
	}
	return nil
}

// finish hands the epoch over if what was read is all of it.
func (r *outputReader) finish(g *graph) (Update, error) {
	epoch := g.queue[0]
	if g.following > 0 && (epoch.Epoch != g.following || !g.sawAllOf(epoch)) {
		return Update{}, errSkipAhead
	}
	switch vertices := g.vertices(); {
	case vertices == epoch.Vertices:
		return g.handOver(epoch), nil
	case !g.afresh:
		return Update{}, r.startOver(g, "what was read does not add up to the epoch's vertices, as when tombstones expire unread")
	default:
		return Update{}, fmt.Errorf("%w: %s has %d vertices, but topic %q holds %d up to there; "+
			"if the next epoch does not mend that, delete the topic and Starling fills it again",
			ErrNoEpoch, nameOf(epoch), epoch.Vertices, r.name, vertices)
	}
}

// errSkipAhead says that an epoch cannot be had whole. Compaction keeps only what
// is latest, so the latest epoch is the one to try.
var errSkipAhead = errors.New("skip to the latest epoch")

func nameOf(e Epoch) string {
	if e.Shard == nil {
		return fmt.Sprintf("epoch %d", e.Epoch)
	}
	return fmt.Sprintf("epoch %d of shard %d", e.Epoch, *e.Shard)
}
