package publisher

import (
	"context"
	"fmt"
	"strconv"
	"time"

	"go.uber.org/zap"
	"golang.org/x/sync/errgroup"

	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/internal/message"
)

const (
	day = 24 * time.Hour
	// A subscriber may lag by compactionLag and still see every epoch whole.
	compactionLag = time.Hour
	// A subscriber or a cache may lag by tombstoneLife and still see every vertex leave.
	tombstoneLife = 7 * day
	logRetention  = 30 * day
)

func millis(d time.Duration) string { return strconv.FormatInt(d.Milliseconds(), 10) }

// ensureTopics creates the topics that are missing, and notes which ones are there.
func (p *Publisher) ensureTopics(ctx context.Context) error {
	compacted := map[string]string{
		"cleanup.policy":        "compact",
		"min.compaction.lag.ms": millis(compactionLag),
		"delete.retention.ms":   millis(tombstoneLife),
		"segment.ms":            millis(day), // the newest segment is never compacted
	}
	expiring := map[string]string{
		"cleanup.policy":    "delete",
		"retention.ms":      millis(logRetention),
		"max.message.bytes": strconv.Itoa(2 << 20), // room for the largest input message and its reason
	}
	output, epochs := p.output, p.epochs
	tasks, creating := errgroup.WithContext(ctx)
	for _, t := range []struct {
		topic      *kafka.Topic
		partitions int
		config     map[string]string
	}{
		{&p.output, p.opts.Partitions, compacted},
		{&p.epochs, 1, compacted},
		{&p.history, 1, expiring},
		{&p.rejected, 1, expiring},
	} {
		if t.topic == &p.rejected && p.level > 0 {
			continue
		}
		tasks.Go(func() error {
			topic, err := p.client.Ensure(creating, kafka.TopicSpec{
				Name: t.topic.Name, Partitions: t.partitions, ReplicationFactor: p.opts.ReplicationFactor, Config: t.config,
			})
			if err == nil {
				*t.topic = topic
			}
			return err
		})
	}
	if err := tasks.Wait(); err != nil {
		return err
	}
	if p.epochs.ID != epochs.ID {
		p.epochsRead = 0
	}
	if p.output != output {
		return p.inspectTopics(ctx)
	}
	return nil
}

func (p *Publisher) topicNames() []string {
	names := []string{p.rejected.Name}
	for _, level := range p.levels {
		names = append(names, level.output.Name, level.epochs.Name, level.history.Name)
	}
	return names
}

// inspectTopics warns of topics, made by someone else, that will lose what they must keep.
func (p *Publisher) inspectTopics(ctx context.Context) error {
	p.tombstoneLife = day // Kafka's default
	for _, topic := range []string{p.output.Name, p.epochs.Name} {
		config, err := p.client.TopicConfig(ctx, topic)
		if err != nil {
			if ctx.Err() != nil {
				return err
			}
			p.log.Warn("cannot tell whether the topic is compacted", zap.String("topic", topic), zap.Error(err))
			continue
		}
		if policy := config["cleanup.policy"]; policy != "compact" {
			p.log.Warn("the topic is not compacted, or not only, so retention can delete records that still hold: set cleanup.policy=compact",
				zap.String("topic", topic), zap.String("cleanup.policy", policy))
		}
		if ms, err := strconv.ParseInt(config["delete.retention.ms"], 10, 64); err == nil && topic == p.output.Name {
			p.tombstoneLife = time.Duration(min(ms, (365*day).Milliseconds())) * time.Millisecond
		}
	}
	return nil
}

// checkTopics fails if a topic that holds state is no longer the one that was read.
func (p *Publisher) checkTopics(ctx context.Context) error {
	for _, known := range []*kafka.Topic{&p.output, &p.epochs} {
		topic, err := p.client.Describe(ctx, known.Name)
		if err != nil {
			return err
		}
		if topic.ID != known.ID {
			return fmt.Errorf("%w: topic %q was re-created", ErrInterrupted, known.Name)
		}
		known.Partitions = topic.Partitions
	}
	p.warnOfNewPartitions()
	return nil
}

// warnOfNewPartitions explains why they stay empty: a vertex that moved to another
// partition would leave its old cluster behind, in no order with its new one.
func (p *Publisher) warnOfNewPartitions() {
	inUse := len(p.mirror.offsets)
	if inUse == 0 || p.output.Partitions <= max(inUse, p.warnedPartitions) {
		return
	}
	p.warnedPartitions = p.output.Partitions
	p.log.Warn("the output topic gained partitions, which stay unused so that each vertex's records keep their order; "+
		"to use them, re-create the topic and it is filled again",
		zap.String("topic", p.output.Name), zap.Int("partitions", p.output.Partitions), zap.Int("in_use", inUse))
}

// An extent says how far to read a topic.
type extent bool

const (
	toStable extent = false // up to the first open transaction
	toEnd    extent = true  // all of it, once open transactions have ended
)

func (e extent) of(b kafka.Bounds) int64 {
	if e == toEnd {
		return b.End
	}
	return b.Stable
}

// scanLog visits the committed records of a topic with one partition, and returns where
// it stopped. A negative from counts back from there. An offset that the topic does not
// hold belongs to an earlier topic of this name, or expired, and stands for the start.
func (p *Publisher) scanLog(ctx context.Context, topic kafka.Topic, from int64, to extent, visit func(kafka.Record)) (int64, error) {
	bounds, err := p.client.Bounds(ctx, topic.Name)
	if err != nil {
		return 0, err
	}
	end := to.of(bounds[0])
	if from < 0 {
		from += end
	}
	if from < bounds[0].Start || from > bounds[0].End {
		from = bounds[0].Start
	}
	if from >= end {
		return from, nil
	}
	return end, p.client.Scan(ctx, topic.Name, message.Offsets{0: from}, message.Offsets{0: end}, kafka.Committed,
		func(r kafka.Record) error {
			visit(r)
			return nil
		})
}
