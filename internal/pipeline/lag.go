package pipeline

import (
	"context"
	"time"

	"github.com/starling-graph/starling/consumer"
	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/internal/message"
)

// stallAfter is how long ingestion may be silent before the lag is measured without it.
const stallAfter = 2 * time.Second

// A lag counts the unread offsets of each source that exists, by topic and partition.
type lag map[string]message.Offsets

func (l lag) total() (sum int64) {
	for _, offsets := range l {
		sum += total(offsets)
	}
	return sum
}

func total(offsets message.Offsets) (sum int64) {
	for _, n := range offsets {
		sum += n
	}
	return sum
}

func (p *Pipeline) lagOf(sources []consumer.Progress) lag {
	l := lag{}
	for i, source := range sources {
		if source.Lag != nil {
			l[p.topics[i]] = source.Lag
		}
	}
	return l
}

// shown returns a lag with the partitions' real numbers.
func (p *Pipeline) shown(l lag) lag {
	shown := make(lag, len(l))
	for topic, offsets := range l {
		shown[topic] = offsets.Renumbered(p.client.Shard().Number)
	}
	return shown
}

func (p *Pipeline) showLag(l lag) {
	l = p.shown(l)
	p.metrics.Lag(l[p.topics[0]], l)
}

// watchLag keeps the lag true while no batch brings it, as while a schema registry is down:
// that is when an operator most needs it.
func (p *Pipeline) watchLag(ctx context.Context) error {
	for {
		before := p.status.get()
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-kafka.Tick(stallAfter):
		}
		if before.lag == nil || p.status.get().batches != before.batches {
			continue
		}
		l := lag{}
		for _, in := range before.inputs {
			bounds, err := p.client.Bounds(ctx, in.Topic)
			if err != nil {
				continue // ingestion meets the same fault, and reports it
			}
			l[in.Topic] = stableOffsets(bounds)
			for partition, end := range l[in.Topic] {
				l[in.Topic][partition] = max(0, end-in.Offsets[partition])
			}
		}
		p.status.update(func(now *progress) {
			if now.batches == before.batches {
				now.lag = l
				p.showLag(l)
			}
		})
	}
}
