package daemon_test

import (
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/starling-graph/starling/config"
	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/testkit/kafkatest"
)

// A sharded rig has an input topic of its own, which is written by partition.
type sharded struct {
	*rig
	count int
}

func newSharded(t *testing.T, count int) *sharded {
	r := newRig(t, nil)
	r.cfg.InputTopic, r.cfg.Sharded = kafkatest.Name(t), true
	kafkatest.CreateTopic(t, r.cfg.Brokers, r.cfg.InputTopic, count, nil)
	r.client = kafkatest.Client(t, r.cfg.Brokers, kgo.ProducerLinger(0), kgo.RecordPartitioner(kgo.ManualPartitioner()))
	return &sharded{r, count}
}

func (s *sharded) sendTo(shard int, events ...string) {
	var records []*kgo.Record
	for _, event := range events {
		records = append(records, &kgo.Record{Topic: s.cfg.InputTopic, Partition: int32(shard), Value: []byte(event)})
	}
	s.produce(records...)
}

func (s *sharded) sendToAll(events ...string) {
	for shard := range s.count {
		s.sendTo(shard, events...)
	}
}

// settle waits until each shard but those named has an epoch that covers what was sent to it, and returns the last of each.
func (s *sharded) settle(except ...int32) map[int32]message.Epoch {
	s.Helper()
	last := map[int32]message.Epoch{}
	s.eventually("an epoch of each shard", func() bool {
		if ends, err := s.admin.ListEndOffsets(s.Context(), s.cfg.EpochTopic); err != nil || ends.Error() != nil {
			return false
		}
		for _, record := range s.read(s.cfg.EpochTopic) {
			var e message.Epoch
			s.must(nil, json.Unmarshal(record.Value, &e))
			s.equal("the record's shard", []int32{*e.Shard, int32(e.Shards)}, []int32{record.Partition, int32(s.count)})
			last[record.Partition] = e
		}
		for shard := range int32(s.count) {
			if e, ok := last[shard]; !slices.Contains(except, shard) && (!ok || e.InputOffsets[shard] != s.sent[shard]) {
				return false
			}
		}
		return true
	})
	return last
}

// clusterings folds each partition of the output, and checks that no id is in two.
func (s *sharded) clusterings() (all []clustering) {
	s.Helper()
	records := s.read(s.cfg.OutputTopic)
	for shard := range int32(s.count) {
		folded := s.fold(slices.DeleteFunc(slices.Clone(records), func(r *kgo.Record) bool { return r.Partition != shard }))
		for vertex, id := range folded {
			s.equal("the shard of "+vertex+"'s cluster", message.ShardOf(id, s.count), shard)
		}
		all = append(all, folded)
	}
	return all
}

func (s *sharded) awaitStores(dir string, want int) {
	s.Helper()
	s.eventually(fmt.Sprint(want, " stores"), func() bool {
		stores, _ := os.ReadDir(filepath.Join(dir, "shards"))
		return len(stores) == want
	})
}

func inFolder(dir string) func(*config.Config) { return func(cfg *config.Config) { cfg.DataDir = dir } }

func TestShardsSpreadAndKeepTheirIDs(t *testing.T) {
	for _, delivery := range []string{"idempotent", "transactional"} {
		t.Run(delivery, func(t *testing.T) {
			s := newSharded(t, 6)
			s.cfg.Delivery = delivery
			s.sendToAll(clique("+", "a")...)
			s.sendTo(4, "unusable")
			first := s.start()
			s.settle()
			before := s.clusterings()

			dirs := []string{s.cfg.DataDir, t.TempDir(), t.TempDir()}
			s.start(inFolder(dirs[1]))
			s.start(inFolder(dirs[2]))
			for _, dir := range dirs {
				s.awaitStores(dir, 2)
			}
			s.sendToAll(clique("+", "b")...)
			s.settle()
			first.stop()
			s.equal("unfinished handovers", first.logs.FilterMessageSnippet("stopping before").Len(), 0)
			s.awaitStores(dirs[1], 3)
			s.sendToAll(clique("+", "c")...)
			s.settle()

			for shard, after := range s.clusterings() {
				s.keepsIDs(before[shard], after)
				s.equal("vertices", len(after), 12)
			}
			rejected := s.read(s.cfg.RejectedTopic)
			s.equal("rejected", []any{len(rejected), rejected[0].Partition, header(rejected[0], "partition")}, "[1 4 4]")
			s.equal("births", len(s.history()), 18)
		})
	}
}

func TestStandbysKeepCopiesOfEachShard(t *testing.T) {
	s := newSharded(t, 4)
	s.cfg.Standbys, s.cfg.Levels = 1, []float64{-0.2}
	s.sendToAll(clique("+", "a")...)
	other := t.TempDir()
	first, second := s.start(), s.start(inFolder(other))
	s.settle()
	s.awaitStores(other, 4)
	s.awaitStores(s.cfg.DataDir, 4)
	first.stop()
	s.sendToAll(clique("+", "b")...)
	s.settle()
	s.equal("stores that the second instance opened", second.logs.FilterMessage("loaded the store").Len(), 4)
	level := &sharded{s.level(1), s.count}
	level.settle()
	for _, fine := range level.clusterings() {
		s.equal("clusters of the finer level", len(slices.Compact(slices.Sorted(maps.Values(fine)))), 2)
	}
}

func TestAShardThatRefusesStopsAlone(t *testing.T) {
	s := newSharded(t, 3)
	s.sendToAll(clique("+", "a")...)
	in := s.start()
	s.settle()
	in.stop()
	s.must(nil, os.RemoveAll(s.cfg.ShardDir(1)))
	s.must(nil, os.CopyFS(s.cfg.ShardDir(1), os.DirFS(s.cfg.ShardDir(2))))

	in = s.start()
	s.sendToAll(clique("+", "b")...)
	s.logged(in, "a shard has stopped")
	s.equal("edges of the others", []int{s.settle(1)[0].Edges, s.settle(1)[2].Edges}, "[12 12]")
	s.equal("the cause", in.logs.FilterMessageSnippet("a shard has stopped").All()[0].ContextMap()["error"],
		"the store in "+s.cfg.ShardDir(1)+" holds shard 2 of 3, not shard 1 of 3: restore the right backup, or move starling.db out of the folder to rebuild it")

	s.start(s.newDisk)
	s.equal("edges of the shard, once another instance has it", s.settle()[1].Edges, 12)
}

func TestWhatWouldMixGraphsUpIsRefused(t *testing.T) {
	s := newSharded(t, 2)
	s.sendToAll(clique("+", "a")...)
	in := s.start()
	s.settle()
	s.refuses(func(cfg *config.Config) { cfg.Sharded, cfg.DataDir = false, t.TempDir() }, "another --sharded", "new --output-topic")
	s.refuses(func(*config.Config) {}, "each instance needs its own")

	b := s.secondSource()
	b.create()
	s.refuses(func(cfg *config.Config) { b.last(cfg); s.newDisk(cfg) }, "same number of partitions")

	s.must(s.admin.CreatePartitions(s.Context(), 1, s.cfg.InputTopic))
	s.sendTo(0, "+ x y")
	if err := <-in.done; err == nil {
		t.Error("the daemon went on with another number of partitions")
	}
	s.refuses(func(*config.Config) {}, "it has 2 partitions, but there are 3 shards", "new --output-topic")
}

func TestAnOutputWithoutShardsIsRefusedToThem(t *testing.T) {
	for _, count := range []int{1, 2} {
		t.Run(fmt.Sprint(count), func(t *testing.T) {
			s := newSharded(t, count)
			s.sendToAll(clique("+", "a")...)
			in := s.start(func(cfg *config.Config) { cfg.Sharded = false })
			s.epoch()
			in.stop()
			s.refuses(s.newDisk, "--sharded", "new --output-topic")
		})
	}
}

func TestNoStoreIsDroppedWhileNobodyPublishesItsShard(t *testing.T) {
	s := newSharded(t, 4)
	s.cfg.HandoverTimeout = time.Second
	s.sendToAll(clique("+", "a")...)
	first := s.start()
	s.settle()
	other := t.TempDir()
	second := s.start(inFolder(other))
	s.awaitStores(s.cfg.DataDir, 2)
	s.deleteTopic(s.cfg.InputTopic)
	second.stop()
	s.awaitStores(s.cfg.DataDir, 4) // its own two, and the beginnings of the others
	s.equal("shards dropped, of which two were handed over", first.logs.FilterMessageSnippet("dropped a shard").Len(), 2)
}

func TestAShardDoesNotMoveToAnotherGraph(t *testing.T) {
	s := newSharded(t, 2)
	s.sendToAll(clique("+", "a")...)
	s.start()
	before := s.settle()
	s.refuses(func(cfg *config.Config) { s.newDisk(cfg); cfg.UPrefix = "other:" }, "checksum")
	s.awaitStores(s.cfg.DataDir, 2)
	for shard, e := range s.settle() {
		s.equal("the term and the graph", []any{e.Term, e.Checksum}, []any{before[shard].Term, before[shard].Checksum})
	}
}
