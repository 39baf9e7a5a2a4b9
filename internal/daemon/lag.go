package daemon

import (
	"context"
	"time"

	"github.com/starling-graph/starling/internal/message"
)

// stallAfter is how long ingestion may be silent before the lag is measured without it.
const stallAfter = 2 * time.Second

// watchLag keeps the lag true while no batch brings it, as during a long epoch:
// that is when an operator most needs it.
func (d *daemon) watchLag(ctx context.Context) error {
	for {
		before := d.status.get()
		if err := sleep(ctx, stallAfter); err != nil {
			return err
		}
		if before.lag == nil || d.status.get().batches != before.batches {
			continue
		}
		bounds, err := d.client.Bounds(ctx, d.cfg.InputTopic)
		if err != nil {
			continue // ingestion meets the same fault, and reports it
		}
		lag := message.Offsets{}
		for partition, b := range bounds {
			lag[int32(partition)] = max(0, b.Stable-before.position.Offsets[int32(partition)])
		}
		d.status.update(func(p *progress) {
			if p.batches == before.batches {
				p.lag = lag
				d.metrics.Lag(lag)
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
