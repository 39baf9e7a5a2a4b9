// Package pipeline keeps one graph clustered. It owns the graph's input, store, engine, publisher and view.
//
// One goroutine ingests events. Another follows what the leader publishes or, once elected, clusters and publishes.
package pipeline

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"
	"golang.org/x/sync/errgroup"

	"github.com/starling-graph/starling/config"
	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/internal/serve/metrics"
	"github.com/starling-graph/starling/internal/serve/view"
	"github.com/starling-graph/starling/internal/storage/backup"
	"github.com/starling-graph/starling/publisher"
	"github.com/starling-graph/starling/snapshot"
)

// An Election says when this instance may publish the graph.
type Election interface {
	Await(context.Context) (*kafka.Lease, error)
	Close()
}

// A Pipeline is one graph on its way from the input to the output topics.
type Pipeline struct {
	cfg       config.Config
	log       *zap.Logger
	client    *kafka.Client
	metrics   *metrics.Metrics
	view      *view.View
	state     *state // nil until the status says loaded
	publisher *publisher.Publisher
	status    status
}

// New returns the pipeline that a resolved configuration describes. Pipelines can share a client.
func New(cfg config.Config, client *kafka.Client, registry prometheus.Registerer, log *zap.Logger) *Pipeline {
	p := &Pipeline{
		cfg: cfg, log: log, client: client, view: view.New(),
		metrics: metrics.New(registry, roleStarting, roleCatchingUp, roleStandby, roleLeader),
		status:  status{changed: make(chan struct{}, 1)},
	}
	p.setRole(roleStarting)
	return p
}

// View returns the last published epoch, for lookups.
func (p *Pipeline) View() *view.View { return p.view }

// Run works until ctx ends, and then returns nil. It outlasts the faults that pass, and returns those
// that need an operator. It calls join once it is fit to lead, so that an instance that is still
// rebuilding cannot win the election from one that is ready.
func (p *Pipeline) Run(ctx context.Context, join func() (Election, error)) error {
	var err error
	p.state, err = openState(ctx, p.cfg.DataDir, snapshot.Options{TTL: p.cfg.EdgeTTL})
	if err != nil {
		return unlessStopped(ctx, err)
	}
	p.log.Info("loaded the store", zap.Int("edges", p.state.graph.Edges()))
	p.status.update(func(now *progress) { now.loaded = true })

	tasks, ctx := errgroup.WithContext(ctx)
	spawn := func(task func(context.Context) error) {
		tasks.Go(func() error { return unlessStopped(ctx, task(ctx)) })
	}
	spawn(p.watchLag)
	spawn(p.offerBackups)
	spawn(func(ctx context.Context) error { return p.work(ctx, spawn, join) })
	err = tasks.Wait()
	return cmp.Or(err, p.state.close())
}

func (p *Pipeline) offerBackups(ctx context.Context) error {
	if err := backup.Serve(ctx, p.cfg.DataDir, p.state.store, p.log); err != nil {
		p.log.Warn("backups will need the daemon to be stopped", zap.Error(err))
	}
	return nil
}

// work starts ingestion, and takes the roles in turn.
func (p *Pipeline) work(ctx context.Context, spawn func(func(context.Context) error), join func() (Election, error)) (err error) {
	p.publisher, err = publisher.Open(ctx, p.client, p.publisherOptions())
	if err != nil {
		return err
	}
	published, err := p.publisher.Published(ctx)
	if err != nil {
		return err
	}

	p.setRole(roleCatchingUp)
	last, caughtUp := p.publisher.Last(), make(chan struct{})
	spawn(func(ctx context.Context) error {
		if err := p.catchUp(ctx, last, published); err != nil {
			return err
		}
		close(caughtUp)
		return p.ingest(ctx, nil)
	})
	err = p.followUntil(ctx, caughtUp)
	if err == nil {
		err = p.campaign(ctx, join)
	}
	return cmp.Or(unlessStopped(ctx, err), p.publisher.SaveCache())
}

func (p *Pipeline) publisherOptions() publisher.Options {
	opts := publisher.Options{
		OutputTopic: p.cfg.OutputTopic, EpochTopic: p.cfg.EpochTopic,
		HistoryTopic: p.cfg.HistoryTopic, RejectedTopic: p.cfg.RejectedTopic,
		Partitions: p.cfg.Partitions, ReplicationFactor: p.cfg.ReplicationFactor,
		InputTopicID: func() string { return p.status.get().position.TopicID },
		Store:        p.state.store, Observer: observer{p}, Logger: p.log,
	}
	if p.cfg.Delivery == "transactional" {
		opts.TransactionalID = p.cfg.Group
	}
	return opts
}

// unlessStopped drops an error that only says that ctx has ended.
func unlessStopped(ctx context.Context, err error) error {
	if ctx.Err() != nil && errors.Is(err, ctx.Err()) {
		return nil
	}
	return err
}

// sleep waits for the duration, or until ctx ends.
func sleep(ctx context.Context, duration time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(duration):
		return nil
	}
}
