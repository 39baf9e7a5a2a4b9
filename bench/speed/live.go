//go:build linux

package main

import (
	"cmp"
	"context"
	"log"
)

// liveFigures follow one daemon through its start, traffic, a restart, and more traffic.
type liveFigures struct {
	Edges, Rate                  int
	FirstSeconds, RestartSeconds float64
	Calm, Busy                   spread // latency with default settings, and with one background run after another
	CalmRuns, BusyRuns           int    // background runs
	// The peak of resident bytes in each phase.
	FirstPeak, CalmPeak, RestartPeak, BusyPeak float64
	StoreBytes                                 float64 // at the end
	FirstModularity, LastModularity            float64
}

// A liveRun is the state of the part.
type liveRun struct {
	*suite
	liveFigures
	topic   *topic
	traffic *traffic
	term    int64 // before the restart
}

func (s *suite) live(ctx context.Context) error {
	r := &liveRun{suite: s, liveFigures: liveFigures{Edges: s.scaled(mainSize)}}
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
		s.results.Live = &r.liveFigures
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
	// The first run after a restart only fetches the bound.
	if r.Busy, r.BusyRuns, err = r.traffic.run(ctx, d, 2); err != nil {
		return err
	}
	epoch, err := d.awaitEpoch(ctx, r.topic)
	r.BusyPeak, r.StoreBytes, r.LastModularity = d.peak(), d.storeBytes(), epoch.Modularity
	return err
}
