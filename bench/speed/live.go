//go:build linux

package main

import (
	"cmp"
	"context"
	"log"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/starling-graph/starling/internal/message"
)

// A burst has one event for so many edges.
const burstShare = 3

// liveFigures follow one daemon through its start, traffic, a restart, and more traffic.
type liveFigures struct {
	Edges, Rate                  int
	FirstSeconds, RestartSeconds float64
	Calm, Busy                   spread // latency with default settings, and with one background run after another
	CalmRuns, BusyRuns           int    // background runs
	// The peak of resident bytes in each phase.
	FirstPeak, CalmPeak, RestartPeak, BusyPeak float64
	StoreBytes                                 float64 // at the end
	LongestWait, ReplaceSeconds                float64 // of ingestion, and until it is published, when a backlog replaces part of the graph
	FirstModularity, LastModularity            float64
}

// A liveRun is the state of the part.
type liveRun struct {
	*suite
	liveFigures
	topic   *topic
	traffic *traffic
	huge    bool  // it ends with the restart
	term    int64 // before the restart
}

func (s *suite) live(ctx context.Context) error { return s.runLive(ctx, mainSize, &s.results.Live) }

func (s *suite) hugeLive(ctx context.Context) error {
	return s.runLive(ctx, hugeSize, &s.results.HugeLive)
}

func (s *suite) runLive(ctx context.Context, size int, into **liveFigures) error {
	r := &liveRun{suite: s, liveFigures: liveFigures{Edges: s.scaled(size)}, huge: size == hugeSize}
	err := s.withTopic(ctx, func(t *topic) error {
		source := generate(r.Edges/edgesPerVertex, r.Edges)
		r.topic, r.traffic = t, newTraffic(t, source, s.scale)
		r.Rate = r.traffic.perTick * ticksPerSecond
		if err := t.fill(ctx, source.Edges); err != nil {
			return err
		}
		if err := r.during(ctx, r.firstLife); err != nil {
			return err
		}
		return r.during(ctx, r.secondLife, "--recompute-interval=1s")
	})
	if err == nil {
		*into = &r.liveFigures
	}
	return err
}

func (r *liveRun) during(ctx context.Context, life func(context.Context, *daemon) error, flags ...string) error {
	d, err := r.startDaemon(ctx, r.topic, "live", append(flags, "--interval="+interval.String())...)
	if err != nil {
		return err
	}
	return cmp.Or(life(ctx, d), d.stop())
}

func (r *liveRun) firstLife(ctx context.Context, d *daemon) error {
	epoch, err := d.awaitEpoch(ctx, r.topic)
	r.FirstSeconds, r.FirstModularity, r.term = d.age(), epoch.Modularity, epoch.Term
	if err := cmp.Or(err, checkEdges(epoch.Edges, r.Edges)); err != nil {
		return err
	}
	log.Printf("first epoch after %s", duration(r.FirstSeconds))
	if _, err := d.await(ctx, func(s status) bool { return s.Epoch.UpperBound != nil }); err != nil {
		return err
	}
	if r.FirstPeak, err = d.takePeak(); err != nil {
		return err
	}
	r.Calm, r.CalmRuns, err = r.traffic.run(ctx, d, 0)
	r.CalmPeak = d.peak()
	return err
}

func (r *liveRun) secondLife(ctx context.Context, d *daemon) (err error) {
	if _, err := d.await(ctx, func(s status) bool { return s.Epoch.Term > r.term }); err != nil {
		return err
	}
	r.RestartSeconds = d.age()
	log.Printf("first epoch of the restart after %s", duration(r.RestartSeconds))
	if r.RestartPeak, err = d.takePeak(); err != nil {
		return err
	}
	if r.huge {
		r.StoreBytes = d.storeBytes()
		return nil
	}
	// The first run after a restart only fetches the bound.
	if r.Busy, r.BusyRuns, err = r.traffic.run(ctx, d, 2); err != nil {
		return err
	}
	epoch, err := d.awaitEpoch(ctx, r.topic)
	r.BusyPeak, r.StoreBytes, r.LastModularity = d.peak(), d.storeBytes(), epoch.Modularity
	if err != nil {
		return err
	}
	return r.replacePart(ctx, d)
}

// replacePart sends a burst that replaces some of the graph, and then steady traffic until that is published.
// There is always something to read, so each time without a new event is a wait of ingestion.
func (r *liveRun) replacePart(ctx context.Context, d *daemon) error {
	began := time.Now()
	tasks, ctx := errgroup.WithContext(ctx)
	burst, published := make(chan message.Offsets, 1), make(chan struct{})
	tasks.Go(func() error {
		for sent := 0; sent < r.Edges/burstShare; sent += sendChunk {
			if err := r.topic.Send(ctx, r.traffic.source.Churn(sendChunk)); err != nil {
				return err
			}
		}
		burst <- r.topic.Offsets()
		_, err := r.traffic.send(ctx, published)
		return err
	})
	tasks.Go(func() error {
		defer close(published)
		var ends message.Offsets
		read, since := 0, time.Now()
		_, err := d.await(ctx, func(s status) bool {
			if read > 0 {
				r.LongestWait = max(r.LongestWait, time.Since(since).Seconds())
			}
			if s.Events != read {
				read, since = s.Events, time.Now()
			}
			select {
			case ends = <-burst:
			default:
			}
			return ends != nil && s.Epoch.InputOffsets.Reached(ends) || ctx.Err() != nil
		})
		return err
	})
	err := tasks.Wait()
	r.ReplaceSeconds = time.Since(began).Seconds()
	log.Printf("a burst was published after %s; ingestion waited %s at most", duration(r.ReplaceSeconds), duration(r.LongestWait))
	return err
}
