package daemon

import (
	"context"
	"errors"
	"fmt"
	"time"

	"go.uber.org/zap"

	"github.com/starling-graph/starling/config"
	"github.com/starling-graph/starling/internal/engine"
	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/wiring"
	"github.com/starling-graph/starling/publisher"
)

const (
	// checkEvery is how often the leader looks for what others did to its topics.
	checkEvery = time.Second
	// With backlogLag records or more unread, epochs are backlogStep apart.
	backlogLag  = 10_000
	backlogStep = 30 * time.Second
	// Repairs are made in this many steps in each interval, so that an epoch has little left to do.
	preparations = 10
)

// A tenure is the state of one term's loop.
type tenure struct {
	*daemon
	pub    *publisher.Publisher
	term   *publisher.Term
	engine *engine.Engine // nil before the first epoch
	runs   recomputer

	version   int64 // of the progress that the last epoch described
	owed      bool  // an epoch is needed though the input stands still
	lastEpoch time.Time
	notBefore time.Time
	prepareAt time.Time
}

// serveTerm makes epochs until ctx ends or the term does. It publishes under
// the context writing, which ends a little later.
func (d *daemon) serveTerm(ctx, writing context.Context, pub *publisher.Publisher, lease *kafka.Lease) error {
	term, err := pub.Lead(ctx, lease, d.status.get().position.Offsets)
	if err != nil {
		return err
	}
	defer term.End(ctx)
	d.setRole(leader)
	d.log.Info("leading", zap.Int64("term", term.Number()), zap.Int64("next_epoch", term.NextEpoch()))

	if err := d.awaitPredecessor(ctx, pub.Last()); err != nil {
		return err
	}

	t := &tenure{daemon: d, pub: pub, term: term, owed: true, lastEpoch: time.Now(), runs: newRecomputer(d.cfg.RecomputeInterval)}
	defer t.release(ctx)
	return t.loop(ctx, writing)
}

// awaitPredecessor waits until this instance has read as far as the last epoch. It looks
// again every so often, since the input may be replaced or truncated meanwhile.
func (d *daemon) awaitPredecessor(ctx context.Context, last *message.Epoch) error {
	for last != nil {
		floor, err := d.inputFloor(ctx, d.status.get().position.TopicID, last)
		if errors.Is(err, kafka.ErrNoTopic) {
			return fmt.Errorf("%w: %w", publisher.ErrInterrupted, err)
		} else if err != nil {
			return err
		}
		patience, cancel := context.WithTimeout(ctx, backlogStep)
		err = d.awaitProgress(patience, func(p progress) bool { return p.position.Offsets.Reached(floor) })
		cancel()
		if !errors.Is(err, context.DeadlineExceeded) || ctx.Err() != nil {
			return err
		}
	}
	return nil
}

func (t *tenure) loop(ctx, writing context.Context) error {
	check := time.NewTicker(checkEvery)
	defer check.Stop()
	for {
		var err error
		epoch, preparation := t.timers()
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-t.status.changed:
		case <-epoch:
			err = t.epoch(ctx, writing)
		case <-preparation:
			err = t.prepare(ctx)
		case <-check.C:
			err = t.check(ctx)
		case run := <-t.runs.finished:
			t.metrics.Recomputed(t.runs.finish())
			t.owed = true
			err = t.state.with(ctx, func() error { t.engine.Offer(run); return nil })
		}
		if err != nil {
			return err
		}
		t.runs.start(ctx) // only now, so that it takes no core from publishing
	}
}

// timers returns a channel that fires when the next step is due, and nil for a step that is not next.
func (t *tenure) timers() (epoch, preparation <-chan time.Time) {
	p := t.status.get()
	switch step := t.lastEpoch.Add(backlogStep); {
	case p.lag == nil || p.version == t.version && !t.owed:
		return nil, nil
	case total(p.lag) >= backlogLag && step.After(t.notBefore):
		return time.After(time.Until(step)), nil
	case t.engine != nil && t.prepareAt.Before(t.notBefore) && time.Now().Before(t.notBefore):
		return nil, time.After(time.Until(t.prepareAt))
	default:
		return time.After(time.Until(t.notBefore)), nil
	}
}

func (t *tenure) prepare(ctx context.Context) error {
	return t.state.with(ctx, func() error {
		began := time.Now()
		t.engine.Prepare()
		t.prepareAt = began.Add(max(t.cfg.Interval/preparations, 2*time.Since(began)))
		return nil
	})
}

func (t *tenure) check(ctx context.Context) error {
	mend, err := t.term.Check(ctx)
	t.owed = t.owed || mend
	if err != nil || t.engine == nil {
		return err
	}
	return t.state.with(ctx, func() error {
		if !t.state.graph.Changed() {
			t.runs.freezeIfDue(t.engine)
		}
		return nil
	})
}

// epoch clusters the graph as it is, and publishes the result while ingestion goes on.
func (t *tenure) epoch(ctx, writing context.Context) error {
	began := time.Now()
	published := make(chan error, 1)
	err := t.state.with(ctx, func() error {
		e, err := t.cluster(ctx)
		if err != nil {
			return err
		}
		// However slow an epoch is, ingestion keeps at least half of the time.
		t.lastEpoch, t.notBefore = time.Now(), began.Add(max(t.cfg.Interval, 2*time.Since(began)))
		// A full run must copy the graph before it changes again, and the epoch need not wait for that.
		go func() { published <- t.publish(writing, e) }()
		t.runs.freezeIfDue(t.engine)
		return nil
	})
	if err != nil {
		return err
	}
	return <-published
}

func (t *tenure) publish(ctx context.Context, e publisher.Epoch) error {
	repairs, err := t.term.Publish(ctx, e)
	if err != nil {
		return err
	}
	record := t.pub.Last()
	t.metrics.Published(*record, repairs, time.Since(t.lastEpoch))
	t.log.Debug("published", zap.Int64("epoch", record.Epoch), zap.Int("changed", record.Changed),
		zap.Int("edges", record.Edges), zap.Int("clusters", record.Clusters), zap.Float64("seconds", record.Seconds))
	return nil
}

// cluster makes the next epoch. The caller holds the state.
func (t *tenure) cluster(ctx context.Context) (publisher.Epoch, error) {
	s := t.state
	if t.engine == nil {
		t.resume()
	}
	// Never publish for input that is not yet durable.
	if err := s.commit(); err != nil {
		return publisher.Epoch{}, err
	}
	began := time.Now()
	e, err := t.engine.Epoch(ctx, t.term.NextEpoch())
	if err != nil {
		return publisher.Epoch{}, err
	}
	if t.engine.NextID()-1 > t.term.LastID() {
		return publisher.Epoch{}, fmt.Errorf("%w: the term has used up its cluster ids", publisher.ErrInterrupted)
	}
	record := message.Epoch{
		Epoch: t.term.NextEpoch(), Measures: e.Measures, UpperBound: e.UpperBound, BoundEpoch: e.BoundEpoch,
		InputOffsets: s.position.Offsets, Seconds: time.Since(began).Seconds(),
		Recovery: message.Recovery{
			Checksum: checksum(s.graph), Watermark: s.graph.Watermark(),
			Settings: settingsOf(t.cfg), InputTopicID: s.position.TopicID,
		},
	}
	t.version, t.owed = t.status.get().version, t.engine.Pending()
	t.runs.unbounded = e.UpperBound == nil || *e.UpperBound < e.Measures.Objective
	return publisher.Epoch{Record: record, Changes: e.Changes, Clusters: e.Clusters}, nil
}

// resume starts the engine from what the output topic holds.
func (t *tenure) resume() {
	s := t.state
	assignments, finished := t.term.Assignments()
	prior := engine.Prior{Assignments: assignments, FirstID: t.term.FirstID()}
	if last := t.pub.Last(); last != nil {
		if s.graph.ExpireTo(last.Watermark) > 0 {
			s.dirty = true
		}
		prior.Lambda, prior.HasLambda = last.Lambda, true
		prior.SameSettings = last.Settings == settingsOf(t.cfg)
		prior.SameGraph = finished && last.Checksum == checksum(s.graph)
	}
	t.engine = engine.New(s.graph, engine.Options{Algo: wiring.Algo(t.cfg), Stability: t.cfg.Stability}, prior)
	s.clustered = true
}

// release hands the graph's changes back to ingestion.
func (t *tenure) release(ctx context.Context) {
	_ = t.state.with(context.WithoutCancel(ctx), func() error { t.state.clustered = false; return nil })
}

// settingsOf names the settings whose change calls for a new clustering.
func settingsOf(cfg config.Config) string {
	return fmt.Sprintf("algorithm=%s lambda=%s vertex-weight=%s max-cluster-size=%d seed=%d",
		cfg.Algorithm, cfg.Lambda, cfg.VertexWeight, cfg.MaxClusterSize, cfg.Seed)
}
