package consumer_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"net"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/klauspost/compress/zstd"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/starling-graph/starling/consumer"
	"github.com/starling-graph/starling/internal/format"
	"github.com/starling-graph/starling/internal/kafka/embedded"
	"github.com/starling-graph/starling/internal/testkit/kafkatest"
)

func TestCodecs(t *testing.T) {
	t.Parallel()
	f := newFixture(t, kafkatest.Brokers(t), 1)
	var want []string
	for i, codec := range []kgo.CompressionCodec{kgo.GzipCompression(), kgo.SnappyCompression(), kgo.Lz4Compression(), kgo.ZstdCompression()} {
		u := strings.Repeat(strconv.Itoa(i), 500) // a producer compresses only what shrinks
		f.writer = f.newWriter(kgo.ProducerBatchCompression(codec))
		f.send(edge(0, u), edge(0, u))
		want = append(want, u, u)
	}
	for _, r := range kafkatest.ReadAll(t, f.brokers, f.topic) {
		if got := r.Attrs.CompressionType(); int64(got) != r.Offset/2+1 {
			t.Fatalf("offset %d was written with codec %d", r.Offset, got)
		}
	}
	f.expect(f.open(consumer.Options{}), want...)
}

// sendZstd writes a batch of one record between the events a and b. Only kfake takes it unchecked.
func (f *fixture) sendZstd(compressed []byte) {
	f.t.Helper()
	batch := kmsg.RecordBatch{Length: int32(49 + len(compressed)), Magic: 2, Attributes: 4, PartitionLeaderEpoch: -1, ProducerID: -1, NumRecords: 1, Records: compressed}
	raw := batch.AppendTo(nil)
	binary.BigEndian.PutUint32(raw[17:], crc32.Checksum(raw[21:], crc32.MakeTable(crc32.Castagnoli)))

	f.send(edge(0, "a"))
	described, err := (&kmsg.MetadataRequest{Topics: []kmsg.MetadataRequestTopic{{Topic: &f.topic}}}).RequestWith(f.ctx, f.writer)
	must(f.t, err)
	resp, err := (&kmsg.ProduceRequest{Acks: -1, Topics: []kmsg.ProduceRequestTopic{
		{Topic: f.topic, TopicID: described.Topics[0].TopicID, Partitions: []kmsg.ProduceRequestTopicPartition{{Records: raw}}},
	}}).RequestWith(f.ctx, f.writer)
	if err != nil || resp.Topics[0].Partitions[0].ErrorCode != 0 {
		f.t.Fatalf("writing the batch: %+v, %v", resp, err)
	}
	f.send(edge(0, "b"))
}

func TestGiantBatchIsRejectedWhole(t *testing.T) {
	t.Parallel()
	f := newFixture(t, kafkatest.Fake(t).ListenAddrs(), 1)
	encoder, err := zstd.NewWriter(nil)
	must(t, err)
	giant := bytes.Repeat(encoder.EncodeAll(make([]byte, 1<<20), nil), 257)
	f.sendZstd(giant)

	rejected := f.expect(f.open(consumer.Options{}), "a", "b").Rejected
	if len(rejected) != 1 || rejected[0].Reason != format.TooLarge || rejected[0].Offset != 1 || !bytes.HasSuffix(rejected[0].Value, giant) {
		t.Fatalf("rejected %.300s", fmt.Sprint(rejected))
	}
}

func TestCorruptBatchStopsTheReader(t *testing.T) {
	t.Parallel()
	f := newFixture(t, kafkatest.Fake(t).ListenAddrs(), 1)
	f.sendZstd([]byte("not zstd"))

	r := f.open(consumer.Options{})
	f.expectGap(f.failure(r), "the batch at offsets 1 to 1 is corrupt")
	if got := r.Position().Offsets[0]; got != 1 {
		t.Errorf("stopped at offset %d, want 1", got)
	}
	f.expect(f.open(consumer.Options{AcceptGap: true}), "a", "b")
}

func TestBrokerRestart(t *testing.T) {
	t.Parallel()
	opts := embedded.Options{Dir: t.TempDir()}
	broker, err := embedded.Start(opts)
	must(t, err)
	defer func() { broker.Close() }()
	f := newFixture(t, []string{broker.Addr()}, 1)
	f.send(edge(0, "a"))
	r := f.open(consumer.Options{})
	f.expect(r, "a")

	address, err := net.ResolveTCPAddr("tcp", broker.Addr())
	must(t, err)
	broker.Close()
	f.waitFor(func() bool { return f.client.Trouble() != nil })
	opts.Port = address.Port
	restarted, err := embedded.Start(opts)
	must(t, err)
	broker = restarted
	f.send(edge(0, "b"))
	f.expect(r, "b")
	f.waitFor(func() bool { return f.client.Trouble() == nil })
}

// Kafka's cleaner leaves holes, and batches without records, which kfake's does not.
func TestCompactedTopic(t *testing.T) {
	t.Parallel()
	f := newFixture(t, kafkatest.Real(t), 0)
	kafkatest.CreateTopic(t, f.brokers, f.topic, 1, map[string]string{
		"cleanup.policy": "compact", "segment.ms": "100", "min.cleanable.dirty.ratio": "0",
	})
	keyed := func(key, u string) *kgo.Record {
		r := edge(0, u)
		r.Key = []byte(key)
		return r
	}
	f.send(keyed("1", "old"), keyed("2", "kept"), keyed("1", "old"))
	for range 3 { // the cleaner keeps each producer's last batch, emptied
		must(t, f.newWriter().ProduceSync(f.ctx, keyed("1", "old")).FirstErr())
	}
	tx := f.newWriter(kgo.TransactionalID(f.topic))
	must(t, tx.BeginTransaction())
	must(t, tx.ProduceSync(f.ctx, keyed("2", "aborted")).FirstErr())
	must(t, tx.EndTransaction(f.ctx, kgo.TryAbort))
	f.send(keyed("1", "new"))

	f.waitFor(func() bool {
		time.Sleep(200 * time.Millisecond)
		f.send(keyed("roll", "roll")) // the cleaner spares the segment being written
		return !slices.ContainsFunc(kafkatest.ReadAll(t, f.brokers, f.topic), func(r *kgo.Record) bool { return bytes.Contains(r.Value, []byte("old")) })
	})
	got := f.read(f.open(consumer.Options{}), caughtUp)
	if vertices := slices.Compact(firstEnds(got)); !slices.Equal(vertices, []string{"kept", "new", "roll"}) {
		t.Errorf("read %q", vertices)
	}
}
