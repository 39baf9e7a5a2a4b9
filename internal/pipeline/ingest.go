package pipeline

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
func (p *Pipeline) ingest(ctx context.Context, until message.Offsets) error {
	reader, err := consumer.Open(ctx, p.client, p.readerOptions(until))
	if err != nil {
		return err
	}
	defer reader.Close()

	// The first batch is empty, to give a new store its topic and partitions.
	batch := consumer.Batch{Position: reader.Position()}
	for {
		live := until == nil && batch.Lag != nil && total(batch.Lag) == 0
		if err := p.state.with(ctx, func() error { return p.absorb(batch, live) }); err != nil {
			return err
		}
		reader.Recycle(batch)
		batch, err = reader.Next(ctx)
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
	}
}

func (p *Pipeline) readerOptions(until message.Offsets) consumer.Options {
	return consumer.Options{
		Topic: p.cfg.InputTopic, From: p.state.position.Position, Until: until,
		AcceptGap: p.cfg.AcceptGap, Format: wiring.Format(p.cfg), Logger: p.log,
	}
}

func (p *Pipeline) absorb(batch consumer.Batch, live bool) error {
	s := p.state
	counts, moved, err := s.apply(batch)
	if err != nil {
		return err
	}
	counts.Expired += s.expireIfQuiet(live)
	if err := s.commitIfDue(); err != nil {
		return err
	}
	p.count(batch, counts)
	p.status.advance(batch, moved || counts.Expired > 0)
	return nil
}

func (p *Pipeline) count(batch consumer.Batch, counts snapshot.Tally) {
	p.metrics.Events(metrics.Changed, counts.Changed)
	p.metrics.Events(metrics.Unchanged, counts.Unchanged)
	p.metrics.Events(metrics.SelfLoop, counts.SelfLoops)
	p.metrics.Events(metrics.Expired, counts.Expired)
	for _, r := range batch.Rejected {
		p.metrics.Rejected(r.Reason)
	}
	p.metrics.Lag(batch.Lag)
	p.metrics.StoreSize(p.state.store.Size())
}
