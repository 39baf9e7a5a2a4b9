package daemon_test

import (
	"fmt"
	"net/http"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/starling-graph/starling/config"
	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/testkit/kafkatest"
)

// A second source has one partition, and its vertices' names start with "b".
type second struct {
	*rig
	topic string
	next  int64
}

func (r *rig) secondSource() *second { return &second{rig: r, topic: kafkatest.Name(r.T)} }

func (s *second) create() { kafkatest.CreateTopic(s.T, s.cfg.Brokers, s.topic, 1, nil) }

func (s *second) source() config.Source {
	return config.Source{Topic: s.topic, Settings: map[string]string{"u-prefix": "b", "v-prefix": "b"}}
}

func (s *second) last(cfg *config.Config) {
	cfg.Sources = []config.Source{{Topic: s.cfg.InputTopic}, s.source()}
}

func (s *second) first(cfg *config.Config) {
	cfg.Sources = []config.Source{s.source(), {Topic: s.cfg.InputTopic}}
}

func (s *second) send(events ...string) {
	for _, event := range events {
		s.produce(&kgo.Record{Topic: s.topic, Value: []byte(event)})
		s.next++
	}
}

// epoch waits for one that covers both sources.
func (s *second) epoch(conditions ...func(message.Epoch) bool) message.Epoch {
	s.Helper()
	return s.anyEpoch(append(conditions, func(e message.Epoch) bool {
		return e.SourceOffsets[s.topic][0] == s.next && e.SourceOffsets[s.cfg.InputTopic].Reached(s.sent)
	})...)
}

func (r *rig) rejected() (values []string) {
	for _, record := range r.read(r.cfg.RejectedTopic) {
		values = append(values, string(record.Value))
	}
	slices.Sort(values)
	return values
}

func TestASourceIsAddedToADeploymentAndRebuiltWithIt(t *testing.T) {
	r := newRig(t, nil)
	r.send(append(clique("+", "a"), "? first")...)
	in := r.start()
	r.epoch()
	before := r.holdsCliques("a")
	in.stop()

	b := r.secondSource()
	b.create()
	b.send(append(clique("+", ""), "? second")...)
	in = r.start(b.first)
	added := b.epoch()
	r.equal("input_offsets", added.InputOffsets, message.Offsets{0: b.next})
	both := r.holdsCliques("a", "b")
	r.keepsIDs(before, both)
	in.stop()

	in = r.start(b.last, r.newDisk)
	rebuilt := b.epoch(afterTermOf(added))
	r.equal("the rebuild's changes and checksum", []any{rebuilt.Changed, rebuilt.Checksum}, []any{0, added.Checksum})
	r.equal("warnings of another graph", in.logs.FilterMessageSnippet("another graph").Len(), 0)
	b.send("? third")
	b.epoch()
	r.equal("rejected", r.rejected(), "[? first ? second ? third]")
}

func TestEdgeIDsBelongToTheirSource(t *testing.T) {
	r := newRig(t, nil)
	b := r.secondSource()
	b.create()
	r.send(`{"op":"add","id":"7","u":"x","v":"y"}`)
	b.send(`{"op":"add","id":"7","u":"1","v":"2"}`)
	in := r.start(b.last)
	r.equal("edges", b.epoch().Edges, 2)
	in.stop()

	b.send(`{"op":"remove","id":"7"}`)
	r.start(b.first)
	b.epoch()
	folded := r.fold(r.read(r.cfg.OutputTopic))
	r.equal("x is there, and b1 is gone", []bool{folded["x"] > 0, folded["b1"] == 0}, "[true true]")
}

func TestAMissingSourceHoldsNoOtherUp(t *testing.T) {
	r := newRig(t, nil)
	b := r.secondSource()
	r.send(clique("+", "a")...)
	url := r.serve(b.first)
	r.equal("input_offsets", b.epoch().InputOffsets, message.Offsets{0: 0})
	r.holdsCliques("a")
	r.awaitAnswer(url+"/readyz", http.StatusOK, "")
	r.answers(url+"/v1/status", http.StatusOK, b.topic+" does not exist")

	b.create()
	b.send(clique("+", "")...)
	b.epoch()
	r.holdsCliques("a", "b")

	r.deleteTopic(b.topic)
	r.send(clique("+", "c")...)
	b.epoch()
	r.holdsCliques("a", "b", "c")
}

func TestASourceIsDroppedOnlyOnRequest(t *testing.T) {
	r := newRig(t, nil)
	b := r.secondSource()
	b.create()
	r.send(clique("+", "a")...)
	b.send(clique("+", "")...)
	in := r.start(b.first)
	both := b.epoch()
	in.stop()

	r.refuses(func(*config.Config) {}, b.topic, "not among the sources")
	r.refuses(r.newDisk, b.topic, "the same sources")
	r.start(func(cfg *config.Config) { cfg.AcceptGap = true })
	r.epoch(afterTermOf(both))
	r.holdsCliques("a")
}

func TestASourceIsAddedByARollingRestart(t *testing.T) {
	r := newRig(t, nil)
	b := r.secondSource()
	b.create()
	r.send(clique("+", "a")...)
	first := r.start()
	r.epoch()
	upgraded := r.start(b.last, r.newDisk)
	r.logged(upgraded, "catching up")
	first.stop()
	b.send(clique("+", "")...)
	b.epoch()
	upgraded.stop()

	r.refuses(func(*config.Config) {}, b.topic, "the same sources")
	r.holdsCliques("a", "b")
}

func TestRejectionsAreSeenInTheLogAndTheStatus(t *testing.T) {
	r := newRig(t, nil)
	events := clique("+", "a")
	for i := range 20 {
		events = append(events, fmt.Sprintf(`{"payer":%d}`, i), fmt.Sprintf("+ x%d y -1", i))
	}
	r.send(events...)
	in := r.start(listening)
	r.epoch()
	url := r.address(in)
	r.answers(url+"/v1/status", http.StatusOK, `"rejected":40`)
	r.answers(url+"/v1/status", http.StatusOK, `"last_rejection":{`)
	in.stop()

	firsts := in.logs.FilterMessage("rejected a message").All()
	if len(firsts) != 2 || !strings.Contains(fmt.Sprint(firsts[0].ContextMap(), firsts[1].ContextMap()), "--u-field") {
		r.Errorf("want the first of each reason with its hint, got %v", firsts)
	}
	counts := in.logs.FilterMessage("rejected more messages").All()
	r.equal("the counts", counts[0].ContextMap()["by_reason"], "map[bad_weight:19 missing_field:19]")
}

func TestAFullOutboxHoldsIngestionBackAndLosesNothing(t *testing.T) {
	r := newRig(t, nil)
	r.cfg.OutboxMiB = 1
	r.send(clique("+", "a")...)
	in := r.start()
	r.epoch()
	var want []string
	for i := range 60 {
		want = append(want, fmt.Sprintf("? %02d %s", i, strings.Repeat("x", 300<<10)))
		r.produce(&kgo.Record{Topic: r.cfg.InputTopic, Value: []byte(want[i])})
	}
	r.epoch()
	in.stop()
	if !slices.Equal(r.rejected(), want) {
		r.Error("the rejected topic does not hold each message once and whole")
	}

	// An interval of an hour leaves the outbox to fill.
	url := r.serve(func(cfg *config.Config) { cfg.Interval *= 180_000 })
	r.awaitAnswer(url+"/readyz", http.StatusOK, "")
	r.send(want...)
	r.awaitAnswer(url+"/readyz", http.StatusServiceUnavailable, "rejected messages wait")
}

func TestFoldedRepeatsAreSaidOnce(t *testing.T) {
	r := newRig(t, nil)
	in := r.start()
	for range 3 {
		r.send("+ a b 5")
		r.epoch()
	}
	r.equal("notes", in.logs.FilterMessageSnippet("--repeats sum").Len(), 1)
}

func TestACompactedSourceKeepsItsPlaceInABacklog(t *testing.T) {
	r := newRig(t, nil)
	b := r.secondSource()
	kafkatest.CreateTopic(t, r.cfg.Brokers, b.topic, 1, map[string]string{"cleanup.policy": "compact"})
	r.send(clique("+", "a")...)
	in := r.start(b.last)
	b.epoch()
	in.stop()

	now := time.Now()
	r.produce(&kgo.Record{Topic: r.cfg.InputTopic, Value: []byte(`{"op":"remove_vertex","u":"bx"}`), Timestamp: now},
		&kgo.Record{Topic: b.topic, Key: []byte("x y"), Value: []byte("+ x y"), Timestamp: now.Add(time.Millisecond)})
	b.next++
	r.start(b.last)
	r.equal("edges", b.epoch().Edges, 7)
}

func TestAStandbyKeepsTheRejectionsOfASourceThatTheLeaderLacks(t *testing.T) {
	r := newRig(t, nil)
	b := r.secondSource()
	b.create()
	r.send(clique("+", "a")...)
	leader := r.start()
	r.epoch()
	b.send("? unusable")
	folder := inFolder(t.TempDir())
	standby := r.start(b.last, folder)
	r.logged(standby, "rejected a message")
	standby.stop()
	leader.stop()
	r.start(b.last, folder)
	b.epoch()
	r.equal("rejected", r.rejected(), "[? unusable]")
}

func TestAnInstanceThatIsBehindOnADeletedSourceRefuses(t *testing.T) {
	r := newRig(t, nil)
	b := r.secondSource()
	b.create()
	r.send(clique("+", "a")...)
	in := r.start(b.last)
	b.epoch()
	in.stop()
	older := t.TempDir()
	r.must(nil, os.CopyFS(older, os.DirFS(r.cfg.DataDir)))
	b.send(clique("+", "")...)
	in = r.start(b.last)
	b.epoch()
	in.stop()
	r.deleteTopic(b.topic)
	r.refuses(func(cfg *config.Config) { b.last(cfg); cfg.DataDir = older }, b.topic, "was deleted", "--accept-gap")
}

func TestEventsOlderThanTheTTLAreWarnedOf(t *testing.T) {
	r := newRig(t, nil)
	r.cfg.EdgeTTL, r.cfg.TimeField = time.Hour, "at"
	in := r.start()
	r.send(`{"u":"a","v":"b","at":"2019-01-01T00:00:00Z"}`)
	r.logged(in, "older than --edge-ttl")
}
