package consumer_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/starling-graph/starling/consumer"
	"github.com/starling-graph/starling/internal/testkit/kafkatest"
)

func TestSourcesAreMergedByTimeThenBySource(t *testing.T) {
	t.Parallel()
	brokers := kafkatest.Brokers(t)
	first, second := newFixture(t, brokers, 1), newFixture(t, brokers, 1)
	start := time.Now()
	at := func(millis int, u string) *kgo.Record {
		record := edge(0, u)
		record.Timestamp = start.Add(time.Duration(millis) * time.Millisecond)
		return record
	}
	first.send(at(2, "b"), at(3, "c"), at(5, "f"))
	second.send(at(1, "a"), at(3, "d"), at(4, "e"))

	r, err := consumer.OpenAll(first.ctx, first.client, []consumer.Options{{Topic: first.topic}, {Topic: "missing"}, {Topic: second.topic}}, func(error) {})
	must(t, err)
	defer r.Close()
	sources := first.expect(r, "a", "b", "c", "d", "e", "f").Sources
	if got := fmt.Sprint(sources[0].Position.Offsets, sources[1].Lag == nil, sources[2].Position.Offsets); got != "map[0:3] true map[0:3]" {
		t.Errorf("got %s", got)
	}
}
