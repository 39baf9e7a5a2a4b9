package daemon_test

import (
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"slices"
	"strconv"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/starling-graph/starling/config"
	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/testkit/kafkatest"
)

// published runs a daemon until cliques a and b are in the output.
func (r *rig) published() (*instance, message.Epoch, clustering) {
	r.Helper()
	r.send(slices.Concat(clique("+", "a"), clique("+", "b"))...)
	in := r.start()
	e := r.epoch()
	return in, e, r.holdsCliques("a", "b")
}

// assignment makes an output record as the leader of a term would.
func (r *rig) assignment(term int64, a message.Assignment) *kgo.Record {
	value, err := json.Marshal(a)
	r.must(nil, err)
	return &kgo.Record{
		Topic: r.cfg.OutputTopic, Key: []byte(a.Vertex), Value: value,
		Headers: []kgo.RecordHeader{{Key: "term", Value: strconv.AppendInt(nil, term, 10)}},
	}
}

func TestALostOrOlderStoreIsRebuilt(t *testing.T) {
	r := newRig(t, nil)
	in, e, _ := r.published()
	in.stop()
	older := t.TempDir()
	r.must(nil, os.CopyFS(older, os.DirFS(r.cfg.DataDir)))

	r.send(slices.Concat(clique("-", "a"), clique("+", "c"))...)
	in = r.start()
	e = r.epoch(afterTermOf(e))
	before, records := r.holdsCliques("b", "c"), len(r.read(r.cfg.OutputTopic))
	for _, dir := range []string{older, t.TempDir()} {
		in.stop()
		in = r.start(func(cfg *config.Config) { cfg.DataDir = dir })
		e = r.epoch(afterTermOf(e))
		r.equal("records", len(r.read(r.cfg.OutputTopic)), records)
	}
	in.stop()

	// Without the group as well, only the topics know which ids were given.
	r.send(clique("+", "d")...)
	r.start(r.newDisk, func(cfg *config.Config) { cfg.Group += ".new" })
	r.epoch(afterTermOf(e))
	if id := r.holdsCliques("b", "c", "d")["d1"]; id <= before["c1"] {
		t.Errorf("the new cluster has id %d, not above %d", id, before["c1"])
	}
}

func TestARebuildRefusesWithoutTheWholeHistory(t *testing.T) {
	r := newRig(t, nil)
	in, e, _ := r.published()
	in.stop()
	r.expireInput()
	r.send(clique("+", "c")...)

	r.cfg.DataDir = t.TempDir()
	for range 2 {
		r.refuses(func(*config.Config) {}, "no longer holds the whole history", "backup", "--accept-gap")
	}
	r.holdsCliques("a", "b")

	r.start(func(cfg *config.Config) { cfg.AcceptGap = true })
	r.epoch(afterTermOf(e))
	r.holdsCliques("c")
}

func TestARebuildNeedsNoHistoryThatLeftNoTrace(t *testing.T) {
	r := newRig(t, nil)
	r.send(slices.Concat(clique("+", "x"), clique("-", "x"))...)
	r.expireInput()
	in, e, _ := r.published()
	in.stop()
	r.start(r.newDisk)
	r.equal("changes", r.epoch(afterTermOf(e)).Changed, 0)
}

func TestACompactedInputIsReadToItsEndBeforePublishing(t *testing.T) {
	r := newRig(t, map[string]string{"cleanup.policy": "compact"})
	in, e, before := r.published()
	in.stop()
	r.send(slices.Concat(clique("+", "a"), clique("+", "c"))...)

	r.start(r.newDisk)
	first := r.epoch(afterTermOf(e))
	if earlier := slices.IndexFunc(r.read(r.cfg.EpochTopic), func(record *kgo.Record) bool {
		var e message.Epoch
		r.must(nil, json.Unmarshal(record.Value, &e))
		return e.Term == first.Term && e.Epoch < first.Epoch
	}); earlier >= 0 {
		t.Errorf("epoch record %d of the new term stops short of the input's end", earlier)
	}
	r.keepsIDs(before, r.holdsCliques("a", "b", "c"))
}

func TestANewStoreRefusesTheOutputOfAnotherInput(t *testing.T) {
	r := newRig(t, nil)
	in, _, _ := r.published()
	in.stop()
	other := kafkatest.Name(t)
	kafkatest.CreateTopic(t, r.cfg.Brokers, other, 1, nil)
	r.refuses(func(cfg *config.Config) { cfg.InputTopic, cfg.DataDir = other, t.TempDir() }, "made from another topic")
	r.holdsCliques("a", "b")
}

func TestAStandbyTakesOverWithTheSameIDs(t *testing.T) {
	inBothModes(t, func(r *rig) {
		first, _, _ := r.published()
		second := r.start(r.newDisk)
		r.eventually("the standby to join", func() bool {
			groups, err := r.admin.DescribeGroups(r.Context(), r.cfg.Group)
			return err == nil && len(groups[r.cfg.Group].Members) == 2 && groups[r.cfg.Group].State == "Stable"
		})
		r.send(append(clique("+", "c"), "unusable")...)
		e := r.epoch()
		before := r.holdsCliques("a", "b", "c")
		r.equal("terms of the standby", second.logs.FilterMessage("leading").Len(), 0)

		first.stop()
		r.send(clique("+", "d")...)
		r.epoch(afterTermOf(e))
		r.keepsIDs(before, r.holdsCliques("a", "b", "c", "d"))
		r.equal("rejected messages", len(r.read(r.cfg.RejectedTopic)), 1)
	})
}

func TestAnEpochCutShortIsCompleted(t *testing.T) {
	r := newRig(t, nil)
	in, e, _ := r.published()
	in.stop()

	// The leader died after three of the four assignments of its next epoch.
	r.send(clique("+", "c")...)
	const id = 77
	for v := 1; v <= 3; v++ {
		r.produce(r.assignment(e.Term, message.Assignment{Vertex: fmt.Sprint("c", v), Cluster: id, Epoch: e.Epoch + 100}))
	}
	for _, changed := range []int{1, 0} {
		in = r.start()
		e = r.epoch(afterTermOf(e))
		r.equal("changes", e.Changed, changed)
		r.equal("the cluster's id", r.holdsCliques("a", "b", "c")["c4"], id)
		r.equal("history", r.history(), []string{"born 4", "born 4", "born 3"})
		in.stop()
	}
}

func TestLateWritesOfADeposedLeaderAreMended(t *testing.T) {
	inBothModes(t, func(r *rig) {
		in, old, before := r.published()
		in.stop()
		r.start()
		e := r.epoch(afterTermOf(old))

		old.Epoch = e.Epoch + 1
		late, err := json.Marshal(old)
		r.must(nil, err)
		r.produce(
			r.assignment(old.Term, message.Assignment{Vertex: "a1", Cluster: before["b1"], Previous: before["a1"], Epoch: old.Epoch}),
			r.assignment(old.Term, message.Assignment{Vertex: "ghost", Cluster: 99, Epoch: old.Epoch}),
			&kgo.Record{Topic: r.cfg.EpochTopic, Key: []byte("1"), Value: late},
		)
		r.eventually("the repairs", func() bool { return maps.Equal(r.fold(r.read(r.cfg.OutputTopic)), before) })
		r.eventually("a record of the present term to end the epoch topic", func() bool {
			records := r.read(r.cfg.EpochTopic)
			return header(records[len(records)-1], "term") == fmt.Sprint(e.Term)
		})
		r.equal("records", len(r.read(r.cfg.OutputTopic)), 8+2+2)
	})
}

func TestAnAbortedEpochIsMendedForUncommittedReaders(t *testing.T) {
	r := newRig(t, nil)
	r.cfg.Delivery = "transactional"
	in, e, before := r.published()
	in.stop()

	predecessor := kafkatest.Client(t, r.cfg.Brokers, kgo.TransactionalID(r.cfg.Group))
	r.must(nil, predecessor.BeginTransaction())
	r.must(nil, predecessor.ProduceSync(t.Context(),
		r.assignment(e.Term, message.Assignment{Vertex: "a1", Cluster: 77, Previous: before["a1"], Epoch: e.Epoch + 1})).FirstErr())

	r.start()
	r.equal("changes", r.epoch(afterTermOf(e)).Changed, 0)
	t.Log("the predecessor tried to commit:", predecessor.EndTransaction(t.Context(), kgo.TryCommit))
	r.equal("committed clustering", r.holdsCliques("a", "b"), before)
	r.equal("uncommitted clustering", r.fold(kafkatest.ReadUncommitted(t, r.cfg.Brokers, r.cfg.OutputTopic)), before)
}

func TestADeletedOutputTopicIsFilledAgain(t *testing.T) {
	inBothModes(t, func(r *rig) {
		in, e, before := r.published()
		refilled := func() {
			old := e
			e = r.epoch(afterTermOf(old), func(next message.Epoch) bool { return next.OutputTopicID != old.OutputTopicID })
			r.equal("clustering", r.holdsCliques("a", "b"), before)
		}
		r.deleteTopic(r.cfg.OutputTopic)
		refilled()

		in.stop()
		r.deleteTopic(r.cfg.OutputTopic)
		r.start()
		refilled()
		r.equal("history", r.history(), []string{"born 4", "born 4"})
	})
}

func TestADeletedEpochTopicCostsNothing(t *testing.T) {
	r := newRig(t, nil)
	in, e, before := r.published()
	in.stop()
	r.deleteTopic(r.cfg.EpochTopic)
	r.start(r.newDisk)
	if next := r.epoch(afterTermOf(e)); next.Epoch <= 1 || next.Changed != 0 {
		t.Errorf("epoch %d changed %d, want one after the first that changes nothing", next.Epoch, next.Changed)
	}
	r.equal("clustering", r.holdsCliques("a", "b"), before)
	r.equal("history", r.history(), []string{"born 4", "born 4"})
}

func TestAnUnfitOutputTopicIsWarnedOf(t *testing.T) {
	r := newRig(t, nil)
	kafkatest.CreateTopic(t, r.cfg.Brokers, r.cfg.OutputTopic, 1, nil)
	in, e, _ := r.published()
	r.logged(in, "not compacted")
	r.must(r.admin.CreatePartitions(t.Context(), 3, r.cfg.OutputTopic))
	r.logged(in, "gained partitions")
	in.stop()

	r.send(clique("-", "a")...)
	r.start(r.newDisk)
	r.equal("output offsets", r.epoch(afterTermOf(e)).OutputOffsets, message.Offsets{0: 12})
	r.holdsCliques("b")
}

func TestHistoryEndsTheClustersThatWereLostWithTheOutput(t *testing.T) {
	r := newRig(t, nil)
	in, e, before := r.published()
	in.stop()
	older := t.TempDir()
	r.must(nil, os.CopyFS(older, os.DirFS(r.cfg.DataDir)))

	r.send(slices.Concat(clique("-", "a"), clique("+", "c"))...)
	in = r.start()
	e = r.epoch(afterTermOf(e))
	in.stop()

	r.deleteTopic(r.cfg.OutputTopic)
	r.send(clique("+", "a")...)
	r.start(func(cfg *config.Config) { cfg.DataDir = older })
	r.epoch(afterTermOf(e))
	after := r.holdsCliques("a", "b", "c")
	if after["a1"] == before["a1"] || after["b1"] != before["b1"] {
		t.Errorf("got %v after %v, want a new id for a, which had ended, and the old one for b", after, before)
	}
	r.equal("history", r.history(), []string{"born 4", "born 4", "born 4", "ended 4", "ended 4", "born 4", "born 4"})
}
