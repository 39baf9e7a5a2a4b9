package daemon_test

import (
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"os"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/starling-graph/starling/config"
	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/testkit/kafkatest"
)

func acceptGap(cfg *config.Config) { cfg.AcceptGap = true }

// jsonRecord makes a record as the leader of a term would.
func (r *rig) jsonRecord(topic string, term int64, value any) *kgo.Record {
	data, err := json.Marshal(value)
	r.must(nil, err)
	return &kgo.Record{Topic: topic, Key: []byte("0"), Value: data, Headers: []kgo.RecordHeader{{Key: "term", Value: fmt.Append(nil, term)}}}
}

// later returns a copy of e that would follow every epoch of its term.
func later(e message.Epoch) message.Epoch {
	e.Epoch += 100
	e.InputOffsets, e.OutputOffsets = maps.Clone(e.InputOffsets), maps.Clone(e.OutputOffsets)
	return e
}

func TestAnOutputTopicThatLostItsTailIsMended(t *testing.T) {
	r := newRig(t, nil)
	in, e, before := r.published()
	in.stop()

	// The output lost an epoch in which a ended and c was born. The other topics have it.
	r.send(append(clique("-", "a"), clique("+", "c")...)...)
	lost := later(e)
	lost.InputOffsets, lost.HistoryOffset = maps.Clone(r.sent), e.HistoryOffset+2
	lost.OutputOffsets[0] += 8
	r.produce(
		r.jsonRecord(r.cfg.HistoryTopic, e.Term, message.History{Event: message.Born, Cluster: 77, Size: 4, Epoch: lost.Epoch}),
		r.jsonRecord(r.cfg.HistoryTopic, e.Term, message.History{Event: message.Ended, Cluster: before["a1"], Size: 4, Epoch: lost.Epoch}),
		r.jsonRecord(r.cfg.EpochTopic, e.Term, lost),
	)

	in = r.start()
	r.epoch(afterTermOf(e))
	r.logged(in, "lost records")
	r.keepsIDs(before, r.holdsCliques("b", "c"))
	r.equal("history", r.history(), []string{"born 4", "born 4", "born 4", "ended 4", "ended 4", "born 4"})
}

func TestLateHistoryRevivesNoCluster(t *testing.T) {
	r := newRig(t, nil)
	in, old, before := r.published()
	in.stop()
	r.send(clique("-", "a")...)
	in = r.start()
	e := r.epoch(afterTermOf(old))
	in.stop()

	r.produce(r.jsonRecord(r.cfg.HistoryTopic, old.Term, message.History{Event: message.Born, Cluster: before["a1"], Size: 4, Epoch: 1}))
	r.deleteTopic(r.cfg.OutputTopic)
	r.start()
	r.epoch(afterTermOf(e))
	r.equal("history, with the late record", r.history(), []string{"born 4", "born 4", "ended 4", "born 4"})
}

func TestRecordsThatNoLeaderCouldHaveWrittenAreForeign(t *testing.T) {
	r := newRig(t, nil)
	in, e, before := r.published()
	in.stop()

	r.produce(
		r.assignment(math.MaxInt64, message.Assignment{Vertex: "a1", Cluster: 5, Previous: before["a1"]}),
		r.assignment(e.Term, message.Assignment{Vertex: "a2", Cluster: -5, Previous: before["a2"]}),
		r.assignment(e.Term, message.Assignment{Vertex: "b1", Cluster: 1 << 60, Previous: before["b1"]}),
	)
	for _, spoil := range []func(*message.Epoch){
		func(e *message.Epoch) { e.Term = math.MaxInt64 },
		func(e *message.Epoch) { e.InputOffsets = nil },
		func(e *message.Epoch) { e.InputOffsets[-1] = 1 },
		func(e *message.Epoch) { e.OutputOffsets = nil },
		func(e *message.Epoch) { e.OutputOffsets[7] = 1 },
	} {
		spoilt := later(e)
		spoil(&spoilt)
		r.produce(r.jsonRecord(r.cfg.EpochTopic, e.Term, spoilt))
	}

	r.start(r.newDisk)
	r.epoch(func(next message.Epoch) bool { return next.Term == e.Term+1 })
	r.equal("clustering", r.holdsCliques("a", "b"), before)
	r.equal("history", r.history(), []string{"born 4", "born 4"})
}

func TestAnEpochKnowsOfTheLateWritesBeforeIt(t *testing.T) {
	r := newRig(t, nil)
	in, old, _ := r.published()
	in.stop()
	r.start()
	r.epoch(afterTermOf(old), func(e message.Epoch) bool { return e.UpperBound != nil }) // then it is idle

	r.produce(r.assignment(old.Term, message.Assignment{Vertex: "c1", Cluster: 99, Epoch: old.Epoch + 1}))
	r.send(clique("+", "c")...)
	r.epoch()
	r.holdsCliques("a", "b", "c") // each record names the cluster before it
}

func TestAStoreRefusesTheOutputOfAnotherInput(t *testing.T) {
	r := newRig(t, nil)
	in, e, _ := r.published()
	in.stop()

	other := *r
	other.cfg.InputTopic, other.cfg.DataDir, other.sent = kafkatest.Name(t), t.TempDir(), message.Offsets{}
	other.cfg.OutputTopic, other.cfg.EpochTopic, other.cfg.HistoryTopic = kafkatest.Name(t), kafkatest.Name(t), kafkatest.Name(t)
	kafkatest.CreateTopic(t, r.cfg.Brokers, other.cfg.InputTopic, 1, nil)
	other.send(clique("+", "x")...)
	in = other.start()
	other.epoch()
	in.stop()

	r.refuses(func(cfg *config.Config) { cfg.InputTopic, cfg.DataDir = other.cfg.InputTopic, other.cfg.DataDir }, "made from another topic")
	r.holdsCliques("a", "b")

	// The mistake leaves no mark on either.
	r.start()
	r.epoch(afterTermOf(e))
}

func TestRejectionsFromAReplacedInputTopicAppearOnce(t *testing.T) {
	r := newRig(t, nil)
	r.send(clique("+", "a")...)
	in := r.start(func(cfg *config.Config) { cfg.Interval = time.Hour })
	e := r.epoch()
	for i := range 20 {
		r.send(fmt.Sprint("unusable", i))
	}
	r.logged(in, "rejected a message")
	in.stop()
	standby := t.TempDir()
	r.must(nil, os.CopyFS(standby, os.DirFS(r.cfg.DataDir)))

	r.cfg.InputTopic, r.sent = kafkatest.Name(t), message.Offsets{}
	kafkatest.CreateTopic(t, r.cfg.Brokers, r.cfg.InputTopic, 1, nil)
	in = r.start(acceptGap)
	e = r.epoch(afterTermOf(e))
	in.stop()
	once := len(r.read(r.cfg.RejectedTopic))

	r.start(acceptGap, func(cfg *config.Config) { cfg.DataDir = standby })
	r.epoch(afterTermOf(e))
	r.equal("rejected messages", len(r.read(r.cfg.RejectedTopic)), once)
}

func TestRejectionsGoOnAfterATruncatedInput(t *testing.T) {
	r := newRig(t, nil)
	in, e, _ := r.published()
	in.stop()
	lost := later(e)
	lost.InputOffsets[0] += 50
	lost.InputOffsets[1] += 50
	lost.SourceOffsets = map[string]message.Offsets{r.cfg.InputTopic: lost.InputOffsets}
	r.produce(r.jsonRecord(r.cfg.EpochTopic, e.Term, lost))
	r.refuses(func(*config.Config) {}, "truncated", "--accept-gap")

	r.start(acceptGap)
	r.epoch(afterTermOf(e))
	r.send("unusable")
	r.epoch(afterTermOf(e))
	r.equal("rejected messages", len(r.read(r.cfg.RejectedTopic)), 1)
}

func TestARejectionOfOnlyEmptyHeadersHoldsNothingUp(t *testing.T) {
	r := newRig(t, nil)
	kafkatest.CreateTopic(t, r.cfg.Brokers, r.cfg.RejectedTopic, 1, map[string]string{"max.message.bytes": "1024"})
	r.produce(&kgo.Record{Topic: r.cfg.InputTopic, Value: []byte{}, Headers: make([]kgo.RecordHeader, 50_000)})
	r.published()
	r.equal("rejected messages", len(r.read(r.cfg.RejectedTopic)), 1)
}
