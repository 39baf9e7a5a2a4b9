package daemon_test

import (
	"bytes"
	"crypto/rand"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/starling-graph/starling/config"
	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/testkit/kafkatest"
)

func inBothModes(t *testing.T, test func(*rig)) {
	t.Helper()
	t.Parallel()
	for _, delivery := range []string{"idempotent", "transactional"} {
		t.Run(delivery, func(t *testing.T) {
			r := newRig(t, nil)
			r.cfg.Delivery = delivery
			test(r)
		})
	}
}

func TestOnlyChangesArePublished(t *testing.T) {
	inBothModes(t, func(r *rig) {
		r.send(slices.Concat(clique("+", "a"), clique("+", "b"))...)
		first := r.start()
		e := r.epoch()
		before := r.holdsCliques("a", "b")
		r.equal("vertices, edges, clusters and objective", []any{e.Vertices, e.Edges, e.Clusters, e.Objective}, []any{8, 12, 2, 1})

		r.send("+ a1 a2")
		r.equal("changes after an edge that was there", r.epoch().Changed, 0)

		first.stop()
		r.start()
		r.equal("changes after a restart", r.epoch(afterTermOf(e)).Changed, 0)
		r.equal("records", len(r.read(r.cfg.OutputTopic)), 8)

		r.send(clique("-", "b")...)
		e = r.epoch()
		r.keepsIDs(before, r.holdsCliques("a"))
		for _, record := range r.read(r.cfg.OutputTopic) {
			if record.Offset >= e.OutputOffsets[record.Partition] {
				r.Errorf("offset %d of partition %d lies past output_offsets %v", record.Offset, record.Partition, e.OutputOffsets)
			}
		}
	})
}

func TestHistoryAndChangedSettings(t *testing.T) {
	r := newRig(t, nil)
	r.send(slices.Concat(clique("+", "a"), clique("+", "b"), clique("+", "c"), []string{"+ a1 b1"})...)
	in := r.start()
	e := r.epoch()
	before := r.holdsCliques("a", "b", "c")
	in.stop()

	r.send(clique("-", "c")...)
	in = r.start(func(cfg *config.Config) { cfg.Lambda.Value = -0.99 })
	e = r.epoch(afterTermOf(e))
	r.equal("changes, of 4 tombstones and a merge", e.Changed, 8)
	in.stop()

	r.start()
	r.equal("changes of the split", r.epoch(afterTermOf(e)).Changed, 4)
	after := r.holdsCliques("a", "b")
	if fresh := max(after["a1"], after["b1"]); fresh <= max(before["a1"], before["b1"], before["c1"]) {
		t.Errorf("the part that split off has id %d, which was given before", fresh)
	}
	history := r.history()
	slices.Sort(history[3:5])
	r.equal("history", history, []string{"born 4", "born 4", "born 4", "ended 4", "merged 4", "split 4"})
}

func TestRejectedMessagesAppearOnce(t *testing.T) {
	inBothModes(t, func(r *rig) {
		kafkatest.CreateTopic(r.T, r.cfg.Brokers, r.cfg.RejectedTopic, 1, map[string]string{"max.message.bytes": "4096"})
		large := make([]byte, 20_000)
		r.must(rand.Read(large))
		bad := []*kgo.Record{
			{Value: []byte("{\xff"), Headers: []kgo.RecordHeader{{Key: "trace", Value: []byte("7")}}},
			{Value: large},
			{Value: []byte(`{"op":"add"}`)},
		}
		for _, record := range bad {
			record.Topic, record.Key = r.cfg.InputTopic, []byte("one partition")
		}
		r.produce(bad...)
		r.send(clique("+", "a")...)
		in := r.start()
		e := r.epoch()
		in.stop()
		r.start(r.newDisk)
		r.epoch(afterTermOf(e))

		r.holdsCliques("a")
		got := r.read(r.cfg.RejectedTopic)
		if len(got) != len(bad) {
			r.Fatalf("got %d rejected messages, want %d", len(got), len(bad))
		}
		for i, record := range got {
			r.equal("origin", []string{header(record, "topic"), header(record, "partition"), header(record, "offset")},
				[]any{r.cfg.InputTopic, bad[i].Partition, bad[i].Offset})
			if header(record, "reason") == "" || i != 1 && !bytes.Equal(record.Value, bad[i].Value) {
				r.Errorf("message %d came out as %q with headers %s", i, record.Value, record.Headers)
			}
		}
		r.equal("the message's own header", header(got[0], "trace"), "7")
		r.equal("the size of what was omitted", header(got[1], "omitted"), strconv.Itoa(len(large)+len(bad[1].Key)))
	})
}

func TestEdgesExpireOnAQuietTopic(t *testing.T) {
	r := newRig(t, nil)
	r.cfg.EdgeTTL = time.Hour
	r.produce(&kgo.Record{Topic: r.cfg.InputTopic, Value: []byte("+ old older"), Timestamp: time.Now().Add(-2 * time.Hour)})
	in := r.start()
	e := r.epoch(func(e message.Epoch) bool { return e.Edges == 0 })
	r.send(clique("+", "a")...)
	r.epoch()
	in.stop()

	// A rebuild reaches the same graph, although the wall clock expired the edge.
	in = r.start(r.newDisk)
	r.equal("changes after a rebuild", r.epoch(afterTermOf(e)).Changed, 0)
	r.equal("warnings of another graph", in.logs.FilterMessageSnippet("another graph").Len(), 0)
	r.holdsCliques("a")
}

func TestAFullRunRefreshesTheBound(t *testing.T) {
	r := newRig(t, nil)
	r.cfg.RecomputeInterval = 50 * time.Millisecond
	r.send(clique("+", "a")...)
	r.start()
	first := r.epoch()
	r.send(slices.Concat(clique("+", "b"), clique("+", "c"), clique("+", "d"))...)
	e := r.epoch(func(e message.Epoch) bool { return e.BoundEpoch > first.Epoch && *e.UpperBound >= e.Objective })
	r.equal("objective", e.Objective, 2)
}
