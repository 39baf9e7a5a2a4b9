package feed

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"
	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/starling-graph/starling/internal/format"
	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/internal/testkit/kafkatest"
	"github.com/starling-graph/starling/snapshot"
)

const partitions = 4

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// send feeds the events in chunks, and returns the topic's records in the order in which the daemon applies them.
func send(t *testing.T, brokers []string, topic string, events []snapshot.Event) (*Feed, []*kgo.Record, *observer.ObservedLogs) {
	t.Helper()
	client, err := kafka.NewClient(kafka.Options{Brokers: brokers})
	check(t, err)
	defer client.Close()
	core, logs := observer.New(zap.InfoLevel)
	f, err := Open(t.Context(), client, Options{Topic: topic, Partitions: partitions, Logger: zap.New(core)})
	check(t, err)
	for chunk := range slices.Chunk(events, 17) {
		check(t, f.Send(t.Context(), chunk))
	}
	records := kafkatest.ReadAll(t, brokers, topic)
	slices.SortFunc(records, func(a, b *kgo.Record) int {
		return cmp.Or(a.Timestamp.Compare(b.Timestamp), cmp.Compare(a.Partition, b.Partition), cmp.Compare(a.Offset, b.Offset))
	})
	return f, records, logs
}

func randomEvents(random *rand.Rand, n int) []snapshot.Event {
	name := func(prefix string) string { return prefix + strconv.Itoa(random.IntN(8)) }
	events := make([]snapshot.Event, n)
	for i := range events {
		u, v, id, weight := name("v"), name("v"), name("row"), float64(1+random.IntN(3))
		choices := []snapshot.Event{
			{Op: snapshot.Add, U: u, V: v, Weight: weight},
			{Op: snapshot.Add, U: u, V: v, Weight: 1},
			{Op: snapshot.Add, U: u, V: v, Weight: weight, ID: id},
			{Op: snapshot.Add, U: u, V: v, Weight: 1, ID: id},
			{Op: snapshot.Remove, U: u, V: v},
			{Op: snapshot.Remove, ID: id},
			{Op: snapshot.RemoveVertex, U: u},
			{Op: snapshot.WeighVertex, U: u, Weight: weight},
		}
		events[i] = choices[random.IntN(len(choices))]
		if random.IntN(50) == 0 {
			events[i] = snapshot.Event{Op: snapshot.Clear}
		}
	}
	return events
}

func checksum(events []snapshot.Event) uint64 {
	g := snapshot.NewGraph(snapshot.Options{})
	g.Apply(events)
	return g.Checksum()
}

func TestTheTopicGivesTheSameGraphAsTheEventsInOrder(t *testing.T) {
	t.Parallel()
	brokers := kafkatest.Brokers(t)
	for seed := range uint64(8) {
		events := randomEvents(rand.New(rand.NewPCG(seed, 0)), 60)
		if seed%2 == 1 {
			for i := range events {
				events[i].Time = 1_700_000_000_000 + int64(i/20) // many ties
			}
		}
		f, records, _ := send(t, brokers, kafkatest.Name(t), events)

		decoder, err := format.NewDecoder(format.Options{})
		check(t, err)
		java := kgo.StickyKeyPartitioner(nil).ForTopic("")
		var read []snapshot.Event
		for _, r := range records {
			read, err = decoder.Decode(read, r.Key, r.Value)
			check(t, err)
			if want := java.Partition(r, partitions); int(r.Partition) != want || r.Offset >= f.Offsets()[r.Partition] {
				t.Fatalf("seed %d: key %s is at %d/%d; want partition %d, below %v", seed, r.Key, r.Partition, r.Offset, want, f.Offsets())
			}
		}
		if f.Sent() != len(events) || len(read) != len(events) || checksum(read) != checksum(events) {
			t.Errorf("seed %d: %d events sent and %d read give another graph than the %d in order", seed, f.Sent(), len(read), len(events))
		}
	}
}

func TestCommutingEventsGiveOneGraphInAnyOrderOfTheirKeys(t *testing.T) {
	t.Parallel()
	longest := 0
	for seed := range uint64(1000) {
		random := rand.New(rand.NewPCG(seed, 0))
		events := randomEvents(random, 40)
		events = events[:20+commuting(events[20:])]
		longest = max(longest, len(events)-20)

		shuffled, ranks := slices.Clone(events), map[string]int{}
		rank := func(e snapshot.Event) int {
			key, _ := format.Encode(e)
			if ranks[string(key)] == 0 {
				ranks[string(key)] = 1 + random.IntN(1000)
			}
			return ranks[string(key)]
		}
		slices.SortStableFunc(shuffled[20:], func(a, b snapshot.Event) int { return rank(a) - rank(b) })
		if checksum(shuffled) != checksum(events) {
			t.Fatalf("seed %d: order matters in %+v", seed, events[20:])
		}
	}
	if longest < 10 {
		t.Errorf("at most %d events ever commuted", longest)
	}
}

func timedEdges(times ...int64) (events []snapshot.Event) {
	for i, at := range times {
		events = append(events, snapshot.Event{Op: snapshot.Add, U: "hub", V: strconv.Itoa(i), Weight: 1, Time: at})
	}
	return events
}

func TestOwnTimesAreKeptOnATopicThatForgetsNothing(t *testing.T) {
	t.Parallel()
	times := append(slices.Repeat([]int64{1_000_000}, 40), 3_000_000, 2_000_000)
	f, records, logs := send(t, kafkatest.Brokers(t), kafkatest.Name(t), timedEdges(times...))
	var got []int64
	for _, r := range records {
		got = append(got, r.Timestamp.UnixMilli())
	}
	slices.Sort(times)
	if !slices.Equal(got, times) {
		t.Errorf("record times %v, want %v", got, times)
	}
	if f.config["retention.ms"] != "-1" || f.config["retention.bytes"] != "-1" || logs.Len() > 0 {
		t.Errorf("the topic has %v, and the log %v", f.config, logs.All())
	}
}

func TestWarnings(t *testing.T) {
	t.Parallel()
	brokers := kafkatest.Fake(t).ListenAddrs()
	for want, tc := range map[string]struct {
		config map[string]string
		events []snapshot.Event
	}{
		"older than the topic's retention": {map[string]string{"retention.ms": "86400000"}, timedEdges(2000, 1000)},
		"replaces the events' times":       {map[string]string{"message.timestamp.type": "LogAppendTime"}, timedEdges(1000)},
		"times go back": {map[string]string{"retention.ms": "-1"},
			append(timedEdges(2000), snapshot.Event{Op: snapshot.RemoveVertex, U: "hub", Time: 1000})},
	} {
		topic := kafkatest.Name(t)
		kafkatest.CreateTopic(t, brokers, topic, partitions, tc.config)
		if _, _, logs := send(t, brokers, topic, tc.events); logs.Len() != 1 || logs.FilterMessageSnippet(want).Len() != 1 {
			t.Errorf("logged %v, want one warning with %q", logs.All(), want)
		}
	}
}
