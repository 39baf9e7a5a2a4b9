// Package pipeline keeps one graph clustered. It owns the graph's input, store, engine, publisher and view.
//
// One goroutine ingests events. Another follows what the leader publishes or, once elected, clusters and publishes.
package pipeline

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"
	"golang.org/x/sync/errgroup"

	"github.com/starling-graph/starling/config"
	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/serve/metrics"
	"github.com/starling-graph/starling/internal/serve/view"
	"github.com/starling-graph/starling/internal/storage/backup"
	"github.com/starling-graph/starling/publisher"
)

// An Election says when this instance may publish the graph.
type Election interface {
	Await(context.Context) (*kafka.Lease, error)
	Close()
}

// A Pipeline is one graph on its way from its sources to the output topics.
type Pipeline struct {
	cfg    config.Config
	inputs []config.Config // of each source
	topics []string        // of each source
	log    *zap.Logger
	client *kafka.Client

	state     *state // nil until the status says loaded
	publisher *publisher.Publisher
	views     []*view.View // of each level

	publishedElsewhere func(context.Context) bool
	fullRunSlot        chan struct{}
	metrics            *metrics.Metrics
	status             status
	rejections         rejectionLog
	switchAdvice       sync.Once
}

// A Host is what a pipeline gets from its process.
type Host struct {
	Client  *kafka.Client // a shard's, for a pipeline that is one
	Metrics prometheus.Registerer
	Logger  *zap.Logger
	// FullRunSlot, if set, has room for as many background runs as the pipelines that share it may make at once.
	FullRunSlot chan struct{}
	// PublishedElsewhere, if set, says whether another instance publishes the graph, so that a different rebuild must not replace it.
	PublishedElsewhere func(context.Context) bool
}

// New returns the pipeline that a resolved configuration describes.
func New(cfg config.Config, host Host) (*Pipeline, error) {
	inputs, err := cfg.Inputs()
	if err != nil {
		return nil, err
	}
	p := &Pipeline{
		cfg: cfg, inputs: inputs, topics: cfg.InputTopics(), log: host.Logger, client: host.Client, fullRunSlot: host.FullRunSlot, publishedElsewhere: host.PublishedElsewhere,
		views:   []*view.View{view.New()},
		metrics: metrics.New(host.Metrics, roleStarting, roleCatchingUp, roleStandby, roleLeader),
		status:  status{progress: progress{behind: true}, changed: make(chan struct{}, 1)},
	}
	if p.fullRunSlot == nil {
		p.fullRunSlot = make(chan struct{}, 1)
	}
	for range cfg.Levels {
		p.views = append(p.views, view.NewLevel())
	}
	p.setRole(roleStarting)
	return p, nil
}

// Views returns the last published epoch of each level, the main one first.
func (p *Pipeline) Views() []*view.View { return p.views }

// Run works until ctx ends, and then returns nil. It outlasts the faults that pass, and returns those
// that need an operator. It calls join once it is fit to lead, so that an instance that is still
// rebuilding cannot win the election from one that is ready.
func (p *Pipeline) Run(ctx context.Context, join func() (Election, error)) error {
	var err error
	p.state, err = openState(ctx, p.cfg, p.client.Shard())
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
	p.rejections.summarize(p.log, time.Now())
	return cmp.Or(err, p.state.with(context.WithoutCancel(ctx), p.state.close)) // a lookup may be reading the graph
}

func (p *Pipeline) offerBackups(ctx context.Context) error {
	if err := backup.Serve(ctx, p.cfg.DataDir, p.state.store, p.log); err != nil {
		p.log.Warn("backups will need the daemon to be stopped", zap.Error(err))
	}
	return nil
}

// work starts ingestion, and takes the roles in turn.
func (p *Pipeline) work(ctx context.Context, spawn func(func(context.Context) error), join func() (Election, error)) (err error) {
	opts := p.publisherOptions(p.state.store)
	opts.SoleTopic = cmp.Or(p.state.position().Topic, p.topics[0])
	p.publisher, err = publisher.Open(ctx, p.client, opts)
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
		p.status.update(func(now *progress) { now.behind = false })
		close(caughtUp)
		return p.ingest(ctx, nil)
	})
	err = p.followUntil(ctx, caughtUp)
	if err == nil {
		err = p.campaign(ctx, join)
	}
	return cmp.Or(unlessStopped(ctx, err), p.publisher.SaveCache())
}

func (p *Pipeline) publisherOptions(store publisher.Store) publisher.Options {
	opts := publisher.Options{
		OutputTopic: p.cfg.OutputTopic, EpochTopic: p.cfg.EpochTopic,
		HistoryTopic: p.cfg.HistoryTopic, RejectedTopic: p.cfg.RejectedTopic,
		Partitions: p.cfg.Partitions, ReplicationFactor: p.cfg.ReplicationFactor,
		Inputs: func() message.Inputs { return p.status.get().inputs },
		Store:  store, Observer: observer{p, 0}, Logger: p.log,
	}
	for n := 1; n <= len(p.cfg.Levels); n++ {
		cfg := p.cfg.Level(n)
		opts.Levels = append(opts.Levels, publisher.Level{
			OutputTopic: cfg.OutputTopic, EpochTopic: cfg.EpochTopic, HistoryTopic: cfg.HistoryTopic, Observer: observer{p, n},
		})
	}
	if p.cfg.Delivery == "transactional" {
		opts.TransactionalID = p.client.Shard().Qualify(p.cfg.Group)
	}
	return opts
}

// PrepareTopics creates the published topics that are missing, and refuses those that were published with other shards.
func PrepareTopics(ctx context.Context, cfg config.Config, client *kafka.Client, log *zap.Logger) error {
	p := &Pipeline{cfg: cfg, client: client, log: log}
	_, err := publisher.Open(ctx, client, p.publisherOptions(emptyStore{}))
	return err
}

type emptyStore struct{ publisher.Store }

func (emptyStore) Blob(string) ([]byte, error) { return nil, nil }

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
