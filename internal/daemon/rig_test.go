package daemon_test

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"
	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/starling-graph/starling/config"
	"github.com/starling-graph/starling/internal/daemon"
	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/testkit/kafkatest"
)

// A rig is one set of topics, with a client that shares no code with the daemon's.
type rig struct {
	*testing.T
	cfg    config.Config
	client *kgo.Client
	admin  *kadm.Client
	sent   message.Offsets
}

func newRig(t *testing.T, inputConfig map[string]string) *rig {
	t.Helper()
	t.Parallel()
	cfg := config.Default()
	cfg.Brokers, cfg.DataDir, cfg.Listen = kafkatest.Brokers(t), t.TempDir(), ""
	cfg.InputTopic, cfg.OutputTopic, cfg.Partitions = kafkatest.Name(t), kafkatest.Name(t), 2
	cfg.Interval, cfg.SessionTimeout, cfg.Lambda = 20*time.Millisecond, 6*time.Second, config.Lambda{Value: -0.5}
	cfg, err := cfg.Resolve()
	if err != nil {
		t.Fatal(err)
	}
	kafkatest.CreateTopic(t, cfg.Brokers, cfg.InputTopic, 2, inputConfig)
	client := kafkatest.Client(t, cfg.Brokers, kgo.ProducerLinger(0), kgo.ProducerBatchMaxBytes(4<<20))
	return &rig{T: t, cfg: cfg, client: client, admin: kadm.NewClient(client), sent: message.Offsets{}}
}

// An instance is a running daemon.
type instance struct {
	logs *observer.ObservedLogs
	done chan error
	stop func()
}

func (r *rig) start(changes ...func(*config.Config)) *instance {
	cfg := r.cfg
	for _, change := range changes {
		change(&cfg)
	}
	core, logs := observer.New(zap.InfoLevel)
	ctx, cancel := context.WithCancel(context.WithoutCancel(r.Context()))
	in := &instance{logs: logs, done: make(chan error, 1)}
	go func() {
		in.done <- daemon.Run(ctx, daemon.Options{Config: cfg, Logger: zap.New(core)})
		close(in.done)
	}()
	in.stop = sync.OnceFunc(func() {
		cancel()
		if err := <-in.done; err != nil {
			r.Errorf("the daemon failed: %v", err)
		}
	})
	r.Cleanup(func() {
		in.stop()
		for _, entry := range logs.All() {
			r.Log(entry.Time.Format(time.StampMilli), entry.Message, entry.ContextMap())
		}
	})
	return in
}

func (r *rig) newDisk(cfg *config.Config) { cfg.DataDir = r.TempDir() }

// refuses starts a daemon that must stop with an error that has each of the phrases.
func (r *rig) refuses(change func(*config.Config), phrases ...string) {
	r.Helper()
	select {
	case err := <-r.start(change).done:
		for _, phrase := range phrases {
			if err == nil || !strings.Contains(err.Error(), phrase) {
				r.Fatalf("got error %v, want one that says %q", err, phrase)
			}
		}
	case <-time.After(time.Minute):
		r.Fatalf("the daemon did not refuse with %q", phrases)
	}
}

func (r *rig) must(_ any, err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func (r *rig) produce(records ...*kgo.Record) {
	r.Helper()
	r.must(nil, r.client.ProduceSync(r.Context(), records...).FirstErr())
	for _, record := range records {
		if record.Topic == r.cfg.InputTopic {
			r.sent[record.Partition] = max(r.sent[record.Partition], record.Offset+1)
		}
	}
}

// send produces text events, keyed by what follows the sign.
func (r *rig) send(events ...string) {
	r.Helper()
	var records []*kgo.Record
	for _, event := range events {
		records = append(records, &kgo.Record{Topic: r.cfg.InputTopic, Key: []byte(event[1:]), Value: []byte(event)})
	}
	r.produce(records...)
}

// clique returns the events that add or remove every edge among name1 to name4.
func clique(sign, name string) (events []string) {
	for u := 1; u <= 4; u++ {
		for v := u + 1; v <= 4; v++ {
			events = append(events, fmt.Sprintf("%s %s%d %[2]s%[4]d", sign, name, u, v))
		}
	}
	return events
}

func (r *rig) eventually(what string, holds func() bool) {
	r.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			r.Fatalf("waited in vain for %s", what)
		}
	}
}

func (r *rig) logged(in *instance, snippet string) {
	r.Helper()
	r.eventually("a log line with "+snippet, func() bool { return in.logs.FilterMessageSnippet(snippet).Len() > 0 })
}

func (r *rig) read(topic string) []*kgo.Record {
	r.Helper()
	return kafkatest.ReadAll(r.T, r.cfg.Brokers, topic)
}

// epoch waits for an epoch record that covers all that was sent and meets
// the conditions, and returns the first such.
func (r *rig) epoch(conditions ...func(message.Epoch) bool) message.Epoch {
	r.Helper()
	return r.anyEpoch(append(conditions, func(e message.Epoch) bool { return e.InputOffsets.Reached(r.sent) })...)
}

func (r *rig) anyEpoch(conditions ...func(message.Epoch) bool) (e message.Epoch) {
	r.Helper()
	r.eventually("an epoch record", func() bool {
		if ends, err := r.admin.ListEndOffsets(r.Context(), r.cfg.EpochTopic); err != nil || ends.Error() != nil {
			return false
		}
		return slices.ContainsFunc(r.read(r.cfg.EpochTopic), func(record *kgo.Record) bool {
			e = message.Epoch{}
			r.must(nil, json.Unmarshal(record.Value, &e))
			return !slices.ContainsFunc(conditions, func(holds func(message.Epoch) bool) bool { return !holds(e) })
		})
	})
	return e
}

func afterTermOf(earlier message.Epoch) func(message.Epoch) bool {
	return func(e message.Epoch) bool { return e.Term > earlier.Term }
}

func header(record *kgo.Record, name string) (value string) {
	for _, h := range record.Headers {
		if h.Key == name {
			value = string(h.Value)
		}
	}
	return value
}

type clustering map[string]message.ClusterID

// fold reads output records as a subscriber does. Unless a record is a repair,
// it must change its vertex's cluster and name the one before.
func (r *rig) fold(records []*kgo.Record) clustering {
	r.Helper()
	folded := clustering{}
	for _, record := range records {
		vertex := string(record.Key)
		a := message.Assignment{Previous: folded[vertex]}
		if record.Value != nil {
			a = message.Assignment{} // a null leaves a field as it is
			r.must(nil, json.Unmarshal(record.Value, &a))
		}
		if header(record, "repair") == "" && (a.Previous != folded[vertex] || a.Cluster == a.Previous) {
			r.Errorf("%q: %s follows cluster %d", vertex, record.Value, folded[vertex])
		}
		folded[vertex] = a.Cluster
		if a.Cluster == message.NoCluster {
			delete(folded, vertex)
		}
	}
	return folded
}

// holdsCliques checks that the output holds these cliques and no more, each as a cluster.
func (r *rig) holdsCliques(names ...string) clustering {
	r.Helper()
	got, want := r.fold(r.read(r.cfg.OutputTopic)), clustering{}
	ids := map[message.ClusterID]bool{}
	for _, name := range names {
		ids[got[name+"1"]] = true
		for v := 1; v <= 4; v++ {
			want[fmt.Sprint(name, v)] = got[name+"1"]
		}
	}
	if !maps.Equal(got, want) || len(ids) != len(names) {
		r.Fatalf("the output holds %v, want a cluster for each of %v", got, names)
	}
	return got
}

func (r *rig) keepsIDs(before, after clustering) {
	r.Helper()
	for vertex, id := range before {
		if now, ok := after[vertex]; ok && now != id {
			r.Errorf("%s went from cluster %d to %d", vertex, id, now)
		}
	}
}

// history returns the history topic as lines like "born 4", with the cluster's size.
func (r *rig) history() (lines []string) {
	r.Helper()
	for _, record := range r.read(r.cfg.HistoryTopic) {
		var h message.History
		r.must(nil, json.Unmarshal(record.Value, &h))
		lines = append(lines, fmt.Sprint(h.Event, " ", h.Size))
	}
	return lines
}

func (r *rig) equal(what string, got, want any) {
	r.Helper()
	if fmt.Sprint(got) != fmt.Sprint(want) {
		r.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func (r *rig) deleteTopic(topic string) {
	r.Helper()
	r.must(r.admin.DeleteTopic(r.Context(), topic))
}

// expireInput deletes all input records, as retention would.
func (r *rig) expireInput() {
	r.Helper()
	var offsets kadm.Offsets
	for partition, offset := range r.sent {
		offsets.AddOffset(r.cfg.InputTopic, partition, offset, -1)
	}
	deleted, err := r.admin.DeleteRecords(r.Context(), offsets)
	r.must(nil, err)
	r.must(nil, deleted.Error())
}
