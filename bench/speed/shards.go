//go:build linux

package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"path/filepath"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
	"golang.org/x/sync/errgroup"

	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/testkit/planted"
)

const (
	spreadShards, spreadEdges = 16, 500_000 // the edges are each shard's
	manyShards, manyEdges     = 256, 4000
	idleTime                  = 10 * time.Second
)

// shardFigures are those of graphs that several instances share, and of many graphs on one.
type shardFigures struct {
	Edges int             // of all shards that are spread
	Peaks map[int]float64 // the highest of any instance, by the number of instances
	Pause spread          // of the shards that moved when one instance stopped

	ManyEdges                       int
	ManySeconds, ManyPeak, IdleLoad float64 // the last in cores
}

func (s *suite) shards(ctx context.Context) error {
	f := &shardFigures{Edges: spreadShards * s.scaled(spreadEdges), Peaks: map[int]float64{}, ManyEdges: manyShards * manyEdges}
	err := s.withTopic(ctx, func(first *topic) error {
		t, err := shardedTopic(ctx, first, "spread", spreadShards, f.Edges/spreadShards)
		if err != nil {
			return err
		}
		for _, instances := range []int{1, 2, 4} {
			if err := s.withGroup(ctx, t, instances, f.measureSpread); err != nil {
				return err
			}
		}
		if t, err = shardedTopic(ctx, first, "many", manyShards, manyEdges); err != nil {
			return err
		}
		return s.withGroup(ctx, t, 1, f.measureMany)
	})
	if err == nil {
		s.results.Shards = f
	}
	return err
}

// shardedTopic gives each partition the same graph.
func shardedTopic(ctx context.Context, first *topic, name string, shards, edges int) (*topic, error) {
	t, err := first.another(ctx, name, shards)
	if err != nil {
		return nil, err
	}
	list := generate(edges/edgesPerVertex, edges).Edges
	return t, t.produce(ctx, shards*edges, func(i int) *kgo.Record { return addition(i%shards, list[i/shards]) })
}

func addition(shard int, e planted.Edge) *kgo.Record {
	return &kgo.Record{Partition: int32(shard), Value: fmt.Appendf(nil, `{"op":"add","u":"%d","v":"%d"}`, e[0], e[1])}
}

// A group is some instances, and the epoch records that they have published.
type group struct {
	topic     *topic
	instances []*daemon
	records   *kafka.Stream
	last      map[int32]message.Epoch
	lastAt    map[int32]int64 // Unix milliseconds
	pauses    []float64       // from one term's last record to the next term's first
}

// withGroup starts the instances together, and calls use once every shard has been published and bounded.
func (s *suite) withGroup(ctx context.Context, t *topic, instances int, use func(context.Context, *group) error) (err error) {
	g := &group{topic: t, last: map[int32]message.Epoch{}, lastAt: map[int32]int64{}}
	for i := range instances {
		name := fmt.Sprint(instances)
		d, err := s.startDaemon(ctx, t, name, "--sharded", "--handover-timeout=5m", "--data-dir="+filepath.Join(s.work, t.name+name, fmt.Sprint(i)))
		if err != nil {
			return err
		}
		g.instances = append(g.instances, d)
		defer d.kill()
	}
	// The daemon creates its topics before it reads an event.
	if _, err := g.instances[0].await(ctx, func(s status) bool { return s.Events > 0 }); err != nil {
		return err
	}
	if g.records, err = t.client.Follow(ctx, kafka.Span{Topic: g.instances[0].output + ".epochs", Isolation: kafka.Committed}); err != nil {
		return err
	}
	defer g.records.Close()
	bounds, err := t.client.Bounds(ctx, t.name)
	if err != nil {
		return err
	}
	for shard, b := range bounds {
		err = cmp.Or(err, g.await(ctx, func() bool {
			e := g.last[int32(shard)]
			return e.InputOffsets[int32(shard)] == b.End && e.UpperBound != nil
		}))
	}
	if err != nil {
		return err
	}
	return use(ctx, g)
}

func (g *group) await(ctx context.Context, done func() bool) (err error) {
	for err == nil && !done() {
		select {
		case <-g.instances[0].exited:
			return g.instances[0].endedEarly()
		default:
			err = g.records.Fetch(ctx, g.note)
		}
	}
	return err
}

func (g *group) note(r kafka.Record) error {
	var e message.Epoch
	err := json.Unmarshal(r.Value, &e)
	if before, ok := g.last[r.Partition]; ok && e.Term > before.Term {
		g.pauses = append(g.pauses, float64(r.Time-g.lastAt[r.Partition])/1000)
	}
	g.last[r.Partition], g.lastAt[r.Partition] = e, r.Time
	return err
}

func (f *shardFigures) measureSpread(ctx context.Context, g *group) error {
	n := len(g.instances)
	for _, d := range g.instances {
		f.Peaks[n] = max(f.Peaks[n], d.peak())
	}
	log.Printf("%d instances: %s each at most, after %s", n, mebibytes(f.Peaks[n]), duration(g.instances[0].age()))
	if n < 4 {
		return nil
	}
	// While every shard has events, one instance is told to stop.
	sending, stopSending := context.WithCancel(ctx)
	var sender errgroup.Group
	sender.Go(func() error {
		for probe := int32(1); sending.Err() == nil; probe++ {
			if err := g.topic.produce(ctx, spreadShards, func(shard int) *kgo.Record { return addition(shard, planted.Edge{0, -probe}) }); err != nil {
				return err
			}
			time.Sleep(50 * time.Millisecond)
		}
		return nil
	})
	warm := time.Now().Add(3 * interval)
	err := g.await(ctx, func() bool { return time.Now().After(warm) })
	g.pauses = nil
	err = cmp.Or(err, g.instances[n-1].cmd.Cancel(), g.await(ctx, func() bool { return len(g.pauses) >= spreadShards/n }))
	stopSending()
	if err := errors.Join(err, sender.Wait()); err != nil {
		return err
	}
	f.Pause = spreadOf(g.pauses)
	return nil
}

func (f *shardFigures) measureMany(ctx context.Context, g *group) error {
	d := g.instances[0]
	f.ManySeconds, f.ManyPeak = d.age(), d.peak()
	began := time.Now()
	settled := func() bool { return time.Since(began) > 2*interval }
	if err := g.await(ctx, settled); err != nil {
		return err
	}
	before := d.processorSeconds()
	time.Sleep(idleTime)
	f.IdleLoad = (d.processorSeconds() - before) / idleTime.Seconds()
	return nil
}

func (f shardFigures) targets() []target {
	what := fmt.Sprintf("%d shards of %s edges: ", spreadShards, count(f.Edges/spreadShards))
	peaks := fmt.Sprintf("%s at one, %s at two, %s at four", mebibytes(f.Peaks[1]), mebibytes(f.Peaks[2]), mebibytes(f.Peaks[4]))
	return []target{
		{what + "an instance's peak memory at four instances over that at one", peaks, f.Peaks[4] / f.Peaks[1], atMost(0.35, "×")},
		{what + "longest pause in a planned move", fmt.Sprintf("%d moves, median %s; interval %v", f.Pause.Count, duration(f.Pause.Median), interval), f.Pause.Max, atMost(2, " s")},
	}
}

func (f shardFigures) rows() [][]string {
	return [][]string{{
		fmt.Sprint(manyShards), count(f.ManyEdges), duration(f.ManySeconds), mebibytes(f.ManyPeak), rounded(100*f.IdleLoad) + "% of a core",
	}}
}
