package rig

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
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
	Input, Output string
	Client        *kgo.Client // produces to Input
	Admin         *kadm.Client

	input   []*kgo.Record // as far as KeepInput has read
	deleted []audit.Output

	mu     sync.Mutex
	epochs []Arrival
}

// An Arrival is an epoch record with the time at which a subscriber got it.
type Arrival struct {
	audit.Epoch
	At time.Time
}

// NewTopics creates an input topic of four partitions, and follows the epoch topic
// once Starling has made it.
func NewTopics(t testing.TB, brokers []string) *Topics {
	t.Helper()
	name := kafkatest.Name(t)
	s := &Topics{Brokers: brokers, Input: name + "-edges", Output: name}
	kafkatest.CreateTopic(t, brokers, s.Input, 4, nil)
	s.Client = kafkatest.Client(t, brokers, kgo.DefaultProduceTopic(s.Input), kgo.UnknownTopicRetries(-1))
	s.Admin = kadm.NewClient(s.Client)

	go s.follow(t.Context(), kafkatest.Client(t, brokers,
		kgo.ConsumeTopics(s.Output+".epochs"), kgo.FetchIsolationLevel(kgo.ReadCommitted()),
		kgo.MetadataMaxAge(250*time.Millisecond)))
	return s
}

func (s *Topics) follow(ctx context.Context, client *kgo.Client) {
	for ctx.Err() == nil {
		for record := range client.PollFetches(ctx).RecordsAll() {
			arrival := Arrival{At: time.Now()}
			// The audit reports a record that cannot be read.
			if json.Unmarshal(record.Value, &arrival.Epoch) == nil && arrival.Term >= s.Latest().Term {
				s.mu.Lock()
				s.epochs = append(s.epochs, arrival)
				s.mu.Unlock()
			}
		}
	}
}

// Flags name the topics to starling.
func (s *Topics) Flags() []string {
	return []string{"--input-topic", s.Input, "--output-topic", s.Output}
}

// Latest returns the last valid epoch record, or the zero value.
func (s *Topics) Latest() Arrival {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.epochs) == 0 {
		return Arrival{}
	}
	return s.epochs[len(s.epochs)-1]
}

// FirstAfter returns the first epoch record of a later term that arrived after the given time.
func (s *Topics) FirstAfter(term int64, since time.Time) (Arrival, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, arrival := range s.epochs {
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

// AwaitInput waits for an epoch that covers the input topic as it is now.
func (s *Topics) AwaitInput(t testing.TB, p *Process) {
	t.Helper()
	ends := s.Ends(t, s.Input)
	Await(t, "an epoch at the end of the input", func() bool {
		if p.Exited() {
			t.Fatalf("starling ended with status %d", p.Status())
		}
		return s.Latest().InputOffsets.Reached(ends)
	})
}

// KeepInput notes the input for the audit, before compaction thins it out.
func (s *Topics) KeepInput(t testing.TB) {
	t.Helper()
	kept := make(audit.Offsets)
	for _, record := range s.input {
		kept[record.Partition] = record.Offset + 1
	}
	for _, record := range kafkatest.ReadAll(t, s.Brokers, s.Input) {
		if record.Offset >= kept[record.Partition] {
			s.input = append(s.input, record)
		}
	}
}

// readOutput reads the present output topic.
func (s *Topics) readOutput(t testing.TB) audit.Output {
	t.Helper()
	output := audit.Output{Ends: s.Ends(t, s.Output)}
	Retry(t, "describing the output topic", func(ctx context.Context) error {
		metadata, err := s.Admin.Metadata(kadm.WithAuthorizedOps(ctx), s.Output) // this form is never cached
		if err != nil {
			return err
		}
		topic := metadata.Topics[s.Output]
		output.ID = base64.RawURLEncoding.EncodeToString(topic.ID[:])
		return topic.Err
	})
	output.Committed = kafkatest.ReadAll(t, s.Brokers, s.Output)
	output.Uncommitted = kafkatest.ReadUncommitted(t, s.Brokers, s.Output)
	return output
}

// DeleteOutput deletes the output topic, and keeps what it held for the audit.
// It is orphaned if its leader has been killed.
func (s *Topics) DeleteOutput(t testing.TB, orphaned bool) {
	t.Helper()
	output := s.readOutput(t)
	output.Orphaned = orphaned
	s.deleted = append(s.deleted, output)
	Retry(t, "deleting the output topic", func(ctx context.Context) error {
		_, err := s.Admin.DeleteTopic(ctx, s.Output)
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
	report := audit.Check(audit.Logs{
		Input:    s.input,
		Epochs:   kafkatest.ReadAll(t, s.Brokers, s.Output+".epochs"),
		Rejected: kafkatest.ReadAll(t, s.Brokers, s.Output+".rejected"),
		History:  kafkatest.ReadAll(t, s.Brokers, s.Output+".history"),
		Outputs:  append(s.deleted, s.readOutput(t)),
	})
	for _, problem := range report.Problems {
		t.Error(problem)
	}
	return report
}
