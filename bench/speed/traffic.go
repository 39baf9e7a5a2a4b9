//go:build linux

package main

import (
	"context"
	"fmt"
	"log"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/testkit/planted"
	"github.com/starling-graph/starling/snapshot"
)

const (
	interval       = time.Second // the daemon's
	tick           = 10 * time.Millisecond
	ticksPerSecond = int(time.Second / tick)
	fullRate       = 10_000 // events a second
	// adoptionTime keeps the traffic going while the last background run is adopted.
	adoptionTime = 5 * time.Second
	probePrefix  = "probe-"
)

// traffic churns a graph at a steady rate. One event in each tick is a probe: an edge to a new vertex,
// which must get an assignment. A probe's name says when it was due, so a late sender hides no delay.
type traffic struct {
	topic   *topic
	source  *planted.Graph
	origin  time.Time
	atLeast time.Duration
	perTick int // events
}

func newTraffic(t *topic, source *planted.Graph, scale float64) *traffic {
	return &traffic{
		topic: t, source: source, origin: time.Now(),
		atLeast: time.Duration(max(5, 30*min(scale, 1))) * time.Second,
		perTick: max(3, int(scale*fullRate)/ticksPerSecond),
	}
}

// run sends until the daemon has finished so many background runs, and returns the latency
// of every probe and the number of runs.
func (t *traffic) run(ctx context.Context, d *daemon, wantedRuns int) (latency spread, runs int, err error) {
	assignments, err := t.follow(ctx, d.output)
	if err != nil {
		return latency, 0, err
	}
	defer assignments.Close()

	tasks, ctx := errgroup.WithContext(ctx)
	enough, sent := make(chan struct{}), make(chan int, 1)
	tasks.Go(func() (err error) {
		defer close(enough)
		runs, err = t.awaitRuns(ctx, d, wantedRuns)
		return err
	})
	tasks.Go(func() error {
		probes, err := t.send(ctx, enough)
		sent <- probes
		return err
	})
	var seconds []float64
	tasks.Go(func() (err error) {
		seconds, err = t.receive(ctx, d, assignments, sent)
		return err
	})
	if err := tasks.Wait(); err != nil {
		return latency, 0, err
	}
	latency = spreadOf(seconds)
	log.Printf("%d probes, %d background runs: p99 %s", latency.Count, runs, duration(latency.P99))
	return latency, runs, nil
}

// follow reads a topic from its present end.
func (t *traffic) follow(ctx context.Context, name string) (*kafka.Stream, error) {
	bounds, err := t.topic.client.Bounds(ctx, name)
	if err != nil {
		return nil, err
	}
	ends := message.Offsets{}
	for partition, b := range bounds {
		ends[int32(partition)] = b.End
	}
	return t.topic.client.Follow(ctx, kafka.Span{Topic: name, From: ends, Isolation: kafka.Committed})
}

func (t *traffic) awaitRuns(ctx context.Context, d *daemon, wanted int) (runs int, err error) {
	before, err := d.fullRuns(ctx)
	for end := time.Now().Add(t.atLeast); err == nil && time.Now().Before(end); {
		time.Sleep(250 * time.Millisecond)
		if soonest := time.Now().Add(adoptionTime); runs-before < wanted && soonest.After(end) {
			end = soonest
		}
		runs, err = d.fullRuns(ctx)
	}
	return runs - before, err
}

// send returns the number of probes. Ticks that it is late for go out together.
func (t *traffic) send(ctx context.Context, enough <-chan struct{}) (probes int, err error) {
	for due := time.Since(t.origin); err == nil; {
		var events []snapshot.Event
		for now := time.Since(t.origin); due <= now; due += tick {
			events = append(events, t.source.Churn(t.perTick-1)...)
			probe := t.source.Edges[probes%len(t.source.Edges)].Event(snapshot.Add)
			probe.V = fmt.Sprint(probePrefix, int64(due))
			events = append(events, probe)
			probes++
		}
		err = t.topic.Send(ctx, events)
		select {
		case <-enough:
			return probes, err
		case <-time.After(due - time.Since(t.origin)):
		}
	}
	return probes, err
}

// receive returns the probes' latencies once all have arrived.
func (t *traffic) receive(ctx context.Context, d *daemon, assignments *kafka.Stream, sent <-chan int) (seconds []float64, err error) {
	visit := func(r kafka.Record) error {
		stamp, isProbe := strings.CutPrefix(string(r.Key), probePrefix)
		if !isProbe || r.Value == nil {
			return nil
		}
		assignment, err := message.ParseAssignment(r.Value)
		if err != nil || assignment.Previous != message.NoCluster {
			return err
		}
		due, err := strconv.ParseInt(stamp, 10, 64)
		seconds = append(seconds, (time.Since(t.origin) - time.Duration(due)).Seconds())
		return err
	}
	for probes := -1; err == nil && len(seconds) != probes; {
		select {
		case probes = <-sent:
		case <-d.exited:
			return nil, d.endedEarly()
		default:
			err = assignments.Fetch(ctx, visit)
		}
	}
	return seconds, err
}
