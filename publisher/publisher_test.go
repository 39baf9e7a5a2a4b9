package publisher_test

import (
	"errors"
	"fmt"
	"iter"
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
	"go.uber.org/zap"

	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/testkit/kafkatest"
	"github.com/starling-graph/starling/publisher"
	"github.com/starling-graph/starling/snapshot"
)

// A site is one set of topics, and the group that elects their publisher.
type site struct {
	*testing.T
	brokers       []string
	input, output string
	transactional bool
	client        *kafka.Client
	lease         *kafka.Lease
}

func inBothModes(t *testing.T, test func(*site)) {
	t.Parallel()
	for mode, transactional := range map[string]bool{"idempotent": false, "transactional": true} {
		t.Run(mode, func(t *testing.T) {
			t.Parallel()
			s := &site{T: t, brokers: kafkatest.Brokers(t), input: kafkatest.Name(t), output: kafkatest.Name(t), transactional: transactional}
			kafkatest.CreateTopic(t, s.brokers, s.input, 1, nil)
			var err error
			s.client, err = kafka.NewClient(kafka.Options{Brokers: s.brokers})
			s.must(err)
			t.Cleanup(s.client.Close)
			election, err := s.client.JoinElection(s.output, []string{s.input}, 30*time.Second)
			s.must(err)
			t.Cleanup(election.Close)
			s.lease, err = election.Await(t.Context())
			s.must(err)
			test(s)
		})
	}
}

func (s *site) must(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

func (s *site) equal(what string, got, want any) {
	s.Helper()
	if fmt.Sprint(got) != fmt.Sprint(want) {
		s.Errorf("%s: got %v, want %v", what, got, want)
	}
}

// An observed clustering is what a publisher has told its Observer.
type observed struct {
	epoch    int64
	clusters map[string]message.ClusterID
	history  []string
}

func (o *observed) Reset(_ *message.Epoch, all iter.Seq2[string, message.ClusterID], recent []message.History) {
	o.clusters, o.history = maps.Collect(all), nil
	o.Apply(message.Epoch{}, nil, recent, nil)
}

func (o *observed) Apply(record message.Epoch, changes []message.Assignment, history []message.History, _ []message.ClusterMeasures) {
	o.epoch = record.Epoch
	for _, c := range changes {
		o.clusters[c.Vertex] = c.Cluster
	}
	maps.DeleteFunc(o.clusters, func(_ string, id message.ClusterID) bool { return id == message.NoCluster })
	for _, h := range history {
		o.history = append(o.history, fmt.Sprint(h.Event, " ", h.Cluster))
	}
}

// open returns a publisher with an empty store.
func (s *site) open() (*publisher.Publisher, *observed) {
	store, err := snapshot.Open(s.TempDir(), snapshot.Options{})
	s.must(err)
	s.Cleanup(func() { s.must(store.Close()) })
	seen := &observed{}
	opts := publisher.Options{
		OutputTopic: s.output, EpochTopic: s.output + ".epochs", HistoryTopic: s.output + ".history", RejectedTopic: s.output + ".rejected",
		Partitions: 1, Inputs: s.inputs, Store: store, Observer: seen, Logger: zap.NewNop(),
	}
	if s.transactional {
		opts.TransactionalID = s.output
	}
	p, err := publisher.Open(s.Context(), s.client, opts)
	s.must(err)
	return p, seen
}

func (s *site) inputs() message.Inputs {
	return message.Inputs{{Topic: s.input, Offsets: message.Offsets{0: 0}}}
}

func (s *site) lead(p *publisher.Publisher) *publisher.Term {
	term, err := p.Lead(s.Context(), s.lease)
	s.must(err)
	return term
}

func move(vertex string, from, to message.ClusterID) message.Assignment {
	return message.Assignment{Vertex: vertex, Previous: from, Cluster: to}
}

func (s *site) epochOf(term *publisher.Term, vertices int, changes ...message.Assignment) publisher.Epoch {
	for i := range changes {
		changes[i].Epoch = term.NextEpoch()
	}
	record := message.Epoch{Epoch: term.NextEpoch()}
	record.SetInputs(s.input, s.inputs())
	record.Vertices = vertices
	return publisher.Epoch{Record: record, Changes: changes}
}

func (s *site) publish(term *publisher.Term, vertices int, changes ...message.Assignment) (repairs int) {
	s.Helper()
	e := s.epochOf(term, vertices, changes...)
	given := slices.Clone(e.Changes)
	repairs, err := term.Publish(s.Context(), e)
	s.must(err)
	s.equal("the changes after publishing", e.Changes, given)
	return repairs
}

func (s *site) values(topic string) (values []string) {
	for _, r := range kafkatest.ReadAll(s.T, s.brokers, topic) {
		values = append(values, string(r.Key)+"="+string(r.Value))
	}
	return values
}

// await follows until the observer has the epoch: a transaction's markers are written after its commit returns.
func (s *site) await(p *publisher.Publisher, seen *observed, epoch int64) {
	for range 3000 {
		s.must(p.Follow(s.Context()))
		if seen.epoch == epoch {
			return
		}
		time.Sleep(10 * time.Millisecond)
	}
	s.Fatalf("the follower is at epoch %d, want %d", seen.epoch, epoch)
}

func TestAFollowerSeesWhatTheLeaderPublishes(t *testing.T) {
	inBothModes(t, func(s *site) {
		leader, led := s.open()
		follower, followed := s.open()
		term := s.lead(leader)
		s.publish(term, 3, move("a", 0, 1), move("b", 0, 1), move("c", 0, 2))
		s.await(follower, followed, 1)
		s.publish(term, 2, move("c", 2, 1), move("a", 1, 0))
		s.await(follower, followed, 2)

		s.equal("the output", s.values(s.output), []string{
			`a={"vertex":"a","cluster":1,"previous":null,"epoch":1}`,
			`b={"vertex":"b","cluster":1,"previous":null,"epoch":1}`,
			`c={"vertex":"c","cluster":2,"previous":null,"epoch":1}`,
			`c={"vertex":"c","cluster":1,"previous":2,"epoch":2}`,
			`a=`,
		})
		want := observed{2, map[string]message.ClusterID{"b": 1, "c": 1}, []string{"born 1", "born 2", "merged 2"}}
		s.equal("the leader's observer", *led, want)
		s.equal("the follower's observer", *followed, want)
		s.equal("the last record", *follower.Last(), *leader.Last())
		s.equal("its changes", follower.Last().Changed, 2)
	})
}

func TestASuccessorGoesOnFromTheTopicsAndDeposesTheLeader(t *testing.T) {
	inBothModes(t, func(s *site) {
		first, _ := s.open()
		old := s.lead(first)
		s.publish(old, 2, move("a", 0, 1), move("b", 0, 1))

		second, seen := s.open()
		term := s.lead(second)
		all, finished := term.Assignments()
		s.equal("the assignments", []any{maps.Collect(all), finished}, "[map[a:1 b:1] true]")
		s.equal("term, epoch and first id", []any{term.Number(), term.NextEpoch(), term.FirstID()}, []any{2, 2, old.LastID() + 1})
		s.publish(term, 2)
		s.await(second, seen, 2)

		for range 3000 {
			if _, err := old.Check(s.Context()); errors.Is(err, publisher.ErrInterrupted) {
				return
			}
			time.Sleep(10 * time.Millisecond)
		}
		s.Error("the old term never noticed its successor")
	})
}

func TestAForeignRecordIsRepaired(t *testing.T) {
	inBothModes(t, func(s *site) {
		p, _ := s.open()
		term := s.lead(p)
		s.publish(term, 1, move("a", 0, 1))
		foreign := &kgo.Record{Topic: s.output, Key: []byte("a"), Value: []byte(`{"vertex":"a","cluster":7}`)}
		s.must(kafkatest.Client(s.T, s.brokers).ProduceSync(s.Context(), foreign).FirstErr())

		damaged, err := term.Check(s.Context())
		s.must(err)
		s.equal("damaged", damaged, true)
		s.equal("repairs", s.publish(term, 1), 1)
		follower, seen := s.open()
		s.await(follower, seen, 2)
		s.equal("the repair", s.values(s.output)[2:], []string{`a={"vertex":"a","cluster":1,"previous":7,"epoch":2}`})
	})
}
