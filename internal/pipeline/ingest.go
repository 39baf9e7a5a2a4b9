package pipeline

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/starling-graph/starling/config"
	"github.com/starling-graph/starling/consumer"
	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/serve/metrics"
	"github.com/starling-graph/starling/internal/wiring"
	"github.com/starling-graph/starling/snapshot"
)

// ingest applies the input to the graph up to the given offsets, or with nil for ever.
func (p *Pipeline) ingest(ctx context.Context, until message.Inputs) error {
	reader, err := p.openReader(ctx, until)
	if err != nil {
		return err
	}
	defer reader.Close()

	// The first batch is empty, to give a new store its topics and partitions.
	batch, first := consumer.Batch{Sources: reader.Sources()}, true
	for {
		lag := p.lagOf(batch.Sources)
		live := until == nil && !first && lag.total() == 0
		if err := p.state.with(ctx, func() error { return p.absorb(batch, live, !first) }); err != nil {
			return err
		}
		reader.Recycle(batch)
		if err := p.awaitOutbox(ctx); err != nil {
			return err
		}
		batch, err = reader.Next(ctx)
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		first = false
	}
}

// openReader goes on from the store's positions. A source that until lacks is not read.
func (p *Pipeline) openReader(ctx context.Context, until message.Inputs) (*consumer.Reader, error) {
	options := make([]consumer.Options, len(p.inputs))
	for i, cfg := range p.inputs {
		source := p.state.sources[i]
		o := consumer.Options{Topic: cfg.InputTopic, From: source.position, AcceptGap: cfg.AcceptGap, Format: wiring.Format(cfg), Logger: p.log}
		o.Format.Source, o.Format.Resumed = source.name, total(source.position.Offsets) > 0
		o.Format.Note = func(text string) { p.warn(fmt.Sprintf("topic %s: %s", cfg.InputTopic, text)) }
		if until != nil {
			o.Until = until.ByTopic()[cfg.InputTopic]
		}
		if until != nil && o.Until == nil {
			o.Until = message.Offsets{}
		}
		options[i] = o
	}
	return consumer.OpenAll(ctx, p.client, options, p.waitFor)
}

func (p *Pipeline) absorb(batch consumer.Batch, live, fetched bool) error {
	s := p.state
	p.noteRejections(batch.Rejected)
	counts, moved, err := s.apply(batch, p.outboxFull() && p.status.get().behind)
	if err != nil {
		return err
	}
	counts.Expired += s.expireIfQuiet(live)
	if err := s.commitIfDue(); err != nil {
		return err
	}
	p.count(counts)
	if live && len(batch.Events) > 0 && p.cfg.EdgeTTL > 0 && !slices.ContainsFunc(batch.Events, p.withinTTL) {
		p.warn("the newest events are older than --edge-ttl, so their edges expire as soon as the input is quiet: " +
			"check --time-field, or study a past stream with starling replay")
	}
	lag := p.lagOf(batch.Sources)
	p.showLag(lag)
	p.status.advance(s.inputs(), lag, s.graph.Edges(), len(batch.Events), fetched, moved || counts.Expired > 0)
	return nil
}

func (p *Pipeline) count(counts snapshot.Tally) {
	p.metrics.Events(metrics.Changed, counts.Changed)
	p.metrics.Events(metrics.Unchanged, counts.Unchanged)
	p.metrics.Events(metrics.SelfLoop, counts.SelfLoops)
	p.metrics.Events(metrics.Expired, counts.Expired)
	p.metrics.StoreSize(p.state.store.Size(), p.state.store.OutboxBytes())
	if counts.Repeats > 0 && slices.ContainsFunc(p.inputs, func(source config.Config) bool { return source.Repeats == "" }) {
		p.warn("a pair was added more than once, and only the weight of its last message counts: " +
			"--repeats sum adds the weights up, and --repeats last, for every source, ends this note")
	}
	if counts.Unmatched > 0 {
		p.warn("a deleted row or a truncated table may include edges that were stored without their key and table, which then stay: " +
			"give the table REPLICA IDENTITY FULL, or move starling.db out of the data folder to rebuild the graph")
	}
}

func (p *Pipeline) withinTTL(e snapshot.Event) bool {
	return e.Op != snapshot.Add || e.Time <= 0 || time.Since(time.UnixMilli(e.Time)) < p.cfg.EdgeTTL
}

func (p *Pipeline) outboxFull() bool {
	return p.state.store.OutboxBytes() >= int64(p.cfg.OutboxMiB)<<20
}

// awaitOutbox holds ingestion back until the rejected messages in the store are within their limit.
// An instance that is behind the last epoch cannot wait, since nothing is published before it has caught up.
func (p *Pipeline) awaitOutbox(ctx context.Context) error {
	full := func() bool { return p.outboxFull() && !p.status.get().behind }
	if !full() {
		return nil
	}
	p.log.Warn("ingestion waits until the rejected messages in the store have been published", zap.Int("outbox_mib", p.cfg.OutboxMiB))
	p.status.update(func(now *progress) { now.outboxFull = true })
	defer p.status.update(func(now *progress) { now.outboxFull = false })
	for full() {
		if err := sleep(ctx, 50*time.Millisecond); err != nil {
			return err
		}
	}
	return nil
}
