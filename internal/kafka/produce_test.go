package kafka

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/starling-graph/starling/internal/testkit/kafkatest"
)

func TestRecordsComeBackAsWritten(t *testing.T) {
	t.Parallel()
	f := newFixture(t, kafkatest.Brokers(t), 2, nil)
	at := time.Now().UnixMilli()
	sent := []Record{
		{Partition: 1, Offset: 0, Time: at, Key: []byte("k"), Value: []byte("v"), Headers: []Header{{Key: "a", Value: []byte("1")}, {Key: "b"}}},
		{Partition: 1, Offset: 1, Time: at - 5, Key: []byte("tombstone")},
		{Partition: 1, Offset: 2, Time: at + 5, Key: []byte{}, Value: []byte{}},
	}
	written, err := f.producer("").Produce(f.ctx, f.topic, sent)
	must(t, err)
	if want := map[int32]Written{1: {0, 3}}; !reflect.DeepEqual(written, want) {
		t.Errorf("written %v, want %v", written, want)
	}

	var scanned, independent []Record
	must(t, f.Scan(f.ctx, f.topic, nil, f.ends(), Committed, func(r Record) error {
		scanned = append(scanned, r)
		return nil
	}))
	for _, r := range kafkatest.ReadAll(t, f.brokers, f.topic) {
		record := Record{Partition: r.Partition, Offset: r.Offset, Time: r.Timestamp.UnixMilli(), Key: r.Key, Value: r.Value}
		for _, h := range r.Headers {
			record.Headers = append(record.Headers, Header{Key: h.Key, Value: h.Value})
		}
		independent = append(independent, record)
	}
	if !reflect.DeepEqual(scanned, sent) || !reflect.DeepEqual(independent, sent) {
		t.Errorf("sent %+v\nscanned %+v\nanother client read %+v", sent, scanned, independent)
	}
}

func TestPartitionIsJavas(t *testing.T) {
	random := rand.NewChaCha8([32]byte{})
	java := kgo.StickyKeyPartitioner(nil).ForTopic("")
	for size := range 200 {
		key := make([]byte, size)
		_, _ = random.Read(key)
		if got, want := Partition(key, size+1), java.Partition(&kgo.Record{Key: key}, size+1); int(got) != want {
			t.Fatalf("key %x: partition %d, want %d", key, got, want)
		}
	}
}

func TestTooLargeRecord(t *testing.T) {
	t.Parallel()
	f := newFixture(t, kafkatest.Brokers(t), 2, map[string]string{"max.message.bytes": "1000"})
	for _, id := range []string{"", f.topic} {
		from, p := f.ends(), f.producer(id)
		a, b := strings.Repeat("a", 600), strings.Repeat("b", 600)
		sent := records(a, b, strings.Repeat("x", 2000), "not written", "elsewhere")
		sent[4].Partition = 1
		_, err := p.Produce(f.ctx, f.topic, sent)
		if large, ok := errors.AsType[*TooLargeError](err); !ok || large.Index != 2 || !errors.Is(err, ErrTooLarge) {
			t.Fatalf("transactional id %q: %v", id, err)
		}
		f.write(p, "after")
		must(t, p.Commit(f.ctx))
		expect(t, f.scan(from, Committed), a, b, "after", "elsewhere")
	}
}

// Replies get lost after the broker has acted, while leaders and coordinators move.
func TestWritesAndReadsSurviveFaults(t *testing.T) {
	t.Parallel()
	const seed, partitions, rounds = 1, 4, 25
	for _, id := range []string{"", "transactional"} {
		t.Run(fmt.Sprintf("seed %d id %q", seed, id), func(t *testing.T) {
			t.Parallel()
			cluster, network := fakeWithNetwork(t, kfake.NumBrokers(3))
			f := newFixture(t, cluster.ListenAddrs(), partitions, nil)
			p := f.producer(id)
			stream, err := f.Follow(f.ctx, Span{Topic: f.topic})
			must(t, err)
			defer stream.Close()

			var mu sync.Mutex
			random := rand.New(rand.NewPCG(seed, 0))
			lossy := func([]byte) bool {
				mu.Lock()
				defer mu.Unlock()
				return random.IntN(12) > 0
			}
			network.tamper.Store(&lossy)
			var want, followed, stored [partitions][]string
			for round := range rounds {
				switch round % 5 {
				case 1:
					cluster.ShufflePartitionLeaders()
				case 2:
					cluster.Fault(kfake.Fault{Keys: []kmsg.Key{kmsg.Produce}, Err: kerr.RequestTimedOut, Count: 2})
				case 3:
					cluster.RehashCoordinators()
				}
				sent := make([]Record, 10)
				for i := range sent {
					value := fmt.Sprint(round, ".", i)
					sent[i] = Record{Partition: int32(i % partitions), Value: []byte(value)}
					want[i%partitions] = append(want[i%partitions], value)
				}
				_, err := p.Produce(f.ctx, f.topic, sent)
				must(t, err)
				must(t, p.Commit(f.ctx))
			}
			for n := 0; n < rounds*10; {
				must(t, stream.Fetch(f.ctx, func(r Record) error {
					followed[r.Partition], n = append(followed[r.Partition], show(r)), n+1
					return nil
				}))
			}
			network.tamper.Store(nil)
			for _, r := range kafkatest.ReadAll(t, f.brokers, f.topic) {
				stored[r.Partition] = append(stored[r.Partition], string(r.Value))
			}
			for partition := range partitions {
				expect(t, stored[partition], want[partition]...)
				expect(t, followed[partition], want[partition]...)
			}
		})
	}
}

// The broker took a write that the producer gave up on. Under the same sequence number,
// the next write would pass for a retry and be dropped.
func TestWriteAfterAnUnknownOutcome(t *testing.T) {
	t.Parallel()
	for id, want := range map[string][]string{"": {"first", "doubtful", "next"}, "transactional": {"first", "next"}} {
		cluster, network := fakeWithNetwork(t)
		f := newFixture(t, cluster.ListenAddrs(), 1, nil)
		p := f.producer(id)
		f.write(p, "first")
		must(t, p.Commit(f.ctx))

		ctx, cancel := context.WithCancel(f.ctx)
		end := cluster.PartitionInfo(f.topic, 0).HighWatermark
		giveUp := func([]byte) bool {
			if cluster.PartitionInfo(f.topic, 0).HighWatermark > end {
				cancel()
			}
			return ctx.Err() == nil
		}
		network.tamper.Store(&giveUp)
		if _, err := p.Produce(ctx, f.topic, records("doubtful")); !errors.Is(err, context.Canceled) {
			t.Fatal(err)
		}
		network.tamper.Store(nil)
		if id != "" && p.Commit(f.ctx) == nil {
			t.Fatal("committed a transaction with a failed write")
		}
		must(t, p.Abort(f.ctx))
		f.write(p, "next")
		must(t, p.Commit(f.ctx))
		expect(t, f.committed(), want...)
	}
}

func TestProducerThatTheBrokerForgot(t *testing.T) {
	t.Parallel()
	for _, test := range []struct {
		id  string
		key kmsg.Key
		err *kerr.Error
	}{
		{"", kmsg.Produce, kerr.UnknownProducerID},
		{"", kmsg.Produce, kerr.OutOfOrderSequenceNumber},
		{"transactional", kmsg.AddPartitionsToTxn, kerr.InvalidProducerIDMapping},
	} {
		cluster := kafkatest.Fake(t)
		f := newFixture(t, cluster.ListenAddrs(), 1, nil)
		p := f.producer(test.id)
		f.write(p, "before")
		must(t, p.Commit(f.ctx))
		epoch := p.epoch
		cluster.Fault(kfake.Fault{Keys: []kmsg.Key{test.key}, Err: test.err})
		f.write(p, "after")
		must(t, p.Commit(f.ctx))
		expect(t, f.committed(), "before", "after")
		if p.epoch == epoch {
			t.Errorf("%v: the producer kept its epoch", test.err)
		}
	}
}

func TestCountersWrapAround(t *testing.T) {
	t.Parallel()
	f := newFixture(t, kafkatest.Fake(t).ListenAddrs(), 1, nil)
	p := f.producer("")
	f.write(p, "a")
	id := p.id
	p.epoch, p.needsEpoch = math.MaxInt16-1, true
	f.write(p, "b")
	if p.id == id || p.epoch != 0 {
		t.Errorf("after its last epoch: id %d (was %d), epoch %d", p.id, id, p.epoch)
	}

	q := &queue{topicPartition: topicPartition{f.topic, 0}, pending: []int{0, 1, 2}, count: 3}
	p.sequences[q.topicPartition] = math.MaxInt32 - 1
	must(t, (&write{Producer: p, written: map[int32]Written{}}).handleAnswer(q, &kmsg.ProduceResponseTopicPartition{}))
	if got := p.sequences[q.topicPartition]; got != 1 {
		t.Errorf("the sequence wrapped to %d, want 1", got)
	}
}

func TestWriteToAMissingTopic(t *testing.T) {
	t.Parallel()
	for _, id := range []string{"", "transactional"} {
		cluster := kafkatest.Fake(t, kfake.AllowAutoTopicCreation())
		f := newFixture(t, cluster.ListenAddrs(), 1, nil)
		p := f.producer(id)
		f.write(p, "a")
		must(t, p.Commit(f.ctx))
		must(t, cluster.DeleteTopic(f.topic))
		if _, err := p.Produce(f.ctx, f.topic, records("b")); !errors.Is(err, ErrNoTopic) {
			t.Fatalf("transactional id %q: %v", id, err)
		}
		must(t, p.Abort(f.ctx))
		if cluster.TopicInfo(f.topic) != nil {
			t.Fatal("the topic was created again")
		}
	}
}
