package daemon

import (
	"context"
	"errors"
	"io"

	"github.com/starling-graph/starling/consumer"
	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/serve/metrics"
	"github.com/starling-graph/starling/internal/wiring"
	"github.com/starling-graph/starling/snapshot"
)

// ingest applies the input to the graph up to the given offsets, or with nil for ever.
func (d *daemon) ingest(ctx context.Context, until message.Offsets) error {
	reader, err := consumer.Open(ctx, d.client, d.readerOptions(until))
	if err != nil {
		return err
	}
	defer reader.Close()

	// The first batch is empty, to give a new store its topic and partitions.
	batch := consumer.Batch{Position: reader.Position()}
	for {
		live := until == nil && batch.Lag != nil && total(batch.Lag) == 0
		if err := d.state.with(ctx, func() error { return d.absorb(batch, live) }); err != nil {
			return err
		}
		reader.Recycle(batch)
		if batch, err = reader.Next(ctx); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
	}
}

func (d *daemon) readerOptions(until message.Offsets) consumer.Options {
	return consumer.Options{
		Topic: d.cfg.InputTopic, From: d.state.position.Position, Until: until,
		AcceptGap: d.cfg.AcceptGap, Format: wiring.Format(d.cfg), Logger: d.log,
	}
}

func (d *daemon) absorb(batch consumer.Batch, live bool) error {
	s := d.state
	tally, moved, err := s.apply(batch)
	if err != nil {
		return err
	}
	tally.Expired += s.expireIfQuiet(live)
	if err := s.commitIfDue(); err != nil {
		return err
	}
	d.count(batch, tally)
	d.status.advance(batch, moved || tally.Expired > 0)
	return nil
}

func (d *daemon) count(batch consumer.Batch, tally snapshot.Tally) {
	d.metrics.Events(metrics.Changed, tally.Changed)
	d.metrics.Events(metrics.Unchanged, tally.Unchanged)
	d.metrics.Events(metrics.SelfLoop, tally.SelfLoops)
	d.metrics.Events(metrics.Expired, tally.Expired)
	for _, r := range batch.Rejected {
		d.metrics.Rejected(r.Reason)
	}
	d.metrics.Lag(batch.Lag)
	d.metrics.StoreSize(d.state.store.Size())
}
