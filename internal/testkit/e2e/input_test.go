//go:build unix

package e2e

import (
	"context"
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/starling-graph/starling/internal/testkit/kafkatest"
	"github.com/starling-graph/starling/internal/testkit/rig"
)

// transact writes records in one transaction, from a producer that is never used again.
func transact(t *testing.T, topics *rig.Topics, end kgo.TransactionEndTry, records ...*kgo.Record) {
	t.Helper()
	client := kafkatest.Client(t, topics.Brokers, kgo.TransactionalID(kafkatest.Name(t)), kgo.DefaultProduceTopic(topics.Input))
	if err := client.BeginTransaction(); err != nil {
		t.Fatal(err)
	}
	produce(t, client, records...)
	if err := client.EndTransaction(t.Context(), end); err != nil {
		t.Fatal(err)
	}
	// The broker writes the markers after it has answered.
	rig.Await(t, "the transaction's markers", func() bool {
		stable := topics.Ends(t, topics.Input)
		for _, record := range records {
			if stable[record.Partition] <= record.Offset {
				return false
			}
		}
		return true
	})
}

func TestAbortedInputLeavesNoTrace(t *testing.T) {
	t.Parallel()
	topics, stream := rig.NewTopics(t, kafkatest.Brokers(t)), rig.NewStream(3)
	daemon := run(t, topics, t.TempDir())
	for round := range 3 {
		transact(t, topics, kgo.TryCommit, stream.Take(500)...)
		ghost := kgo.StringRecord(fmt.Sprintf("+ ghost ghost-%d", round))
		transact(t, topics, kgo.TryAbort, append(stream.Take(200), ghost)...)
		topics.AwaitInput(t, daemon)
	}
	daemon.Terminate(t)
	if final := topics.Audit(t).Final; len(final) == 0 || final["ghost"] != 0 {
		t.Errorf("%d vertices are assigned, and the aborted one to cluster %d", len(final), final["ghost"])
	}
}

func TestAddedPartitionsAreRead(t *testing.T) {
	t.Parallel()
	topics := rig.NewTopics(t, kafkatest.Brokers(t))
	produce(t, topics.Client, rig.NewStream(4).Take(500)...)
	daemon := run(t, topics, t.TempDir())
	topics.AwaitInput(t, daemon)

	if grown, err := topics.Admin.UpdatePartitions(t.Context(), 6, topics.Input); errors.Join(err, grown.Error()) != nil {
		t.Fatal(err, grown.Error())
	}
	rig.Retry(t, "writing to a new partition", func(ctx context.Context) error {
		client := kafkatest.Client(t, topics.Brokers, kgo.RecordPartitioner(kgo.ManualPartitioner()))
		return client.ProduceSync(ctx, &kgo.Record{Topic: topics.Input, Partition: 5, Value: []byte("+ late later")}).FirstErr()
	})
	rig.Await(t, "an epoch that covers the new partition", func() bool { return topics.Latest().InputOffsets[5] > 0 })
	daemon.Terminate(t)
	if topics.Audit(t).Final["late"] == 0 {
		t.Error("the vertex from the new partition has no cluster")
	}
}

// Kafka's cleaner leaves gaps, and an empty batch for each producer whose records it removed.
func TestARebuildFromACompactedInputChangesNothing(t *testing.T) {
	t.Parallel()
	topics, stream := rig.NewTopics(t, kafkatest.Real(t)), rig.NewStream(5)
	overwritten := func() *kgo.Record { return kgo.KeyStringRecord("x y", "+ x y") }
	for range 3 {
		transact(t, topics, kgo.TryCommit, stream.Take(2000)...)
		transact(t, topics, kgo.TryCommit, overwritten())
		transact(t, topics, kgo.TryAbort, stream.Take(100)...)
	}
	daemon := run(t, topics, t.TempDir())
	topics.AwaitInput(t, daemon)
	topics.KeepInput(t)
	compactInput(t, topics, stream)
	topics.AwaitInput(t, daemon)
	daemon.Terminate(t)
	before := topics.Latest()

	daemon = run(t, topics, t.TempDir())
	rig.Await(t, "an epoch of the rebuilt daemon", func() bool { return topics.Latest().Term > before.Term || daemon.Exited() })
	if after, ok := topics.FirstAfter(before.Term, time.Time{}); !ok || after.Changed != 0 {
		t.Errorf("the rebuild published %+v, want an epoch without changes", after)
	}
	produce(t, topics.Client, stream.Take(500)...)
	topics.AwaitInput(t, daemon)
	daemon.Terminate(t)
	topics.Audit(t)
}

// compactInput returns once the cleaner has thinned out every partition.
func compactInput(t *testing.T, topics *rig.Topics, stream *rig.Stream) {
	t.Helper()
	full := countByPartition(t, topics)
	configure := func(name, value string) {
		altered, err := topics.Admin.AlterTopicConfigs(t.Context(), []kadm.AlterConfig{{Name: name, Value: &value}}, topics.Input)
		if err != nil || altered[0].Err != nil {
			t.Fatal(err, altered)
		}
	}
	configure("cleanup.policy", "compact")
	configure("min.cleanable.dirty.ratio", "0.01")
	configure("segment.ms", "1")
	rig.Await(t, "the cleaner", func() bool {
		// Only a write closes a segment, and only closed segments are cleaned.
		produce(t, topics.Client, stream.Take(20)...)
		topics.KeepInput(t)
		time.Sleep(500 * time.Millisecond)
		for partition, count := range countByPartition(t, topics) {
			if count >= full[partition] {
				return false
			}
		}
		return true
	})
	configure("segment.ms", "3600000")
}

func countByPartition(t *testing.T, topics *rig.Topics) map[int32]int {
	t.Helper()
	counts := make(map[int32]int)
	for _, record := range kafkatest.ReadAll(t, topics.Brokers, topics.Input) {
		counts[record.Partition]++
	}
	return counts
}
