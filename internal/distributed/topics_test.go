package distributed

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
	"go.uber.org/zap"

	"github.com/starling-graph/starling/config"
	"github.com/starling-graph/starling/consumer"
	"github.com/starling-graph/starling/internal/distributed/dataflow"
	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/testkit/kafkatest"
	"github.com/starling-graph/starling/internal/wiring"
	"github.com/starling-graph/starling/snapshot"
	"github.com/starling-graph/starling/subscriber"
)

// topicOptions make a job that reads a new topic of three partitions, and publishes.
func topicOptions(t *testing.T, maxEdges int, set func(*config.Config)) Options {
	brokers, name := kafkatest.Brokers(t), kafkatest.Name(t)
	kafkatest.CreateTopic(t, brokers, name, 3, nil)
	o := optionsWith(t, maxEdges, func(c *config.Config) {
		c.Brokers, c.InputTopic, c.OutputTopic, c.SessionTimeout, c.Algorithm = brokers, name, name+"-out", time.Second, "paper"
		if set != nil {
			set(c)
		}
	})
	client, err := kafka.NewClient(wiring.Kafka(o.Config, zap.NewNop()))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(client.Close)
	o.Client, o.FromTopic, o.Publish = client, true, true
	return o
}

func produce(t *testing.T, o Options, topic string, records ...kafka.Record) {
	t.Helper()
	producer, err := o.Client.NewProducer(t.Context(), "")
	if err == nil {
		_, err = producer.Produce(t.Context(), topic, records)
	}
	if err != nil {
		t.Fatal(err)
	}
}

// current is what a subscriber sees.
func current(t *testing.T, o Options) (message.Epoch, map[string]message.ClusterID) {
	t.Helper()
	update, err := subscriber.Current(t.Context(), subscriber.Options{Brokers: o.Config.Brokers, OutputTopic: o.Config.OutputTopic})
	if err != nil {
		t.Fatal(err)
	}
	clusters := map[string]message.ClusterID{}
	for _, c := range update.Changes {
		clusters[c.Vertex] = c.Cluster
	}
	return update.Epoch, clusters
}

// randomEvents collide often in their ids and pairs, and have times out of order.
func randomEvents(random *rand.Rand, count int) (records []kafka.Record) {
	start := time.Now().UnixMilli() - 10_000
	for i := range count {
		u, v, id, weight := random.IntN(12), random.IntN(12), random.IntN(25), 1+random.IntN(4)
		table := [...]string{"", "", "first", "second"}[random.IntN(1+4*i/count)]
		marks := fmt.Sprintf(`"starling":{"table":%q}`, table)
		row := fmt.Sprintf(`{"id":%d,"u":%d,"v":%d}`, id, u, v)
		r := kafka.Record{Partition: random.Int32N(3), Time: start + int64(i/4+random.IntN(5))}
		values := []string{
			fmt.Sprintf(`{"op":"add","u":%d,"v":%d,"weight":%d,%s}`, u, v, weight, marks),
			fmt.Sprintf(`{"op":"add","u":%d,"v":%d,"id":%d,"weight":%d,%s}`, u, v, id, weight, marks),
			fmt.Sprintf(`{"op":"add","u":%d,"v":%d,"id":%d}`, u, v, id),
			fmt.Sprintf(`{"op":"u","before":null,"after":%s,"source":{"connector":"postgresql","table":"first"}}`, row),
			fmt.Sprintf(`{"op":"d","before":%s,"after":null,"source":{"connector":"postgresql","table":"first"}}`, row),
			fmt.Sprintf(`{"op":"remove","u":%d,"v":%d,%s}`, u, v, marks),
			fmt.Sprintf(`{"op":"remove","id":%d,%s}`, id, marks),
			"",
			fmt.Sprintf(`{"op":"remove_vertex","u":%d}`, u),
			`{"op":"t","source":{"connector":"postgresql","table":"first"}}`,
			`{"op":"add"`,
		}
		kind := random.IntN(8)
		if random.IntN(25) == 0 {
			kind = 8 + random.IntN(3)
		}
		r.Value = []byte(values[kind])
		switch kind {
		case 3, 4:
			r.Key = fmt.Appendf(nil, `{"id":%d}`, id)
			if 4*i < count {
				r.Key, r.Value = nil, []byte(values[0])
			}
		case 7:
			r.Key, r.Value = []byte([]string{fmt.Sprint(id), fmt.Sprint(u, " ", v)}[random.IntN(2)]), nil
		}
		records = append(records, r)
	}
	return records
}

// daemonGraph reads the input as a daemon does.
func daemonGraph(t *testing.T, o Options, until message.Offsets) (g *snapshot.Graph, rejected int) {
	t.Helper()
	reader, err := consumer.Open(t.Context(), o.Client, consumer.Options{Topic: o.Config.InputTopic, Until: until, Format: wiring.Format(o.Config)})
	if err != nil {
		t.Fatal(err)
	}
	defer reader.Close()
	g = snapshot.NewGraph(snapshot.Options{})
	for {
		batch, err := reader.Next(t.Context())
		if errors.Is(err, io.EOF) {
			return g, rejected
		}
		if err != nil {
			t.Fatal(err)
		}
		g.Apply(batch.Events)
		rejected += len(batch.Rejected)
	}
}

func TestATopicFoldsToTheDaemonsGraph(t *testing.T) {
	refolds := 0
	for seed := range 8 {
		o := topicOptions(t, 100, func(c *config.Config) {
			c.Directed, c.Repeats = seed%2 == 1, []string{"", "sum"}[seed/2%2]
		})
		produce(t, o, o.Config.InputTopic, randomEvents(rand.New(rand.NewPCG(uint64(seed), 0)), 100+60*seed)...)
		h := newHost(nil, nil).run(t, o)
		epoch, _ := current(t, o)
		g, rejected := daemonGraph(t, o, epoch.InputOffsets)
		if epoch.Checksum != fmt.Sprintf("%016x", g.Checksum()) || epoch.Edges != g.Edges() || epoch.Vertices != g.Vertices() || h.report.Rejected != rejected {
			t.Errorf("seed %d: %+v, where the daemon has %d edges with checksum %016x and %d rejections", seed, epoch, g.Edges(), g.Checksum(), rejected)
		}
		refolds += h.steps["apply"] - 1
	}
	if refolds == 0 {
		t.Error("no event depended on whether its edge was gone")
	}
}

func TestAbortedEventsAreLeftOut(t *testing.T) {
	o := topicOptions(t, 100, nil)
	producer, err := o.Client.NewProducer(t.Context(), o.Config.InputTopic)
	if err != nil {
		t.Fatal(err)
	}
	for _, step := range []struct {
		value string
		end   func(context.Context) error
	}{{"+ a b", producer.Commit}, {"+ c d", producer.Abort}} {
		_, err := producer.Produce(t.Context(), o.Config.InputTopic, []kafka.Record{{Value: []byte(step.value)}})
		if err := errors.Join(err, step.end(t.Context())); err != nil {
			t.Fatal(err)
		}
	}
	vertices := slices.Sorted(maps.Keys(newHost(nil, nil).run(t, o).clusters))
	if !slices.Equal(vertices, []string{"a", "b"}) {
		t.Errorf("the vertices are %v", vertices)
	}
}

// checkPublished requires that a subscriber, and a plain fold of the topic, both hold the job's result.
func checkPublished(t *testing.T, o Options, h *testHost) (records []*kgo.Record) {
	t.Helper()
	_, seen := current(t, o)
	records = kafkatest.ReadAll(t, o.Config.Brokers, o.Config.OutputTopic)
	folded := map[string]message.ClusterID{}
	for _, r := range records {
		a, _ := message.ParseAssignment(r.Value)
		folded[string(r.Key)] = a.Cluster
		if r.Value == nil {
			delete(folded, string(r.Key))
		}
	}
	if !maps.Equal(seen, h.clusters) || !maps.Equal(folded, h.clusters) {
		t.Errorf("of %d vertices, a subscriber has %d and the topic %d, or in other clusters", len(h.clusters), len(seen), len(folded))
	}
	return records
}

func tableOptions(t *testing.T) Options {
	o := topicOptions(t, 200, nil)
	o.FromTopic = false
	return o
}

func TestOnlyChangesArePublished(t *testing.T) {
	o, rows := tableOptions(t), slices.Concat(pairs(5), plantedRows(200, 800))
	first := newHost(rows, nil).run(t, o)
	before := len(checkPublished(t, o, first))
	second := newHost(rows[10:], nil).run(t, o)
	written := len(checkPublished(t, o, second)) - before
	changed := 0
	for name, id := range first.clusters {
		if second.clusters[name] != id {
			changed++
		}
	}
	epoch, _ := current(t, o)
	if written != changed || epoch.Changed != changed || changed < 10 || changed > before/2 || epoch.Epoch != 2 || epoch.Term != 2 {
		t.Errorf("%d of %d vertices changed, in %d records and %+v", changed, before, written, epoch)
	}
}

func TestARunAfterAFailureLeavesTheTopicRight(t *testing.T) {
	rows, errFailed := plantedRows(200, 800), errors.New("the job fails here")
	for _, partitionsWritten := range []int{0, 2, 4} {
		o := tableOptions(t)
		newHost(rows[:600], nil).run(t, o)
		failing := newHost(slices.Concat(rows, pairs(20)), nil)
		failing.intercept = func(stage dataflow.Stage, run func() ([][]byte, error)) ([][]byte, error) {
			if stage.Step != "write" {
				return run()
			}
			_, err := failing.Only(t.Context(), stage, partitionsWritten)
			return nil, errors.Join(errFailed, err)
		}
		if err := Run(t.Context(), failing, o); !errors.Is(err, errFailed) {
			t.Fatal(err)
		}
		if epoch, _ := current(t, o); epoch.Epoch != 1 {
			t.Errorf("the failed job's epoch shows: %+v", epoch)
		}
		checkPublished(t, o, newHost(rows[100:], nil).run(t, o))
	}
}

func TestATaskThatRunsAgainRepeatsNoRecord(t *testing.T) {
	o, h := tableOptions(t), newHost(plantedRows(200, 800), nil)
	h.intercept = func(stage dataflow.Stage, run func() ([][]byte, error)) ([][]byte, error) {
		if stage.Step == "write" {
			if _, err := h.Only(t.Context(), stage, 3); err != nil {
				return nil, err
			}
		}
		return run()
	}
	if records := checkPublished(t, o, h.run(t, o)); len(records) != len(h.clusters) {
		t.Errorf("%d records for %d vertices", len(records), len(h.clusters))
	}
}

func TestAnotherWriterStopsTheJobAndIsRepairedByTheNext(t *testing.T) {
	for _, step := range []string{"name", "write"} {
		o, h := tableOptions(t), newHost(pairs(20), nil)
		h.intercept = func(stage dataflow.Stage, run func() ([][]byte, error)) ([][]byte, error) {
			if stage.Step == step {
				for _, key := range [][]byte{[]byte("a1"), []byte("stranger")} {
					produce(t, o, o.Config.OutputTopic, kafka.Record{Partition: kafka.Partition(key, 4), Key: key, Value: []byte("{}")})
				}
			}
			return run()
		}
		if err := Run(t.Context(), h, o); err == nil || !strings.Contains(err.Error(), "another writer") {
			t.Errorf("at step %s: %v", step, err)
		}
		checkPublished(t, o, newHost(pairs(20), nil).run(t, o))
	}
}

func TestAJobRefusesTheOutputOfAnotherInput(t *testing.T) {
	o := tableOptions(t)
	newHost(pairs(3), nil).run(t, o)
	produce(t, o, o.Config.InputTopic, kafka.Record{Value: []byte("+ x y")})
	o.FromTopic = true
	if err := Run(t.Context(), newHost(nil, nil), o); err == nil || !strings.Contains(err.Error(), "another input") {
		t.Errorf("got %v", err)
	}
	o.TakeOver = true
	checkPublished(t, o, newHost(nil, nil).run(t, o))
}

func TestAJobRefusesATopicOfOtherRecords(t *testing.T) {
	o := tableOptions(t)
	kafkatest.CreateTopic(t, o.Config.Brokers, o.Config.OutputTopic, 1, map[string]string{"cleanup.policy": "compact"})
	produce(t, o, o.Config.OutputTopic, kafka.Record{Key: []byte("payment"), Value: []byte("{}")})
	if err := Run(t.Context(), newHost(pairs(3), nil), o); err == nil || !strings.Contains(err.Error(), "records of another writer") {
		t.Errorf("got %v", err)
	}
	o.TakeOver = true
	checkPublished(t, o, newHost(pairs(3), nil).run(t, o))
}

func TestAReadingThatCompactionHasChangedFails(t *testing.T) {
	o := topicOptions(t, 100, func(c *config.Config) { c.InputTopic += "-compacted" })
	kafkatest.CreateTopic(t, o.Config.Brokers, o.Config.InputTopic, 1, map[string]string{"cleanup.policy": "compact"})
	produce(t, o, o.Config.InputTopic, kafka.Record{Key: []byte("k"), Value: []byte("+ a b")})
	if h := newHost(nil, nil).run(t, o); len(h.clusters) != 2 || h.steps["count"] != 1 {
		t.Errorf("%v, after the steps %v", h.clusters, h.steps)
	}
	err := dataflow.Catch(func() {
		j := &Job{Options: o, ctx: t.Context()}
		spans := j.findInput().spans
		spans[0].Records = 2 // as counted before
		decodeStep.Run(dataflow.NewFlow(t.Context(), &dataflow.Memory{}), 1, spans)
	})
	if err == nil || !strings.Contains(err.Error(), "min.compaction.lag.ms") {
		t.Errorf("got %v", err)
	}
}
