package kafka

import (
	"context"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/testkit/kafkatest"
)

// patience bounds a test that would otherwise hang.
const patience = 60 * time.Second

func testContext(t testing.TB) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	t.Cleanup(cancel)
	return ctx
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("never happened: %s", what)
		}
	}
}

func newClient(t testing.TB, opts Options) *Client {
	t.Helper()
	c, err := NewClient(opts)
	must(t, err)
	t.Cleanup(c.Close)
	return c
}

// A fixture is a client with a new topic.
type fixture struct {
	*Client
	t       testing.TB
	ctx     context.Context
	brokers []string
	topic   string
}

func newFixture(t testing.TB, brokers []string, partitions int, config map[string]string) *fixture {
	t.Helper()
	f := &fixture{newClient(t, Options{Brokers: brokers}), t, testContext(t), brokers, kafkatest.Name(t)}
	_, err := f.Ensure(f.ctx, TopicSpec{Name: f.topic, Partitions: partitions, Config: config})
	must(t, err)
	return f
}

func (f *fixture) producer(transactionalID string) *Producer {
	f.t.Helper()
	p, err := f.NewProducer(f.ctx, transactionalID)
	must(f.t, err)
	return p
}

// write produces the values to partition 0.
func (f *fixture) write(p *Producer, values ...string) {
	f.t.Helper()
	_, err := p.Produce(f.ctx, f.topic, records(values...))
	must(f.t, err)
}

func records(values ...string) []Record {
	records := make([]Record, len(values))
	for i, value := range values {
		records[i].Value = []byte(value)
	}
	return records
}

func (f *fixture) ends() message.Offsets {
	f.t.Helper()
	bounds, err := f.Bounds(f.ctx, f.topic)
	must(f.t, err)
	ends := message.Offsets{}
	for partition, b := range bounds {
		ends[int32(partition)] = b.End
	}
	return ends
}

// scan returns the values up to the topic's end, partition by partition, aborted ones in brackets.
func (f *fixture) scan(from message.Offsets, mode Isolation) []string {
	f.t.Helper()
	ends := f.ends()
	partitions := make([][]string, len(ends))
	must(f.t, f.Scan(f.ctx, f.topic, from, ends, mode, func(r Record) error {
		partitions[r.Partition] = append(partitions[r.Partition], show(r))
		return nil
	}))
	return slices.Concat(partitions...)
}

func show(r Record) string {
	if r.Aborted {
		return fmt.Sprintf("[%s]", r.Value)
	}
	return string(r.Value)
}

// committed returns the values that the independent client reads.
func (f *fixture) committed() (values []string) {
	for _, r := range kafkatest.ReadAll(f.t, f.brokers, f.topic) {
		values = append(values, string(r.Value))
	}
	return values
}

func expect(t testing.TB, got []string, want ...string) {
	t.Helper()
	if fmt.Sprintf("%q", got) != fmt.Sprintf("%q", want) {
		t.Fatalf("got %q, want %q", got, want)
	}
}
