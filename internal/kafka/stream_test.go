package kafka

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/twmb/franz-go/pkg/kfake"

	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/testkit/kafkatest"
)

func (f *fixture) follow(span Span) *Stream {
	f.t.Helper()
	span.Topic = f.topic
	s, err := f.Follow(f.ctx, span)
	must(f.t, err)
	f.t.Cleanup(s.Close)
	return s
}

func TestPrefetchIsBoundedAndSparesOtherPartitions(t *testing.T) {
	t.Parallel()
	f := newFixture(t, kafkatest.Brokers(t), 2, nil)
	p := f.producer("")
	backlog := slices.Repeat([]string{strings.Repeat("x", 100<<10)}, 80)
	f.write(p, backlog...)
	s := f.follow(Span{})
	unread := s.fetcher.buffers[0]
	eventually(t, "the unread partition fills its share", func() bool { return s.fetcher.full(unread) })

	_, err := p.Produce(f.ctx, f.topic, []Record{{Partition: 1}})
	must(t, err)
	eventually(t, "the other partition's record arrives", func() bool {
		must(t, s.Poll())
		record, _ := s.cursors[1].Peek()
		return record != nil
	})
	if held := unread.buffered.Load(); held > maxBufferBytes*3/2 {
		t.Errorf("fetched %d bytes ahead", held)
	}
	for s.Cursors()[0].Offset() < int64(len(backlog)) {
		must(t, s.Fetch(f.ctx, func(Record) error { return nil }))
	}
}

func TestDamageOnTheWayIsFetchedAgain(t *testing.T) {
	t.Parallel()
	cluster, network := fakeWithNetwork(t)
	f := newFixture(t, cluster.ListenAddrs(), 1, nil)
	f.write(f.producer(""), "precious")
	var damages atomic.Int32
	damage := func(reply []byte) bool {
		if at := bytes.Index(reply, []byte("precious")); at >= 0 && damages.Add(-1) >= 0 {
			reply[at] ^= 1
		}
		return true
	}
	network.tamper.Store(&damage)

	damages.Store(maxDamagedReplies - 1)
	expect(t, f.scan(nil, Committed), "precious")
	damages.Store(maxDamagedReplies)
	if err := f.Scan(f.ctx, f.topic, nil, f.ends(), Committed, func(Record) error { return nil }); !errors.Is(err, ErrCorrupt) {
		t.Fatalf("permanent damage: %v", err)
	}
}

func TestFailedVisitLeavesItsRecordUnread(t *testing.T) {
	t.Parallel()
	f := newFixture(t, kafkatest.Brokers(t), 1, nil)
	f.write(f.producer(""), "a", "b", "c")
	s := f.follow(Span{Until: message.Offsets{0: 2}})
	busy := errors.New("busy")
	if err := s.Fetch(f.ctx, func(Record) error { return busy }); !errors.Is(err, busy) {
		t.Fatal(err)
	}
	var values []string
	for !s.Done() {
		must(t, s.Fetch(f.ctx, func(r Record) error {
			values = append(values, show(r))
			return nil
		}))
	}
	expect(t, values, "a", "b")
}

func TestStreamOutlivesItsOnlySeed(t *testing.T) {
	t.Parallel()
	cluster := kafkatest.Fake(t, kfake.NumBrokers(2))
	f := newFixture(t, cluster.ListenAddrs()[:1], 1, nil)
	must(t, cluster.MoveTopicPartition(f.topic, 0, 0))
	p, s := f.producer(""), f.follow(Span{})
	f.write(p, "a")
	must(t, cluster.RemoveNode(0))
	f.write(p, "b")

	var values []string
	for len(values) < 2 {
		must(t, s.Fetch(f.ctx, func(r Record) error {
			values = append(values, show(r))
			return nil
		}))
	}
	expect(t, values, "a", "b")
}
