//go:build linux

package main

import (
	"cmp"
	"context"
	"fmt"
	"log"
	"slices"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"golang.org/x/sync/errgroup"

	"github.com/starling-graph/starling/snapshot"
)

const backlogRounds = 3

// backlogTimes are the seconds that one topic takes: for each way, the best of the rounds.
type backlogTimes struct {
	Events, Vertices           int
	Reader, Durable, Published float64
}

// backlog uses a graph of the usual density, and a sparser one on the main graph's vertices.
func (s *suite) backlog(ctx context.Context) error {
	all, err := collect([]int{backlogSize, mainSize}, func(size int) (times backlogTimes, err error) {
		err = s.withTopic(ctx, func(t *topic) error {
			times.Events, times.Vertices = s.scaled(backlogSize), s.scaled(size)/edgesPerVertex
			if err := t.fill(ctx, generate(times.Vertices, times.Events).Edges); err != nil {
				return err
			}
			return s.race(ctx, t, &times)
		})
		return times, err
	})
	if err == nil {
		s.results.Backlog = all
	}
	return err
}

// race lets the contenders take turns, so that none has the warmer broker.
func (s *suite) race(ctx context.Context, t *topic, times *backlogTimes) error {
	var reader, durable, published [backlogRounds]float64
	for i := range backlogRounds {
		var err error
		if reader[i], err = timeReader(ctx, t); err != nil {
			return err
		}
		took, err := s.timeDurable(ctx, s.binary(), t, fmt.Sprint("durable", i), t.Sent())
		if err != nil {
			return err
		}
		durable[i] = took.stopped
		if published[i], err = s.timePublished(ctx, t, fmt.Sprint("published", i)); err != nil {
			return err
		}
		log.Printf("Reader %s, durable %s, published %s", duration(reader[i]), duration(durable[i]), duration(published[i]))
	}
	times.Reader, times.Durable, times.Published = slices.Min(reader[:]), slices.Min(durable[:]), slices.Min(published[:])
	return nil
}

// timeReader discards the topic with a kafka-go Reader for each partition, all at once.
func timeReader(ctx context.Context, t *topic) (float64, error) {
	began := time.Now()
	readers, ctx := errgroup.WithContext(ctx)
	for partition, end := range t.Offsets() {
		reader := kafkago.NewReader(kafkago.ReaderConfig{
			Brokers: t.brokers, Topic: t.name, Partition: int(partition),
			MaxBytes: 16 << 20, QueueCapacity: 10_000, MaxWait: time.Second, ReadLagInterval: -1,
		})
		defer reader.Close()
		readers.Go(func() error {
			for range end {
				if _, err := reader.FetchMessage(ctx); err != nil {
					return err
				}
			}
			return nil
		})
	}
	err := readers.Wait()
	return time.Since(began).Seconds(), err
}

// An ingestion is what it took a daemon to read a backlog.
type ingestion struct {
	read, stopped float64 // seconds since its start
}

// timeDurable runs a daemon until it has read everything and stopped. Its store must then hold it all.
func (s *suite) timeDurable(ctx context.Context, binary string, t *topic, name string, events int, flags ...string) (took ingestion, err error) {
	d, err := s.startBinary(ctx, binary, t, name, append(flags, "--algorithm=paper")...)
	if err != nil {
		return took, err
	}
	_, err = d.await(ctx, func(s status) bool { return s.Events >= events })
	took.read = d.age()
	if err := cmp.Or(err, d.stop()); err != nil {
		return took, err
	}
	took.stopped = d.age()
	store, err := snapshot.Open(d.dir, snapshot.Options{})
	if err != nil {
		return took, err
	}
	defer store.Close()
	return took, checkEdges(store.Graph().Edges(), events)
}

func (s *suite) timePublished(ctx context.Context, t *topic, name string) (float64, error) {
	d, err := s.startDaemon(ctx, t, name, "--algorithm=paper")
	if err != nil {
		return 0, err
	}
	epoch, err := d.readEpoch(ctx, t)
	seconds := d.age()
	return seconds, cmp.Or(err, d.stop(), checkEdges(epoch.Edges, t.Sent()))
}

func checkEdges(got, want int) error {
	if got != want {
		return fmt.Errorf("the daemon has %d edges, but the topic has %d", got, want)
	}
	return nil
}
