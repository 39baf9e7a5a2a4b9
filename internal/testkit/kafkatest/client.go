package kafkatest

import (
	"context"
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
)

// patience bounds each helper. It is generous, since only a failing test waits that long.
const patience = time.Minute

// Client returns a franz-go client that closes with the test.
func Client(t testing.TB, brokers []string, opts ...kgo.Opt) *kgo.Client {
	t.Helper()
	defaults := []kgo.Opt{
		kgo.SeedBrokers(brokers...),
		kgo.MetadataMinAge(50 * time.Millisecond),
		kgo.RetryBackoffFn(func(int) time.Duration { return 50 * time.Millisecond }),
		kgo.FetchMaxWait(200 * time.Millisecond),
		kgo.DisableClientMetrics(),
	}
	client, err := kgo.NewClient(append(defaults, opts...)...)
	if err != nil {
		t.Fatalf("making a client: %v", err)
	}
	t.Cleanup(client.Close)
	return client
}

// CreateTopic creates a topic and returns once every partition has a leader that answers.
func CreateTopic(t testing.TB, brokers []string, name string, partitions int, config map[string]string) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	client := Client(t, brokers)
	defer client.Close()

	settings := make(map[string]*string, len(config))
	for key, value := range config {
		settings[key] = &value
	}
	if _, err := kadm.NewClient(client).CreateTopic(ctx, int32(partitions), -1, settings, name); err != nil {
		t.Fatalf("creating topic %q: %v", name, err)
	}
	for {
		_, err := listOffsets(ctx, kadm.NewClient(client).ListEndOffsets, name)
		if err == nil {
			return
		}
		if ctx.Err() != nil {
			t.Fatalf("topic %q did not become usable: %v", name, err)
		}
		time.Sleep(20 * time.Millisecond)
	}
}

// ReadAll returns the committed records of a topic up to its present end, in order within
// each partition.
func ReadAll(t testing.TB, brokers []string, topic string) []*kgo.Record {
	t.Helper()
	return read(t, brokers, topic, kgo.ReadCommitted())
}

// ReadUncommitted is ReadAll with the records of aborted and open transactions as well.
func ReadUncommitted(t testing.TB, brokers []string, topic string) []*kgo.Record {
	t.Helper()
	return read(t, brokers, topic, kgo.ReadUncommitted())
}

func read(t testing.TB, brokers []string, topic string, level kgo.IsolationLevel) []*kgo.Record {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	client := Client(t, brokers)
	defer client.Close()

	for {
		records, err := readTopic(ctx, client, topic, level)
		if err == nil {
			return records
		}
		if ctx.Err() != nil || errors.Is(err, kerr.UnknownTopicOrPartition) {
			t.Fatalf("reading topic %q: %v", topic, err)
		}
		time.Sleep(50 * time.Millisecond)
	}
}

func readTopic(ctx context.Context, client *kgo.Client, topic string, level kgo.IsolationLevel) ([]*kgo.Record, error) {
	admin := kadm.NewClient(client)
	listEnds := admin.ListEndOffsets
	if level == kgo.ReadCommitted() {
		listEnds = admin.ListCommittedOffsets
	}
	starts, err := listOffsets(ctx, admin.ListStartOffsets, topic)
	if err != nil {
		return nil, err
	}
	ends, err := listOffsets(ctx, listEnds, topic)
	if err != nil {
		return nil, err
	}
	for partition, end := range ends {
		if starts[partition] >= end {
			delete(ends, partition)
		}
	}

	// Markers are kept, since the last offset of a partition may hold one.
	reader, err := kgo.NewClient(append(client.Opts(), kgo.ConsumeTopics(topic), kgo.KeepControlRecords(),
		kgo.FetchIsolationLevel(level), kgo.ConsumeResetOffset(kgo.NewOffset().AtStart()))...)
	if err != nil {
		return nil, err
	}
	defer reader.Close()

	var records []*kgo.Record
	for len(ends) > 0 {
		fetches := reader.PollFetches(ctx)
		if err := fetches.Err(); err != nil {
			return nil, fmt.Errorf("before offsets %v: %w", ends, err)
		}
		for record := range fetches.RecordsAll() {
			end := ends[record.Partition]
			if record.Offset < end && !record.Attrs.IsControl() {
				records = append(records, record)
			}
			if record.Offset >= end-1 {
				delete(ends, record.Partition)
			}
		}
	}
	return records, nil
}

type offsetLister func(context.Context, ...string) (kadm.ListedOffsets, error)

func listOffsets(ctx context.Context, list offsetLister, topic string) (map[int32]int64, error) {
	listed, err := list(ctx, topic)
	if err = errors.Join(err, listed.Error()); err != nil {
		return nil, err
	}
	if len(listed[topic]) == 0 {
		return nil, kerr.UnknownTopicOrPartition
	}
	offsets := make(map[int32]int64)
	for partition, offset := range listed[topic] {
		offsets[partition] = offset.Offset
	}
	return offsets, nil
}
