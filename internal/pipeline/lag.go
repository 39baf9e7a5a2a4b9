package pipeline

import (
	"context"
	"time"

	"github.com/starling-graph/starling/internal/message"
)

// stallAfter is how long ingestion may be silent before the lag is measured without it.
const stallAfter = 2 * time.Second

// watchLag keeps the lag true while no batch brings it, as during a long epoch:
// that is when an operator most needs it.
func (p *Pipeline) watchLag(ctx context.Context) error {
	for {
		before := p.status.get()
		if err := sleep(ctx, stallAfter); err != nil {
			return err
		}
		if before.lag == nil || p.status.get().batches != before.batches {
			continue
		}
		bounds, err := p.client.Bounds(ctx, p.cfg.InputTopic)
		if err != nil {
			continue // ingestion meets the same fault, and reports it
		}
		lag := message.Offsets{}
		for partition, b := range bounds {
			lag[int32(partition)] = max(0, b.Stable-before.position.Offsets[int32(partition)])
		}
		p.status.update(func(now *progress) {
			if now.batches == before.batches {
				now.lag = lag
				p.metrics.Lag(lag)
			}
		})
	}
}

func total(lag message.Offsets) (sum int64) {
	for _, n := range lag {
		sum += n
	}
	return sum
}
