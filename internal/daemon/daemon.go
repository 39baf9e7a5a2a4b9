// Package daemon is the process around a pipeline: the Kafka client, HTTP and the consumer group.
package daemon

import (
	"context"
	"strings"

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

// Run keeps the input's graph clustered until ctx ends, and then returns nil.
// It outlasts the faults that pass, and returns those that need an operator.
func Run(ctx context.Context, opts Options) error {
	cfg, log := opts.Config, opts.Logger
	client, err := kafka.NewClient(wiring.Kafka(cfg, log))
	if err != nil {
		return err
	}
	defer client.Close()

	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	graph, err := pipeline.New(cfg, client, registry, log)
	if err != nil {
		return err
	}
	log.Info("starting", zap.Strings("brokers", cfg.Brokers),
		zap.String("input_topic", strings.Join(graph.Topics(), ",")), zap.String("output_topic", cfg.OutputTopic),
		zap.String("data_dir", cfg.DataDir))

	tasks, ctx := errgroup.WithContext(ctx)
	if cfg.Listen != "" { // before the store is loaded, which can take minutes
		server, err := web.Listen(web.Options{
			Addr: cfg.Listen, Token: cfg.HTTPToken.Reveal(), Pprof: cfg.Pprof,
			View: graph.Views()[0], Levels: graph.Views()[1:], Source: graph, Gatherer: registry, Logger: log,
		})
		if err != nil {
			return err
		}
		log.Info("serving HTTP", zap.String("address", "http://"+server.Addr()))
		if opts.OnListen != nil {
			opts.OnListen(server.Addr())
		}
		tasks.Go(func() error { return server.Serve(ctx) })
	}
	tasks.Go(func() error {
		return graph.Run(ctx, func() (pipeline.Election, error) {
			return client.JoinElection(cfg.Group, graph.Topics(), cfg.SessionTimeout)
		})
	})
	return tasks.Wait()
}
