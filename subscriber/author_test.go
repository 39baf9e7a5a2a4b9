package subscriber

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"maps"
	"strconv"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"
	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/testkit/kafkatest"
)

type clustering = map[string]ClusterID

// An author writes what a daemon would, step by step and through an independent client.
type author struct {
	t       *testing.T
	brokers []string
	topic   string
	client  *kgo.Client

	state       clustering
	epoch, term int64
	changed     int
	history     map[int64]clustering // by epoch
}

func authorWithoutTopics(t *testing.T, brokers []string) *author {
	return &author{t: t, brokers: brokers, topic: kafkatest.Name(t), term: 1, epoch: 1, state: clustering{}, history: map[int64]clustering{}}
}

func newAuthor(t *testing.T, brokers []string) *author {
	a := authorWithoutTopics(t, brokers)
	a.createTopics()
	return a
}

func (a *author) createTopics() {
	a.create(a.topic, 3)
	a.create(a.topic+".epochs", 1)
}

func (a *author) check(err error) {
	a.t.Helper()
	if err != nil {
		a.t.Fatal(err)
	}
}

func (a *author) create(topic string, partitions int) {
	kafkatest.CreateTopic(a.t, a.brokers, topic, partitions, map[string]string{
		"cleanup.policy": "compact", "min.compaction.lag.ms": "3600000", "delete.retention.ms": "0",
	})
	a.client = kafkatest.Client(a.t, a.brokers, kgo.ProducerLinger(0)) // an older client remembers the old topic
}

func (a *author) recreate(topic string, partitions int) {
	_, err := kadm.NewClient(a.client).DeleteTopic(a.t.Context(), topic)
	a.check(err)
	a.create(topic, partitions)
}

func (a *author) produce(r *kgo.Record) {
	a.t.Helper()
	a.check(a.client.ProduceSync(a.t.Context(), r).FirstErr())
}

func (a *author) record(vertex string, cluster ClusterID) *kgo.Record {
	r := &kgo.Record{Topic: a.topic, Key: []byte(vertex)}
	r.Headers = []kgo.RecordHeader{{Key: message.TermHeader, Value: strconv.AppendInt(nil, a.term, 10)}}
	if cluster == NoCluster {
		r.Headers = append(r.Headers, kgo.RecordHeader{Key: message.EpochHeader, Value: strconv.AppendInt(nil, a.epoch, 10)})
	} else {
		r.Value = Assignment{Vertex: vertex, Cluster: cluster, Previous: a.state[vertex], Epoch: a.epoch}.AppendJSON(nil)
	}
	return r
}

// assign writes assignments, which are half an epoch until publish.
func (a *author) assign(changes clustering) {
	for vertex, cluster := range changes {
		a.produce(a.record(vertex, cluster))
		if cluster != a.state[vertex] {
			a.changed++
		}
		a.state[vertex] = cluster
		if cluster == NoCluster {
			delete(a.state, vertex)
		}
	}
}

// epochRecord describes the output topic as it is now.
func (a *author) epochRecord() *kgo.Record {
	admin := kadm.NewClient(kafkatest.Client(a.t, a.brokers))
	ends, err := admin.ListEndOffsets(a.t.Context(), a.topic)
	a.check(errors.Join(err, ends.Error()))
	topics, err := admin.ListTopics(a.t.Context(), a.topic)
	a.check(err)
	id := topics[a.topic].ID

	e := Epoch{Epoch: a.epoch, Changed: a.changed, InputOffsets: message.Offsets{0: a.epoch}, OutputOffsets: message.Offsets{}}
	e.Vertices, e.Term, e.OutputTopicID = len(a.state), a.term, base64.RawURLEncoding.EncodeToString(id[:])
	ends.Each(func(end kadm.ListedOffset) { e.OutputOffsets[end.Partition] = end.Offset })
	value, err := json.Marshal(e)
	a.check(err)
	return &kgo.Record{Topic: a.topic + ".epochs", Key: strconv.AppendInt(nil, a.term, 10), Value: value}
}

func (a *author) publish(changes clustering) {
	a.assign(changes)
	a.produce(a.epochRecord())
	a.history[a.epoch] = maps.Clone(a.state)
	a.epoch, a.changed = a.epoch+1, 0
}

// crash leaves the epoch without a record, for a successor to go on from.
func (a *author) crash() { a.epoch, a.term, a.changed = a.epoch+1, a.term+1, 0 }

// A follower folds a Subscriber's updates, and holds each against the author's history.
type follower struct {
	*Subscriber
	author *author
	state  clustering
	logs   *observer.ObservedLogs
}

func (a *author) follower() *follower {
	core, logs := observer.New(zap.InfoLevel)
	s, err := New(Options{Brokers: a.brokers, OutputTopic: a.topic, Logger: zap.New(core)})
	a.check(err)
	a.t.Cleanup(s.Close)
	return &follower{s, a, clustering{}, logs}
}

func (f *follower) next() Update {
	t := f.author.t
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	update, err := f.Next(ctx)
	if err != nil {
		t.Fatalf("waiting for an epoch: %v; logged %v", err, f.logs.All())
	}
	return update
}

// expect takes the next update, which must be of this epoch and lead to its clustering.
func (f *follower) expect(epoch int64) Update {
	t := f.author.t
	t.Helper()
	update := f.next()
	for _, c := range update.Changes {
		if !update.Full && (c.Previous != f.state[c.Vertex] || c.Previous == c.Cluster) {
			t.Errorf("%+v, while the vertex is in cluster %d", c, f.state[c.Vertex])
		}
		f.state[c.Vertex] = c.Cluster
		if c.Cluster == NoCluster {
			delete(f.state, c.Vertex)
		}
	}
	if want := f.author.history[epoch]; update.Epoch.Epoch != epoch || !maps.Equal(f.state, want) {
		t.Fatalf("got epoch %d with %v, want epoch %d with %v", update.Epoch.Epoch, f.state, epoch, want)
	}
	return update
}

func (f *follower) expectNothing() {
	t := f.author.t
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 300*time.Millisecond)
	defer cancel()
	if update, err := f.Next(ctx); !errors.Is(err, context.DeadlineExceeded) {
		t.Fatalf("got %+v, %v; want it to wait", update, err)
	}
}
