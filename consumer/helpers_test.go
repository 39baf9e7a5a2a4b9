package consumer_test

import (
	"context"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/starling-graph/starling/consumer"
	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/internal/testkit/kafkatest"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// A fixture is a topic that the independent client writes and Starling's client reads.
type fixture struct {
	t       testing.TB
	ctx     context.Context
	brokers []string
	topic   string
	client  *kafka.Client
	writer  *kgo.Client
	log     *zap.Logger
	logs    *observer.ObservedLogs
}

// newFixture leaves the topic missing if it is to have no partitions.
func newFixture(t testing.TB, brokers []string, partitions int) *fixture {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	t.Cleanup(cancel)
	core, logs := observer.New(zap.InfoLevel)
	f := &fixture{t: t, ctx: ctx, brokers: brokers, topic: kafkatest.Name(t), log: zap.New(core), logs: logs}
	var err error
	f.client, err = kafka.NewClient(kafka.Options{Brokers: brokers, Logger: f.log})
	must(t, err)
	t.Cleanup(f.client.Close)
	if partitions > 0 {
		kafkatest.CreateTopic(t, brokers, f.topic, partitions, nil)
	}
	f.writer = f.newWriter()
	return f
}

func (f *fixture) newWriter(opts ...kgo.Opt) *kgo.Client {
	return kafkatest.Client(f.t, f.brokers, append(opts, kgo.DefaultProduceTopic(f.topic), kgo.RecordPartitioner(kgo.ManualPartitioner()))...)
}

// edge returns a record that adds an edge from the vertex u.
func edge(partition int32, u string) *kgo.Record {
	return &kgo.Record{Partition: partition, Value: fmt.Appendf(nil, `{"op":"add","u":%q,"v":"hub"}`, u)}
}

func (f *fixture) send(records ...*kgo.Record) {
	f.t.Helper()
	must(f.t, f.writer.ProduceSync(f.ctx, records...).FirstErr())
}

func (f *fixture) tryOpen(opts consumer.Options) (*consumer.Reader, error) {
	opts.Topic, opts.Logger = f.topic, f.log
	r, err := consumer.Open(f.ctx, f.client, opts)
	if err == nil {
		f.t.Cleanup(r.Close)
	}
	return r, err
}

func (f *fixture) open(opts consumer.Options) *consumer.Reader {
	f.t.Helper()
	r, err := f.tryOpen(opts)
	must(f.t, err)
	return r
}

// read joins batches until done says so.
func (f *fixture) read(r *consumer.Reader, done func(consumer.Batch) bool) (all consumer.Batch) {
	f.t.Helper()
	for {
		b, err := r.Next(f.ctx)
		must(f.t, err)
		b.Events, b.Rejected = append(all.Events, b.Events...), append(all.Rejected, b.Rejected...)
		all = b
		if done(all) {
			return all
		}
	}
}

func caughtUp(b consumer.Batch) bool {
	for _, lag := range b.Lag {
		if lag > 0 {
			return false
		}
	}
	return true
}

// expect reads as many events as there are vertices, which must be their first ends.
func (f *fixture) expect(r *consumer.Reader, vertices ...string) consumer.Batch {
	f.t.Helper()
	all := f.read(r, func(b consumer.Batch) bool { return len(b.Events) >= len(vertices) && caughtUp(b) })
	if got := firstEnds(all); !slices.Equal(got, vertices) {
		f.t.Fatalf("read %.200q, want %.200q", fmt.Sprint(got), fmt.Sprint(vertices))
	}
	return all
}

func firstEnds(b consumer.Batch) (vertices []string) {
	for _, e := range b.Events {
		vertices = append(vertices, e.U)
	}
	return vertices
}

func (f *fixture) waitFor(holds func() bool) {
	f.t.Helper()
	for !holds() {
		must(f.t, f.ctx.Err())
		time.Sleep(time.Millisecond)
	}
}

// failure reads until the reader fails.
func (f *fixture) failure(r *consumer.Reader) error {
	for {
		if _, err := r.Next(f.ctx); err != nil {
			return err
		}
	}
}
