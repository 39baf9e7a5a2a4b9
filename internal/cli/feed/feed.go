// Package feed produces events to an input topic, so that the daemon builds the graph
// that they give in their order.
package feed

import (
	"context"
	"maps"
	"strconv"
	"strings"
	"time"

	"go.uber.org/zap"

	"github.com/starling-graph/starling/internal/format"
	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/snapshot"
)

// Options name the topic, and shape it if it has to be created.
type Options struct {
	Topic                         string
	Partitions, ReplicationFactor int
	Encoder                       format.Encoder
	Logger                        *zap.Logger
}

// A Feed writes to one topic. One goroutine uses it.
type Feed struct {
	producer *kafka.Producer
	encoder  format.Encoder
	topic    kafka.Topic
	config   map[string]string // the topic's; nil if it may not be read
	log      *zap.Logger
	warned   map[string]bool

	kinds          eventKinds
	lastRecordTime int64 // the latest record time so far
	lastEventTime  int64 // the latest time that an event brought

	sent    int
	offsets message.Offsets
}

// Open creates the topic if it is missing.
func Open(ctx context.Context, client *kafka.Client, o Options) (*Feed, error) {
	f := &Feed{encoder: o.Encoder, log: o.Logger, warned: map[string]bool{}, offsets: message.Offsets{}}
	var err error
	f.topic, err = client.Ensure(ctx, kafka.TopicSpec{
		Name: o.Topic, Partitions: o.Partitions, ReplicationFactor: o.ReplicationFactor,
		// A lost store is rebuilt from this topic, so it must forget nothing.
		Config: map[string]string{
			"cleanup.policy":         "delete",
			"retention.ms":           "-1",
			"retention.bytes":        "-1",
			"message.timestamp.type": "CreateTime",
		},
	})
	if err != nil {
		return nil, err
	}
	f.config, _ = client.TopicConfig(ctx, o.Topic) // only warnings depend on it
	f.producer, err = client.NewProducer(ctx, "")
	return f, err
}

// Sent counts the events that the broker has acknowledged.
func (f *Feed) Sent() int { return f.sent }

// Offsets returns where the acknowledged events end.
func (f *Feed) Offsets() message.Offsets { return maps.Clone(f.offsets) }

// Send returns when the broker has acknowledged the events. After an error
// the topic may hold some of those that Sent does not count.
func (f *Feed) Send(ctx context.Context, events []snapshot.Event) error {
	return f.SendRows(ctx, events, nil)
}

// SendRows is Send for a file's events. rowWeights has format.Encoder's RowWeight by an event's index.
func (f *Feed) SendRows(ctx context.Context, events []snapshot.Event, rowWeights map[int]float64) error {
	f.kinds.add(events)
	if (f.kinds.sums || f.encoder.Keyed) && strings.Contains(f.config["cleanup.policy"], "compact") {
		f.warnOnce("the topic is compacted, so the broker keeps only the last event of each key, but under --repeats sum " +
			"or --key-field all of them count: set its cleanup.policy to delete")
	}
	for first := 0; len(events) > 0; {
		// The daemon merges partitions by record time, among the records that have arrived.
		// So where order matters across keys, the later event goes later, with a later time.
		n := len(events)
		if f.orderSpansPartitions() {
			n = commuting(events)
		}
		written, err := f.producer.Produce(ctx, f.topic.Name, f.records(events[:n], rowWeights, first))
		if err != nil {
			return err
		}
		for partition, span := range written {
			f.offsets[partition] = span.Next
		}
		f.sent += n
		events, first = events[n:], first+n
	}
	return nil
}

// orderSpansPartitions is false under --key-field, since no edge crosses those keys.
func (f *Feed) orderSpansPartitions() bool {
	return f.topic.Partitions > 1 && !f.encoder.Keyed && f.kinds.mayConflict()
}

func (f *Feed) records(events []snapshot.Event, rowWeights map[int]float64, first int) []kafka.Record {
	earliest := f.lastRecordTime
	if f.orderSpansPartitions() {
		earliest++
		time.Sleep(min(time.Until(time.UnixMilli(earliest)), time.Millisecond)) // so as not to outrun the clock
	}
	now := time.Now().UnixMilli()
	records := make([]kafka.Record, len(events))
	for i, e := range events {
		encoder := f.encoder
		encoder.RowWeight = rowWeights[first+i]
		key, value := encoder.Encode(e)
		stamp := max(now, earliest)
		if e.Time != 0 {
			stamp = f.recordTime(e.Time, earliest, now)
		}
		f.lastRecordTime = max(f.lastRecordTime, stamp)
		records[i] = kafka.Record{Partition: kafka.Partition(key, f.topic.Partitions), Time: stamp, Key: key, Value: value}
	}
	return records
}

// recordTime keeps an event's time, but for the millisecond that settles a tie where order matters.
func (f *Feed) recordTime(own, earliest, now int64) int64 {
	if own < f.lastEventTime || f.lastEventTime == 0 {
		f.checkTopicKeeps(own, now)
	}
	if own < f.lastEventTime {
		if f.orderSpansPartitions() {
			f.warnOnce("times go back, and some events remove edges of other keys: across partitions they apply " +
				"in the order of time, not of the file; sort the file, or use a topic with one partition")
		}
		return own
	}
	f.lastEventTime = own
	return max(own, earliest)
}

// checkTopicKeeps warns of a topic, made by someone else, that does not honour old times.
func (f *Feed) checkTopicKeeps(own, now int64) {
	retention, err := strconv.ParseInt(f.config["retention.ms"], 10, 64)
	switch {
	case f.config["message.timestamp.type"] == "LogAppendTime":
		f.warnOnce("the topic replaces the events' times with the broker's: set its message.timestamp.type to CreateTime")
	case err == nil && retention >= 0 && now-own > retention && f.config["cleanup.policy"] != "compact":
		f.warnOnce("events are older than the topic's retention, so the broker may delete them within minutes: set its retention.ms to -1")
	}
}

func (f *Feed) warnOnce(warning string) {
	if !f.warned[warning] {
		f.warned[warning] = true
		f.log.Warn(warning, zap.String("topic", f.topic.Name))
	}
}
