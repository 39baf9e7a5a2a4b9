package consumer_test

import (
	"context"
	"errors"
	"io"
	"maps"
	"reflect"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/starling-graph/starling/consumer"
	"github.com/starling-graph/starling/internal/format"
	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/testkit/kafkatest"
	"github.com/starling-graph/starling/snapshot"
)

func TestEventsRejectionsAndPosition(t *testing.T) {
	t.Parallel()
	f := newFixture(t, kafkatest.Brokers(t), 2)
	at := time.Now().Truncate(time.Millisecond)
	f.send(
		&kgo.Record{Timestamp: at, Value: []byte("+ a b")},
		&kgo.Record{Timestamp: at, Key: []byte("k"), Value: []byte("{oops"), Headers: []kgo.RecordHeader{{Key: "h", Value: []byte("1")}}},
		&kgo.Record{Timestamp: at.Add(time.Second), Value: []byte(`[{"u":"b","v":"c"},{"u":"c","v":"d"}]`)},
	)
	topic, err := f.client.Describe(f.ctx, f.topic)
	must(t, err)

	r := f.open(consumer.Options{})
	if got := r.Position().Offsets; !maps.Equal(got, message.Offsets{0: 0, 1: 0}) {
		t.Errorf("opened at %v", got)
	}
	got := f.expect(r, "a", "b", "c")
	if len(got.Rejected) != 1 || got.Rejected[0].Detail == "" {
		t.Fatalf("rejected %+v", got.Rejected)
	}
	ms := at.UnixMilli()
	want := consumer.Batch{
		Events: []snapshot.Event{
			{Op: snapshot.Add, U: "a", V: "b", Weight: 1, Time: ms},
			{Op: snapshot.Add, U: "b", V: "c", Weight: 1, Time: ms + 1000},
			{Op: snapshot.Add, U: "c", V: "d", Weight: 1, Time: ms + 1000},
		},
		Rejected: []message.Rejection{{
			Topic: f.topic, TopicID: topic.ID, Offset: 1, Time: ms, Key: []byte("k"), Value: []byte("{oops"),
			Headers: []message.Header{{Key: "h", Value: []byte("1")}}, Reason: format.Malformed, Detail: got.Rejected[0].Detail,
		}},
		Position: consumer.Position{Topic: f.topic, TopicID: topic.ID, Offsets: message.Offsets{0: 3, 1: 0}, LeaderEpochs: map[int32]int32{0: 0}},
		Lag:      message.Offsets{0: 0, 1: 0},
	}
	want.Sources = []consumer.Progress{{Position: want.Position, Lag: want.Lag}}
	if !reflect.DeepEqual(got, want) || !reflect.DeepEqual(r.Position(), want.Position) {
		t.Fatalf("got  %+v\nwant %+v", got, want)
	}

	f.send(edge(1, "later"))
	f.expect(r, "later")
	f.expect(f.open(consumer.Options{From: want.Position}), "later")
}

func TestOnlyCommittedTransactionsCount(t *testing.T) {
	t.Parallel()
	f := newFixture(t, kafkatest.Brokers(t), 2)
	tx := f.newWriter(kgo.TransactionalID(f.topic))
	begin := func(u string) {
		must(t, tx.BeginTransaction())
		must(t, tx.ProduceSync(f.ctx, edge(0, u)).FirstErr())
	}
	r := f.open(consumer.Options{})

	begin("aborted")
	must(t, tx.EndTransaction(f.ctx, kgo.TryAbort))
	begin("committed")
	f.send(edge(1, "beside an open transaction"))
	f.expect(r, "beside an open transaction")

	must(t, tx.EndTransaction(f.ctx, kgo.TryCommit))
	if got := f.expect(r, "committed").Position.Offsets[0]; got != 4 {
		t.Errorf("stopped at offset %d, want 4: past the second marker", got)
	}
}

func TestUntil(t *testing.T) {
	t.Parallel()
	f := newFixture(t, kafkatest.Brokers(t), 2)
	f.send(edge(0, "a"), edge(0, "b"), edge(0, "c"), edge(1, "other"))

	r := f.open(consumer.Options{Until: message.Offsets{0: 2}})
	got := f.read(r, func(b consumer.Batch) bool { return len(b.Events) >= 2 })
	if len(got.Events) != 2 || !maps.Equal(got.Position.Offsets, message.Offsets{0: 2, 1: 0}) || !maps.Equal(got.Lag, message.Offsets{0: 1, 1: 1}) {
		t.Errorf("read %+v", got)
	}
	if _, err := r.Next(f.ctx); !errors.Is(err, io.EOF) {
		t.Errorf("after the end: %v", err)
	}
	if err := f.failure(f.open(consumer.Options{Until: message.Offsets{}})); !errors.Is(err, io.EOF) {
		t.Errorf("with nothing to read: %v", err)
	}
}

func TestAddedPartitions(t *testing.T) {
	t.Parallel()
	f := newFixture(t, kafkatest.Brokers(t), 1)
	f.send(edge(0, "a"))
	r := f.open(consumer.Options{})
	before := f.expect(r, "a").Position

	added, err := kadm.NewClient(f.writer).UpdatePartitions(f.ctx, 3, f.topic)
	must(t, errors.Join(err, added.Error()))
	f.read(r, func(b consumer.Batch) bool { return len(b.Position.Offsets) == 3 })
	f.writer = f.newWriter()
	f.send(edge(2, "b"))
	f.expect(r, "b")
	f.expect(f.open(consumer.Options{From: before}), "b")
}

func TestMissingTopicIsAwaitedAndNotCreated(t *testing.T) {
	t.Parallel()
	f := newFixture(t, kafkatest.Brokers(t), 0)
	var r *consumer.Reader
	opened := make(chan error)
	go func() {
		var err error
		r, err = f.tryOpen(consumer.Options{})
		opened <- err
	}()
	f.waitFor(func() bool { return f.logs.FilterMessageSnippet("waiting for the topic").Len() > 0 })
	kafkatest.CreateTopic(t, f.brokers, f.topic, 2, nil)
	f.send(edge(1, "a"))
	must(t, <-opened)
	f.expect(r, "a")
}

func TestCancelledNextLosesNothing(t *testing.T) {
	t.Parallel()
	f := newFixture(t, kafkatest.Brokers(t), 1)
	f.send(edge(0, "a"))
	r := f.open(consumer.Options{})
	cancelled, cancel := context.WithCancel(f.ctx)
	cancel()
	if _, err := r.Next(cancelled); !errors.Is(err, context.Canceled) {
		t.Fatal(err)
	}
	f.expect(r, "a")

	r.Close()
	if _, err := r.Next(f.ctx); !errors.Is(err, kafka.ErrClosed) {
		t.Fatalf("after Close: %v", err)
	}
}
