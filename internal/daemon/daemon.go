// Package daemon is the process around one pipeline, or one for each shard: the Kafka client, HTTP and the consumer group.
package daemon

import (
	"context"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"go.uber.org/zap"
	"golang.org/x/sync/errgroup"

	"github.com/starling-graph/starling/config"
	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/internal/pipeline"
	"github.com/starling-graph/starling/internal/serve/web"
	"github.com/starling-graph/starling/internal/wiring"
)

// Options are what Run needs.
type Options struct {
	Config config.Config // resolved; starting an embedded broker is up to the caller
	Logger *zap.Logger
	// OnListen, if set, learns the address of the HTTP server.
	OnListen func(addr string)
}

// Run keeps the input's graphs clustered until ctx ends, and then returns nil.
// It outlasts the faults that pass, and returns those that need an operator.
func Run(ctx context.Context, opts Options) error {
	cfg, log := opts.Config, opts.Logger
	client, err := kafka.NewClient(wiring.Kafka(cfg, log))
	if err != nil {
		return err
	}
	defer client.Close()
	log.Info("starting", zap.Strings("brokers", cfg.Brokers), zap.Strings("input_topics", cfg.InputTopics()),
		zap.String("output_topic", cfg.OutputTopic), zap.String("data_dir", cfg.DataDir))

	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	if cfg.Sharded {
		s := newShards(cfg, client, log)
		return serve(ctx, opts, web.Options{Shards: s, Gatherer: prometheus.Gatherers{registry, s}}, s.run)
	}
	graph, err := pipeline.New(cfg, pipeline.Host{Client: client, Metrics: registry, Logger: log})
	if err != nil {
		return err
	}
	routes := web.Options{View: graph.Views()[0], Levels: graph.Views()[1:], Source: graph, Gatherer: registry}
	return serve(ctx, opts, routes, func(ctx context.Context, _ string) error {
		return graph.Run(ctx, func() (pipeline.Election, error) {
			return client.JoinElection(cfg.Group, cfg.InputTopics(), cfg.SessionTimeout)
		})
	})
}

// serve answers HTTP for as long as work runs, so also while a store loads or shards are handed over.
// work learns the address, which is empty without HTTP.
func serve(ctx context.Context, opts Options, routes web.Options, work func(ctx context.Context, address string) error) error {
	cfg := opts.Config
	if cfg.Listen == "" {
		return work(ctx, "")
	}
	routes.Addr, routes.Token, routes.Pprof, routes.Logger = cfg.Listen, cfg.HTTPToken.Reveal(), cfg.Pprof, opts.Logger
	server, err := web.Listen(routes)
	if err != nil {
		return err
	}
	opts.Logger.Info("serving HTTP", zap.String("address", "http://"+server.Addr()))
	if opts.OnListen != nil {
		opts.OnListen(server.Addr())
	}
	tasks, ctx := errgroup.WithContext(ctx)
	serving, stopServing := context.WithCancel(context.WithoutCancel(ctx))
	tasks.Go(func() error { return server.Serve(serving) })
	tasks.Go(func() error {
		defer stopServing()
		return work(ctx, server.Addr())
	})
	return tasks.Wait()
}
