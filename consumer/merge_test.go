package consumer_test

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/starling-graph/starling/consumer"
	"github.com/starling-graph/starling/internal/testkit/kafkatest"
)

// A backlog of many fetches, with partitions of unequal size on three brokers, one slow to start
// and one partition idle, must come out as a stable sort by time and partition does.
func TestBacklogIsMergedByTimeThenPartition(t *testing.T) {
	t.Parallel()
	const seed = 1
	cluster := kafkatest.Fake(t, kfake.NumBrokers(3))
	f := newFixture(t, cluster.ListenAddrs(), 5)
	for partition := range int32(5) {
		must(t, cluster.MoveTopicPartition(f.topic, partition, partition%3))
	}
	f.writer = f.newWriter(kgo.ProducerBatchCompression(kgo.NoCompression()), kgo.ProducerBatchMaxBytes(100<<10))

	random, at := rand.New(rand.NewPCG(seed, 0)), time.Now()
	records := make([]*kgo.Record, 40_000)
	for i := range records {
		at = at.Add(time.Duration(random.IntN(3)/2) * time.Millisecond)
		partition := []int32{0, 0, 0, 0, 1, 1, 2, 3}[random.IntN(8)]
		records[i] = &kgo.Record{Partition: partition, Timestamp: at, Value: fmt.Appendf(nil, "+ %d hub", i), Key: make([]byte, 200)}
	}
	f.send(records...)
	slices.SortStableFunc(records, func(a, b *kgo.Record) int {
		return cmp.Or(a.Timestamp.Compare(b.Timestamp), cmp.Compare(a.Partition, b.Partition))
	})
	var want []string
	for _, r := range records {
		want = append(want, strings.Fields(string(r.Value))[1])
	}

	cluster.Fault(kfake.Fault{Keys: []kmsg.Key{kmsg.Fetch}, Nodes: []int32{2}, Err: kerr.KafkaStorageError, Count: 5})
	f.expect(f.open(consumer.Options{}), want...)
}

func TestOrderWithinAPartitionBeatsTime(t *testing.T) {
	t.Parallel()
	f := newFixture(t, kafkatest.Brokers(t), 2)
	start := time.Now().Add(-time.Minute)
	timed := func(partition int32, u string, after time.Duration) *kgo.Record {
		r := edge(partition, u)
		r.Timestamp = start.Add(after)
		return r
	}
	f.send(timed(0, "b", 2*time.Second), timed(0, "c", 0), timed(1, "a", time.Second), timed(1, "d", 3*time.Second))
	f.expect(f.open(consumer.Options{}), "a", "b", "c", "d")
}

func TestEmptyBatchesComeOnlyWhileEveryLeaderAnswers(t *testing.T) {
	t.Parallel()
	cluster := kafkatest.Fake(t, kfake.NumBrokers(2))
	f := newFixture(t, cluster.ListenAddrs(), 2)
	must(t, errors.Join(cluster.MoveTopicPartition(f.topic, 0, 0), cluster.MoveTopicPartition(f.topic, 1, 1)))
	f.writer = f.newWriter()
	r := f.open(consumer.Options{})
	f.expect(r)
	f.expect(r)

	outage := cluster.Fault(kfake.Fault{Keys: []kmsg.Key{kmsg.Fetch}, Nodes: []int32{1}, Err: kerr.KafkaStorageError, Count: -1})
	must(t, outage.Wait(f.ctx, 2))
	f.send(edge(0, "past the broken broker"))
	f.expect(r, "past the broken broker")
	brief, cancel := context.WithTimeout(f.ctx, 600*time.Millisecond)
	defer cancel()
	if b, err := r.Next(brief); !errors.Is(err, context.DeadlineExceeded) {
		t.Fatalf("called the topic quiet without hearing from a leader: %+v, %v", b, err)
	}
	outage.Remove()
	f.expect(r)
}
