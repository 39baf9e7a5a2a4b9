package pipeline

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"go.uber.org/zap"
	"golang.org/x/sync/errgroup"

	"github.com/starling-graph/starling/internal/engine"
	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/publisher"
)

const (
	// checkEvery is how often the leader looks for what others did to its topics.
	checkEvery = time.Second
	// With backlogLag records or more unread, epochs are backlogStep apart. Each is then a full run,
	// so on a large graph they are backlogStepPerEdge apart, which is about as long as that takes.
	backlogLag         = 10_000
	backlogStep        = 30 * time.Second
	backlogStepPerEdge = 3 * time.Microsecond
	// Repairs are made in this many steps in each interval, so that an epoch has little left to do.
	preparations = 10
)

// A leader clusters and publishes for one term.
type leader struct {
	*Pipeline
	term     *publisher.Term
	engine   *engine.Engine // nil before the first epoch
	runs     fullRuns
	watch    *kafka.Watch
	settings string // that the engine clusters by

	version   int64 // of the progress that the last epoch described
	epochDue  bool  // though the input stands still
	lastEpoch time.Time
	notBefore time.Time
	prepareAt time.Time
}

// serveTerm makes epochs until ctx ends or the term does. It publishes under
// the context writing, which ends a little later.
func (p *Pipeline) serveTerm(ctx, writing context.Context, lease *kafka.Lease) error {
	term, err := p.publisher.Lead(ctx, lease)
	if err != nil {
		return err
	}
	defer term.End(ctx)
	p.setRole(roleLeader)
	p.log.Info("leading", zap.Int64("term", term.Number()), zap.Int64("next_epoch", term.NextEpoch()))

	if err := p.awaitPredecessor(ctx, p.publisher.Last()); err != nil {
		return err
	}

	l := &leader{Pipeline: p, term: term, epochDue: true, lastEpoch: time.Now(), runs: newFullRuns(p.cfg.RecomputeInterval, p.fullRunSlot), watch: p.publisher.Watch()}
	defer l.runs.abandon()
	defer l.release(ctx)
	return l.loop(ctx, writing)
}

func (l *leader) loop(ctx, writing context.Context) error {
	check := time.NewTicker(checkEvery)
	defer check.Stop()
	for {
		var err error
		epoch, preparation := l.timers()
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-l.status.changed:
		case <-epoch:
			err = l.epoch(ctx, writing)
		case <-preparation:
			err = l.prepare(ctx)
		case <-check.C:
			err = l.check(ctx)
		case run := <-l.runs.finished:
			l.metrics.Recomputed(l.runs.finish())
			l.epochDue = true
			l.engine.Offer(run)
		}
		if err != nil {
			return err
		}
		l.runs.start(ctx) // only now, so that it takes no core from publishing
	}
}

// timers returns a channel that fires when the next step is due, and nil for a step that is not next.
func (l *leader) timers() (epoch, preparation <-chan time.Time) {
	now := l.status.get()
	step := l.lastEpoch.Add(max(backlogStep, time.Duration(now.edges)*backlogStepPerEdge))
	switch {
	// An epoch ahead of the first fetch would take back the assignments of one that was cut short.
	case !now.fetched || now.version == l.version && !l.epochDue && !now.outboxFull:
		return nil, nil
	case now.inBacklog() && !now.outboxFull && step.After(l.notBefore):
		return time.After(time.Until(step)), nil
	case l.engine != nil && l.prepareAt.Before(l.notBefore) && time.Now().Before(l.notBefore):
		return nil, time.After(time.Until(l.prepareAt))
	default:
		return time.After(time.Until(l.notBefore)), nil
	}
}

func (l *leader) prepare(ctx context.Context) error {
	return l.state.with(ctx, func() error {
		began := time.Now()
		l.prepareAt = began.Add(max(l.cfg.Interval/preparations, 2*l.state.lend(l.engine.Prepare)))
		return nil
	})
}

func (l *leader) check(ctx context.Context) error {
	if l.watch.Changed() {
		damaged, err := l.term.Check(ctx)
		if err != nil {
			return err
		}
		l.epochDue = l.epochDue || damaged
	}
	if l.engine == nil || !l.runs.due(l.engine) {
		return nil
	}
	return l.state.with(ctx, func() error {
		if !l.state.graph.Changed() {
			l.state.lend(func() { l.runs.freezeIfDue(l.engine) })
		}
		return nil
	})
}

// epoch clusters the graph as it is, and publishes the result while ingestion goes on.
func (l *leader) epoch(ctx, writing context.Context) error {
	var publishing errgroup.Group
	err := l.state.with(ctx, func() error {
		s, began := l.state, time.Now()
		record, err := l.mark()
		if err != nil {
			return err
		}
		committing := time.Since(began)
		held := s.lend(func() {
			var e publisher.Epoch
			if e, err = l.cluster(ctx, record); err != nil {
				return
			}
			l.lastEpoch = time.Now()
			publishing.Go(func() error { return l.publish(writing, e) })
			s.loan.Recycle() // the epoch has named the vertices that left
			l.runs.freezeIfDue(l.engine)
		})
		// However often epochs come, ingestion keeps at least half of the time.
		l.notBefore = began.Add(max(l.cfg.Interval, 2*(committing+held)))
		if err != nil {
			return err
		}
		return l.shrink(ctx)
	})
	return cmp.Or(publishing.Wait(), err)
}

// shrink gives back the slots of a graph that has lost most of its vertices, if it is
// still the graph of the last epoch. The caller holds the state.
func (l *leader) shrink(ctx context.Context) (err error) {
	if s := l.state; s.graph.Sparse() && !s.graph.Changed() {
		slots := s.renumber()
		s.lend(func() { err = l.engine.Renumber(ctx, slots) })
	}
	return err
}

func (l *leader) publish(ctx context.Context, e publisher.Epoch) error {
	repairs, err := l.term.Publish(ctx, e)
	if err != nil {
		return err
	}
	record := l.publisher.Last()
	l.metrics.Published(*record, repairs, time.Since(l.lastEpoch))
	l.log.Debug("published", zap.Int64("epoch", record.Epoch), zap.Int("changed", record.Changed),
		zap.Int("edges", record.Edges), zap.Int("clusters", record.Clusters), zap.Float64("seconds", record.Seconds))
	return nil
}

// mark begins the record of an epoch with the graph's present position. The caller holds the state.
func (l *leader) mark() (message.Epoch, error) {
	s, last := l.state, l.publisher.Last()
	if l.engine == nil && last != nil && s.graph.ExpireTo(last.Watermark) > 0 {
		s.dirty = true
	}
	s.clustered, l.version = true, l.status.get().version
	record := message.Epoch{Epoch: l.term.NextEpoch(), Recovery: message.Recovery{Checksum: checksum(s.graph), Watermark: s.graph.Watermark()}}
	record.SetInputs(l.topics[0], s.inputs())
	return record, s.commit() // never publish for input that is not yet durable
}

// cluster makes the epoch of a record, from the loan of the graph that the record describes.
func (l *leader) cluster(ctx context.Context, record message.Epoch) (publisher.Epoch, error) {
	if l.engine == nil {
		l.resume(record.Checksum)
	}
	began := time.Now()
	e, err := l.engine.Epoch(ctx, record.Epoch)
	if err != nil {
		return publisher.Epoch{}, err
	}
	if l.engine.NextID()-1 > l.term.LastID() {
		return publisher.Epoch{}, fmt.Errorf("%w: the term has used up its cluster ids", publisher.ErrInterrupted)
	}
	record.Seconds, record.Settings = time.Since(began).Seconds(), l.settings
	l.epochDue = l.engine.Pending()
	l.runs.unbounded = e.UpperBound == nil || *e.UpperBound < e.Measures.Objective
	return toPublish(e, record), nil
}

// toPublish gives each level of an epoch its record.
func toPublish(e engine.Epoch, record message.Epoch) publisher.Epoch {
	record.Measures, record.UpperBound, record.BoundEpoch = e.Measures, e.UpperBound, e.BoundEpoch
	epoch := publisher.Epoch{Record: record, Changes: e.Changes, Clusters: e.Clusters}
	for _, level := range e.Levels {
		epoch.Levels = append(epoch.Levels, toPublish(level, record))
	}
	return epoch
}

// release hands the graph's changes back to ingestion.
func (l *leader) release(ctx context.Context) {
	_ = l.state.with(context.WithoutCancel(ctx), func() error { l.state.clustered = false; return nil })
}
