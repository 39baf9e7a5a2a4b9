package rig

import (
	"cmp"
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/starling-graph/starling/internal/testkit/audit"
	"github.com/starling-graph/starling/internal/testkit/kafkatest"
)

// Topics are those of one deployment, seen through the independent client.
type Topics struct {
	Brokers       []string
	Input, Output string // the first source, and the main level's
	Sources       []string
	Shards        int         // 0 for one graph
	Client        *kgo.Client // produces to Input
	Admin         *kadm.Client

	input []*kgo.Record // as far as KeepInput has read

	mu     sync.Mutex
	levels []level // the main one first
}

type level struct {
	output  string
	deleted []audit.Output
	epochs  map[int32][]Arrival // by shard; guarded by mu
}

// An Arrival is an epoch record with the time at which a subscriber got it.
type Arrival struct {
	audit.Epoch
	At time.Time
}

// A Layout says which topics a deployment has.
type Layout struct {
	Sources, FinerLevels int
	Shards               int // 0 for one graph
}

// NewTopics is NewTopicsFor one graph with one source and no finer level.
func NewTopics(t testing.TB, brokers []string) *Topics {
	t.Helper()
	return NewTopicsFor(t, brokers, Layout{Sources: 1})
}

// NewTopicsFor creates input topics of four partitions or one for each shard, and follows the
// epoch topics once Starling has made them.
func NewTopicsFor(t testing.TB, brokers []string, layout Layout) *Topics {
	t.Helper()
	name := kafkatest.Name(t)
	s := &Topics{Brokers: brokers, Input: name + "-edges", Output: name, Shards: layout.Shards}
	s.Sources, s.levels = []string{s.Input}, []level{{output: name}}
	for n := 2; n <= layout.Sources; n++ {
		s.Sources = append(s.Sources, fmt.Sprint(s.Input, n))
	}
	for n := 1; n <= layout.FinerLevels; n++ {
		s.levels = append(s.levels, level{output: fmt.Sprint(name, ".level", n)})
	}
	for _, topic := range s.Sources {
		kafkatest.CreateTopic(t, brokers, topic, cmp.Or(s.Shards, 4), nil)
	}
	options := []kgo.Opt{kgo.DefaultProduceTopic(s.Input), kgo.UnknownTopicRetries(-1)}
	if s.Shards > 0 {
		options = append(options, kgo.RecordPartitioner(kgo.ManualPartitioner()))
	}
	s.Client = kafkatest.Client(t, brokers, options...)
	s.Admin = kadm.NewClient(s.Client)

	for n := range s.levels {
		s.levels[n].epochs = make(map[int32][]Arrival)
		go s.follow(t.Context(), n, kafkatest.Client(t, brokers,
			kgo.ConsumeTopics(s.levels[n].output+".epochs"), kgo.FetchIsolationLevel(kgo.ReadCommitted()),
			kgo.MetadataMaxAge(250*time.Millisecond)))
	}
	return s
}

func (s *Topics) follow(ctx context.Context, level int, client *kgo.Client) {
	for ctx.Err() == nil {
		for record := range client.PollFetches(ctx).RecordsAll() {
			arrival := Arrival{At: time.Now()}
			// The audit reports a record that cannot be read.
			if json.Unmarshal(record.Value, &arrival.Epoch) == nil && arrival.Term >= s.LatestAt(level, record.Partition).Term {
				s.mu.Lock()
				epochs := s.levels[level].epochs
				epochs[record.Partition] = append(epochs[record.Partition], arrival)
				s.mu.Unlock()
			}
		}
	}
}

// Flags name the topics to starling.
func (s *Topics) Flags() []string {
	flags := []string{"--input-topic", s.Input, "--output-topic", s.Output}
	if len(s.Sources) > 1 {
		flags = append(flags, "--sources", "[{topic: "+strings.Join(s.Sources, "}, {topic: ")+"}]")
	}
	if s.Shards > 0 {
		flags = append(flags, "--sharded")
	}
	return flags
}

// Latest returns the last valid epoch record, or the zero value.
func (s *Topics) Latest() Arrival { return s.LatestAt(0, 0) }

// LatestAt is Latest for any level and shard.
func (s *Topics) LatestAt(level int, shard int32) Arrival {
	s.mu.Lock()
	defer s.mu.Unlock()
	epochs := s.levels[level].epochs[shard]
	if len(epochs) == 0 {
		return Arrival{}
	}
	return epochs[len(epochs)-1]
}

// FirstAfter returns the first epoch record of a later term that arrived after the given time.
func (s *Topics) FirstAfter(term int64, since time.Time) (Arrival, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, arrival := range s.levels[0].epochs[0] {
		if arrival.Term > term && arrival.At.After(since) {
			return arrival, true
		}
	}
	return Arrival{}, false
}

// Ends returns where the committed records of a topic end.
func (s *Topics) Ends(t testing.TB, topic string) audit.Offsets {
	t.Helper()
	ends := make(audit.Offsets)
	Retry(t, "listing the offsets of "+topic, func(ctx context.Context) error {
		listed, err := s.Admin.ListCommittedOffsets(ctx, topic)
		if err = errors.Join(err, listed.Error()); err != nil {
			return err
		}
		listed.Each(func(o kadm.ListedOffset) { ends[o.Partition] = o.Offset })
		return nil
	})
	return ends
}

// CaughtUp returns a test of whether every level of every shard has an epoch that covers the sources as they are now.
func (s *Topics) CaughtUp(t testing.TB) func() bool {
	t.Helper()
	var ends []audit.Offsets
	for _, topic := range s.Sources {
		ends = append(ends, s.Ends(t, topic))
	}
	return func() bool {
		for level := range s.levels {
			for source, offsets := range ends {
				for partition, end := range offsets {
					latest := s.LatestAt(level, partition%int32(max(s.Shards, 1)))
					if latest.Term == 0 || latest.Read(s.Sources, source)[partition] < end {
						return false
					}
				}
			}
		}
		return true
	}
}

// AwaitInput waits for an epoch that covers the sources as they are now.
func (s *Topics) AwaitInput(t testing.TB, p *Process) {
	t.Helper()
	caughtUp := s.CaughtUp(t)
	Await(t, "an epoch at the end of the input", func() bool {
		if p.Exited() {
			t.Fatalf("starling ended with status %d", p.Status())
		}
		return caughtUp()
	})
}

// KeepInput notes the input for the audit, before compaction thins it out.
func (s *Topics) KeepInput(t testing.TB) {
	t.Helper()
	for _, topic := range s.Sources {
		kept := make(audit.Offsets)
		for _, record := range s.input {
			if record.Topic == topic {
				kept[record.Partition] = record.Offset + 1
			}
		}
		for _, record := range kafkatest.ReadAll(t, s.Brokers, topic) {
			if record.Offset >= kept[record.Partition] {
				s.input = append(s.input, record)
			}
		}
	}
}

// readOutput reads an output topic as it is now.
func (s *Topics) readOutput(t testing.TB, name string) audit.Output {
	t.Helper()
	output := audit.Output{Ends: s.Ends(t, name)}
	Retry(t, "describing the output topic", func(ctx context.Context) error {
		metadata, err := s.Admin.Metadata(kadm.WithAuthorizedOps(ctx), name) // this form is never cached
		if err != nil {
			return err
		}
		topic := metadata.Topics[name]
		output.ID = base64.RawURLEncoding.EncodeToString(topic.ID[:])
		return topic.Err
	})
	output.Committed = kafkatest.ReadAll(t, s.Brokers, name)
	output.Uncommitted = kafkatest.ReadUncommitted(t, s.Brokers, name)
	return output
}

// DeleteOutput deletes a level's output topic, and keeps what it held for the audit.
// It is orphaned if its leader has been killed.
func (s *Topics) DeleteOutput(t testing.TB, level int, orphaned bool) {
	t.Helper()
	name := s.levels[level].output
	output := s.readOutput(t, name)
	output.Orphaned = orphaned
	s.levels[level].deleted = append(s.levels[level].deleted, output)
	Retry(t, "deleting the output topic", func(ctx context.Context) error {
		_, err := s.Admin.DeleteTopic(ctx, name)
		if errors.Is(err, kerr.UnknownTopicOrPartition) {
			return nil // an earlier try got through
		}
		return err
	})
}

// Audit fails the test unless the topics keep the promise. Starling must have stopped.
func (s *Topics) Audit(t testing.TB) audit.Report {
	t.Helper()
	s.KeepInput(t)
	logs := audit.Logs{Sources: s.Sources, Shards: s.Shards, Input: s.input, Rejected: kafkatest.ReadAll(t, s.Brokers, s.Output+".rejected")}
	for n := range s.levels {
		name := s.levels[n].output
		logs.Levels = append(logs.Levels, audit.Level{
			Epochs:  kafkatest.ReadAll(t, s.Brokers, name+".epochs"),
			History: kafkatest.ReadAll(t, s.Brokers, name+".history"),
			Outputs: append(s.levels[n].deleted, s.readOutput(t, name)),
		})
	}
	report := audit.Check(logs)
	for _, problem := range report.Problems {
		t.Error(problem)
	}
	return report
}
