// Package daemon runs Starling: it ingests events on one goroutine, and on another
// follows the leader or, once elected, clusters and publishes.
package daemon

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
	"github.com/starling-graph/starling/internal/serve/web"
	"github.com/starling-graph/starling/internal/storage/backup"
	"github.com/starling-graph/starling/internal/wiring"
	"github.com/starling-graph/starling/publisher"
	"github.com/starling-graph/starling/snapshot"
)

// Options are what Run needs.
type Options struct {
	Config config.Config // resolved; starting an embedded broker is up to the caller
	Logger *zap.Logger
	// OnListen, if set, learns the address of the HTTP server.
	OnListen func(addr string)
}

type daemon struct {
	cfg     config.Config
	log     *zap.Logger
	client  *kafka.Client
	metrics *metrics.Metrics
	view    *view.View
	state   *state // nil until the status says loaded
	status  status
}

// Run keeps the input topic's graph clustered until ctx ends, and then returns nil.
// It outlasts the faults that pass, and returns those that need an operator.
func Run(ctx context.Context, opts Options) error {
	cfg := opts.Config
	client, err := kafka.NewClient(wiring.Kafka(cfg, opts.Logger))
	if err != nil {
		return err
	}
	defer client.Close()

	registry := prometheus.NewRegistry()
	d := &daemon{cfg: cfg, log: opts.Logger, client: client, view: view.New()}
	d.metrics = metrics.New(registry, starting, catchingUp, standby, leader)
	d.status.changed = make(chan struct{}, 1)
	d.setRole(starting)
	d.log.Info("starting", zap.Strings("brokers", cfg.Brokers),
		zap.String("input_topic", cfg.InputTopic), zap.String("output_topic", cfg.OutputTopic),
		zap.String("data_dir", cfg.DataDir))

	tasks, ctx := errgroup.WithContext(ctx)
	spawn := func(task func(context.Context) error) {
		tasks.Go(func() error { return unlessStopped(ctx, task(ctx)) })
	}
	if cfg.Listen != "" {
		server, err := web.Listen(web.Options{
			Addr: cfg.Listen, Token: cfg.HTTPToken.Reveal(), Pprof: cfg.Pprof,
			View: d.view, Source: d, Gatherer: registry, Logger: d.log,
		})
		if err != nil {
			return err
		}
		d.log.Info("serving HTTP", zap.String("address", "http://"+server.Addr()))
		if opts.OnListen != nil {
			opts.OnListen(server.Addr())
		}
		spawn(server.Serve)
	}
	spawn(d.watchLag)
	spawn(func(ctx context.Context) error {
		if err := d.load(ctx); err != nil {
			return err
		}
		spawn(d.offerBackups)
		return d.work(ctx, spawn)
	})
	if err = tasks.Wait(); d.state == nil {
		return err
	}
	return cmp.Or(err, d.state.close())
}

// load can take minutes, so HTTP is served meanwhile.
func (d *daemon) load(ctx context.Context) (err error) {
	if d.state, err = openState(ctx, d.cfg.DataDir, snapshot.Options{TTL: d.cfg.EdgeTTL}); err != nil {
		return err
	}
	d.log.Info("loaded the store", zap.Int("edges", d.state.graph.Edges()))
	d.status.update(func(p *progress) { p.loaded = true })
	return nil
}

func (d *daemon) offerBackups(ctx context.Context) error {
	if err := backup.Serve(ctx, d.cfg.DataDir, d.state.store, d.log); err != nil {
		d.log.Warn("backups will need the daemon to be stopped", zap.Error(err))
	}
	return nil
}

// work starts ingestion, and takes the roles in turn.
func (d *daemon) work(ctx context.Context, spawn func(func(context.Context) error)) error {
	opts := publisher.Options{
		OutputTopic: d.cfg.OutputTopic, EpochTopic: d.cfg.EpochTopic,
		HistoryTopic: d.cfg.HistoryTopic, RejectedTopic: d.cfg.RejectedTopic,
		Partitions: d.cfg.Partitions, ReplicationFactor: d.cfg.ReplicationFactor,
		InputTopicID: func() string { return d.status.get().position.TopicID },
		Store:        d.state.store, Observer: observer{d}, Logger: d.log,
	}
	if d.cfg.Delivery == "transactional" {
		opts.TransactionalID = d.cfg.Group
	}
	pub, err := publisher.Open(ctx, d.client, opts)
	if err != nil {
		return err
	}
	published, err := pub.Published(ctx)
	if err != nil {
		return err
	}

	d.setRole(catchingUp)
	last, caughtUp := pub.Last(), make(chan struct{})
	spawn(func(ctx context.Context) error {
		if err := d.catchUp(ctx, last, published); err != nil {
			return err
		}
		close(caughtUp)
		return d.ingest(ctx, nil)
	})
	// An instance that is still rebuilding must not win the election from one that is ready.
	err = d.followUntil(ctx, pub, caughtUp)
	if err == nil {
		err = d.campaign(ctx, pub)
	}
	return cmp.Or(unlessStopped(ctx, err), pub.SaveCache())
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
