package daemon

import (
	"context"
	"errors"
	"fmt"
	"os"
	"runtime/debug"
	"slices"
	"sync"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"

	"github.com/starling-graph/starling/config"
	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/internal/kafka/placement"
	"github.com/starling-graph/starling/internal/pipeline"
	"github.com/starling-graph/starling/internal/storage/durable"
)

// shards hosts a pipeline for each shard that the group gives this instance.
type shards struct {
	cfg         config.Config
	client      *kafka.Client
	log         *zap.Logger
	fullRunSlot chan struct{}
	running     sync.WaitGroup
	abort       context.CancelCauseFunc // ends the daemon

	mu       sync.Mutex
	count    int          // 0 until a source exists
	group    *kafka.Group // nil until then
	joined   bool         // the group has made an assignment
	graphs   map[int32]*graph
	failures map[int32]string
}

// A graph is one shard's running pipeline.
type graph struct {
	*pipeline.Pipeline
	metrics *prometheus.Registry
	stop    func() // returns once it has stopped
}

func newShards(cfg config.Config, client *kafka.Client, log *zap.Logger) *shards {
	// One full run takes all cores but one, so a second would take them from the epochs.
	return &shards{cfg: cfg, client: client, log: log, fullRunSlot: make(chan struct{}, 1), graphs: map[int32]*graph{}, failures: map[int32]string{}}
}

// run follows the group's assignments until ctx ends, and then hands the shards over.
func (s *shards) run(ctx context.Context, address string) error {
	if err := os.MkdirAll(s.cfg.DataDir, 0o750); err != nil {
		return err
	}
	unlock, err := durable.Lock(ctx, s.cfg.DataDir)
	if err != nil {
		return fmt.Errorf("data folder %s: %w: each instance needs its own", s.cfg.DataDir, err)
	}
	defer func() { _ = unlock() }()
	stored, err := s.join(ctx, address)
	if ctx.Err() != nil {
		return nil
	}
	if err != nil {
		return explainShardCount(err)
	}
	defer s.group.Close()

	working, abort := context.WithCancelCause(context.WithoutCancel(ctx))
	s.abort = abort
	defer s.running.Wait()
	defer abort(nil)
	defer context.AfterFunc(ctx, func() {
		patience, cancel := context.WithTimeout(working, s.cfg.HandoverTimeout)
		defer cancel()
		if err := s.group.HandOver(patience); errors.Is(err, context.DeadlineExceeded) {
			s.log.Warn("stopping before the other instances have caught up with all shards of this one")
		}
		abort(nil)
	})()

	var held []int32
	for {
		held, err = s.group.AwaitShards(working, held)
		if working.Err() != nil {
			err = context.Cause(working)
		}
		if errors.Is(err, context.Canceled) {
			return nil
		}
		if err != nil {
			return explainShardCount(err)
		}
		if ctx.Err() != nil {
			continue // an instance that leaves keeps its stores, since it may be back
		}
		if err := s.hold(working, held, stored); err != nil {
			return err
		}
		stored = held
		s.mu.Lock()
		s.joined = true
		s.mu.Unlock()
	}
}

// hold starts the graphs that are new, and removes those that were held before and that another instance now publishes.
func (s *shards) hold(ctx context.Context, held, before []int32) error {
	for _, shard := range held {
		if g, failed := s.lookUp(shard); g == nil && !failed {
			if err := s.start(ctx, shard); err != nil {
				return err
			}
		}
	}
	for _, shard := range before {
		if slices.Contains(held, shard) {
			continue
		}
		if g, _ := s.lookUp(shard); g != nil {
			g.stop()
		}
		if _, failed := s.lookUp(shard); failed {
			continue // its store is for the operator to look at
		}
		if err := os.RemoveAll(s.cfg.ShardDir(shard)); err != nil {
			return err
		}
		s.group.Report(shard, placement.Absent)
		s.log.Info("dropped a shard that another instance publishes", zap.Int32("shard", shard))
	}
	if len(before) > len(held) {
		go debug.FreeOSMemory()
	}
	return nil
}

func (s *shards) lookUp(shard int32) (g *graph, failed bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.graphs[shard], s.failures[shard] != ""
}

func (s *shards) start(ctx context.Context, shard int32) error {
	cfg := s.cfg
	cfg.DataDir = cfg.ShardDir(shard)
	g := &graph{metrics: prometheus.NewRegistry()}
	var err error
	g.Pipeline, err = pipeline.New(cfg, pipeline.Host{
		Client:             s.client.ForShard(kafka.Shard{Number: shard, Of: s.count}),
		Metrics:            prometheus.WrapRegistererWith(prometheus.Labels{"shard": fmt.Sprint(shard)}, g.metrics),
		Logger:             s.log.With(zap.Int32("shard", shard)),
		FullRunSlot:        s.fullRunSlot,
		PublishedElsewhere: func(ctx context.Context) bool { return s.group.HasOwner(ctx, shard) },
	})
	if err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(ctx)
	stopped := make(chan struct{})
	g.stop = func() {
		cancel()
		<-stopped
	}
	s.mu.Lock()
	s.graphs[shard] = g
	s.mu.Unlock()
	s.group.Report(shard, placement.CatchingUp)
	s.running.Go(func() {
		defer close(stopped)
		s.ended(shard, g.Run(ctx, func() (pipeline.Election, error) {
			s.group.Report(shard, placement.Warm)
			return seat{s.group, shard}, nil
		}))
	})
	return nil
}

// ended notes that a graph has stopped. One that failed stops alone, unless its cause holds for all.
func (s *shards) ended(shard int32, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.graphs, shard)
	if err == nil {
		return
	}
	s.failures[shard] = err.Error()
	s.group.Report(shard, placement.Failed)
	if errors.Is(err, kafka.ErrShardCount) || len(s.failures) == s.count {
		s.abort(fmt.Errorf("shard %d: %w", shard, err))
		return
	}
	s.log.Error("a shard has stopped on this instance until its next start; the others go on", zap.Int32("shard", shard), zap.Error(err))
}

// A seat is the election of one shard's publisher.
type seat struct {
	group *kafka.Group
	shard int32
}

func (s seat) Await(ctx context.Context) (*kafka.Lease, error) {
	return s.group.AwaitLease(ctx, s.shard)
}
func (s seat) Close() { s.group.Report(s.shard, placement.Stored) }
