package consumer_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kgo"
	"golang.org/x/sync/errgroup"

	"github.com/starling-graph/starling/consumer"
	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/internal/testkit/kafkatest"
)

// BenchmarkBacklog reads, merges and decodes JSON events, beside kafka-go Readers that discard them.
func BenchmarkBacklog(b *testing.B) {
	const partitions, messages = 4, 1_000_000
	f := newFixture(b, kafkatest.Brokers(b), partitions)
	records, now := make([]kafka.Record, messages), time.Now().UnixMilli()
	for i := range records {
		records[i] = kafka.Record{
			Partition: int32(i % partitions), Time: now + int64(i/100),
			Value: fmt.Appendf(nil, `{"op":"add","u":"%d","v":"%d"}`, i*7919%1_000_003, i),
		}
	}
	producer, err := f.client.NewProducer(f.ctx, "")
	must(b, err)
	_, err = producer.Produce(f.ctx, f.topic, records)
	must(b, err)

	measure := func(name string, read func(b *testing.B)) {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				read(b)
			}
			b.ReportMetric(float64(b.N*messages)/b.Elapsed().Seconds(), "messages/s")
		})
	}
	measure("starling", func(b *testing.B) {
		r, err := f.tryOpen(consumer.Options{})
		must(b, err)
		defer r.Close()
		for events := 0; events < messages; {
			batch, err := r.Next(f.ctx)
			must(b, err)
			events += len(batch.Events)
		}
	})
	measure("kafka-go", func(b *testing.B) {
		var reading errgroup.Group
		for partition := range partitions {
			r := kafkago.NewReader(kafkago.ReaderConfig{Brokers: f.brokers, Topic: f.topic, Partition: partition, MaxWait: 10 * time.Millisecond})
			defer r.Close()
			reading.Go(func() (err error) {
				for n := 0; n < messages/partitions && err == nil; n++ {
					_, err = r.ReadMessage(f.ctx)
				}
				return err
			})
		}
		must(b, reading.Wait())
	})
}

// BenchmarkLatency times a record from before it is sent until Next returns it.
func BenchmarkLatency(b *testing.B) {
	const partitions = 4
	f := newFixture(b, kafkatest.Brokers(b), partitions)
	f.writer = f.newWriter(kgo.ProducerLinger(0))
	r := f.open(consumer.Options{})
	var times []time.Duration
	for b.Loop() {
		began := time.Now()
		f.send(edge(int32(len(times)%partitions), "a"))
		f.expect(r, "a")
		times = append(times, time.Since(began))
	}
	slices.Sort(times)
	b.ReportMetric(times[len(times)*99/100].Seconds()*1000, "p99-ms")
}
