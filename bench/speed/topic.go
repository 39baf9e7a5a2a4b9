//go:build linux

package main

import (
	"context"
	"crypto/rand"
	"errors"
	"log"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"
	"go.uber.org/zap"

	"github.com/starling-graph/starling/internal/cli/feed"
	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/internal/testkit/planted"
)

const (
	partitions = 4
	sendChunk  = 50_000 // events
)

// A topic is a new input topic on Apache Kafka. Its daemons' topics start with its name.
type topic struct {
	*feed.Feed
	name    string
	brokers []string
	client  *kafka.Client
}

// withTopic gives use a topic, on a broker of its own unless --brokers names one, and leaves nothing behind.
func (s *suite) withTopic(ctx context.Context, use func(*topic) error) (err error) {
	t := &topic{name: "bench-" + strings.ToLower(rand.Text()[:10]), brokers: s.brokers}
	if len(s.brokers) > 0 {
		defer func() { err = errors.Join(err, t.delete(context.WithoutCancel(ctx))) }()
	} else {
		defer func() {
			_, stopErr := s.kafkaScript(ctx, "stop")
			err = errors.Join(err, stopErr)
		}()
		addresses, err := s.kafkaScript(ctx, "start")
		if err != nil {
			return err
		}
		t.brokers = strings.Split(strings.TrimSpace(addresses), ",")
	}
	warnings := zap.NewExample(zap.IncreaseLevel(zap.WarnLevel))
	if t.client, err = kafka.NewClient(kafka.Options{Brokers: t.brokers, Logger: warnings}); err != nil {
		return err
	}
	defer t.client.Close()
	if t.Feed, err = feed.Open(ctx, t.client, feed.Options{Topic: t.name, Partitions: partitions, Logger: warnings}); err != nil {
		return err
	}
	return use(t)
}

// another creates a topic on the same brokers, which only produce writes to.
func (t *topic) another(ctx context.Context, suffix string, partitions int) (*topic, error) {
	other := &topic{name: t.name + "-" + suffix, brokers: t.brokers, client: t.client}
	_, err := t.client.Ensure(ctx, kafka.TopicSpec{Name: other.name, Partitions: partitions})
	return other, err
}

// produce sends n records, each to the partition that it names.
func (t *topic) produce(ctx context.Context, n int, record func(i int) *kgo.Record) error {
	client, err := kgo.NewClient(kgo.SeedBrokers(t.brokers...), kgo.DefaultProduceTopic(t.name),
		kgo.RecordPartitioner(kgo.ManualPartitioner()), kgo.ProducerBatchCompression(kgo.NoCompression()), kgo.MaxBufferedRecords(sendChunk))
	if err != nil {
		return err
	}
	defer client.Close()
	sent := kgo.AbortingFirstErrPromise(client)
	for i := range n {
		client.Produce(ctx, record(i), sent.Promise())
	}
	if n > sendChunk {
		defer syscall.Sync()
	}
	return sent.Err()
}

// kafkaScript lets the script finish, since one that is cut short leaves its children running.
func (s *suite) kafkaScript(ctx context.Context, command string) (string, error) {
	return output(context.WithoutCancel(ctx), "scripts/kafka.sh", "--dir", filepath.Join(s.work, "kafka"), command)
}

// fill sends the edges, and waits until the broker's writes can disturb nothing.
func (t *topic) fill(ctx context.Context, edges []planted.Edge) error {
	log.Printf("sending %s events", count(len(edges)))
	for chunk := range slices.Chunk(edges, sendChunk) {
		if err := t.Send(ctx, planted.Additions(chunk)); err != nil {
			return err
		}
	}
	syscall.Sync()
	return nil
}

func (t *topic) delete(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, 30*time.Second)
	defer cancel()
	admin, err := kadm.NewOptClient(kgo.SeedBrokers(t.brokers...))
	if err != nil {
		return err
	}
	defer admin.Close()
	all, err := admin.ListTopics(ctx)
	if err != nil {
		return err
	}
	own := slices.DeleteFunc(all.Names(), func(name string) bool { return !strings.HasPrefix(name, t.name) })
	deleted, err := admin.DeleteTopics(ctx, own...)
	return errors.Join(err, deleted.Error())
}
