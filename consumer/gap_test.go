package consumer_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/starling-graph/starling/consumer"
	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/testkit/kafkatest"
)

func (f *fixture) expectGap(err error, cause string) {
	f.t.Helper()
	if !errors.Is(err, consumer.ErrGap) || !strings.Contains(err.Error(), cause) || !strings.Contains(err.Error(), "--accept-gap") {
		f.t.Fatalf("got %v, want a refusal that says %q", err, cause)
	}
}

func (f *fixture) expire(before int64) {
	f.t.Helper()
	var offsets kadm.Offsets
	offsets.AddOffset(f.topic, 0, before, -1)
	deleted, err := kadm.NewClient(f.writer).DeleteRecords(f.ctx, offsets)
	must(f.t, errors.Join(err, deleted.Error()))
}

func TestGapsAtTheStart(t *testing.T) {
	t.Parallel()
	f := newFixture(t, kafkatest.Brokers(t), 1)
	f.send(edge(0, "a"), edge(0, "b"), edge(0, "c"), edge(0, "d"))
	id := f.open(consumer.Options{}).Position().TopicID
	f.expire(3)
	at := func(topic, id string, offsets message.Offsets) consumer.Options {
		return consumer.Options{From: consumer.Position{Topic: topic, TopicID: id, Offsets: offsets}}
	}
	for _, test := range []struct {
		opts  consumer.Options
		cause string
		rest  []string
	}{
		{at(f.topic, id, message.Offsets{0: 1}), "starts at offset 3, but the store stops at 1: up to 2 events expired", []string{"d"}},
		{at(f.topic, id, message.Offsets{0: 9}), "truncated at offset 4", nil},
		{at(f.topic, "another", message.Offsets{0: 4}), "created again", []string{"d"}},
		{at(f.topic, "", message.Offsets{0: 4, 1: 0}), "created again", []string{"d"}},
		{at("another", "another", message.Offsets{0: 4}), `events of topic "another"`, []string{"d"}},
		{consumer.Options{Until: message.Offsets{0: 9}}, "truncated at offset 4", []string{"d"}},
	} {
		_, err := f.tryOpen(test.opts)
		f.expectGap(err, test.cause)
		test.opts.AcceptGap = true
		f.expect(f.open(test.opts), test.rest...)
	}

	f.expect(f.open(consumer.Options{}), "d") // a first start is no refusal
	f.expect(f.open(at(f.topic, id, message.Offsets{0: 3})), "d")
}

// bothWays returns a strict and a lenient reader that have read the events a and b.
func (f *fixture) bothWays() (strict, lenient *consumer.Reader) {
	f.send(edge(0, "a"), edge(0, "b"))
	strict, lenient = f.open(consumer.Options{}), f.open(consumer.Options{AcceptGap: true})
	f.expect(strict, "a", "b")
	f.expect(lenient, "a", "b")
	return strict, lenient
}

func TestTopicCreatedAgainWhileReading(t *testing.T) {
	t.Parallel()
	f := newFixture(t, kafkatest.Brokers(t), 1)
	strict, lenient := f.bothWays()
	_, err := kadm.NewClient(f.writer).DeleteTopic(f.ctx, f.topic)
	must(t, err)
	kafkatest.CreateTopic(t, f.brokers, f.topic, 1, nil)
	f.writer = f.newWriter()
	f.send(edge(0, "x"), edge(0, "y"), edge(0, "z")) // past the old offset

	f.expectGap(f.failure(strict), "created again")
	if got := strict.Position().Offsets[0]; got != 2 {
		t.Errorf("read on to offset %d of the new topic", got)
	}
	f.expect(lenient, "x", "y", "z")
}

func TestEventsExpireWhileReading(t *testing.T) {
	t.Parallel()
	cluster := kafkatest.Fake(t)
	f := newFixture(t, cluster.ListenAddrs(), 1)
	strict, lenient := f.bothWays()

	outage := cluster.Fault(kfake.Fault{Keys: []kmsg.Key{kmsg.Fetch}, Err: kerr.KafkaStorageError, Count: -1})
	f.send(edge(0, "lost"), edge(0, "c"))
	f.expire(3)
	outage.Remove()

	f.expectGap(f.failure(strict), "expired unread")
	f.expect(lenient, "c")
}

func TestPartitionTruncatedAndWrittenAgain(t *testing.T) {
	t.Parallel()
	cluster := kafkatest.Fake(t, kfake.NumBrokers(2))
	f := newFixture(t, cluster.ListenAddrs(), 1)
	f.send(edge(0, "a"))
	before := f.expect(f.open(consumer.Options{}), "a").Position
	must(t, cluster.MoveTopicPartition(f.topic, 0, 1-cluster.LeaderFor(f.topic, 0)))
	f.send(edge(0, "x"), edge(0, "y"))
	f.expect(f.open(consumer.Options{From: before}), "x", "y") // a new leader alone is no gap

	before.Offsets[0] = 2 // as if the old leader had served a record that the new one never got
	f.expectGap(f.failure(f.open(consumer.Options{From: before})), "truncated at offset 1, after it had been read up to 2")
	f.expect(f.open(consumer.Options{From: before, AcceptGap: true}), "x", "y")
}
