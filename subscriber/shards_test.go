package subscriber

import (
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/testkit/kafkatest"
)

// A shardedAuthor publishes graphs of one vertex, which has the same name in each.
type shardedAuthor struct {
	*author
	shards  int
	topicID string
	epochs  map[int32]int64
}

func newShardedAuthor(t *testing.T, shards int) *shardedAuthor {
	a := &shardedAuthor{author: authorWithoutTopics(t, kafkatest.Brokers(t)), shards: shards, epochs: map[int32]int64{}}
	a.create(a.topic, shards)
	a.create(a.topic+".epochs", shards)
	a.client = kafkatest.Client(t, a.brokers, kgo.RecordPartitioner(kgo.ManualPartitioner()))
	topics, err := kadm.NewClient(a.client).ListTopics(t.Context(), a.topic)
	a.check(err)
	id := topics[a.topic].ID
	a.topicID = base64.RawURLEncoding.EncodeToString(id[:])
	return a
}

func clusterAt(shard int32, epoch int64) ClusterID {
	return message.LastID(int64(shard)) + ClusterID(epoch)
}

// move publishes an epoch in each of the shards, which claims to have so many vertices.
func (a *shardedAuthor) move(vertices int, shards ...int32) {
	var assignments, records []*kgo.Record
	for _, shard := range shards {
		a.epochs[shard]++
		epoch, term := a.epochs[shard], strconv.AppendInt(nil, int64(shard)+1, 10)
		assignments = append(assignments, &kgo.Record{
			Topic: a.topic, Partition: shard, Key: []byte("a"), Headers: []kgo.RecordHeader{{Key: message.TermHeader, Value: term}},
			Value: Assignment{Vertex: "a", Cluster: clusterAt(shard, epoch), Epoch: epoch}.AppendJSON(nil),
		})
		e := Epoch{Epoch: epoch, Changed: 1, Shard: &shard, Shards: a.shards, InputOffsets: Offsets{shard: 0}, OutputOffsets: Offsets{shard: epoch}}
		e.Vertices, e.Term, e.OutputTopicID = vertices, int64(shard)+1, a.topicID
		value, err := json.Marshal(e)
		a.check(err)
		records = append(records, &kgo.Record{Topic: a.topic + ".epochs", Partition: shard, Key: term, Value: value})
	}
	a.check(a.client.ProduceSync(a.t.Context(), assignments...).FirstErr())
	a.check(a.client.ProduceSync(a.t.Context(), records...).FirstErr())
}

// expectMoves takes so many updates, and returns "shard:epoch" for each.
func (f *follower) expectMoves(count int) map[string]bool {
	f.author.t.Helper()
	moves := map[string]bool{}
	for range count {
		update := f.next()
		shard, epoch := *update.Epoch.Shard, update.Epoch.Epoch
		if c := update.Changes[0]; len(update.Changes) != 1 || *c.Shard != shard || c.Cluster != clusterAt(shard, epoch) || c.Previous != f.state[fmt.Sprint(shard)] {
			f.author.t.Fatalf("epoch %d of shard %d has the changes %+v", epoch, shard, update.Changes)
		}
		f.state[fmt.Sprint(shard)], moves[fmt.Sprint(shard, ":", epoch)] = update.Changes[0].Cluster, true
	}
	return moves
}

func TestEachShardGoesOnByItself(t *testing.T) {
	t.Parallel()
	a := newShardedAuthor(t, 3)
	f, options := a.follower(), Options{Brokers: a.brokers, OutputTopic: a.topic}
	expect := func(want ...string) {
		t.Helper()
		got := f.expectMoves(len(want))
		for _, move := range want {
			if !got[move] {
				t.Fatalf("got %v, want %v", got, want)
			}
		}
	}
	expectNoCurrent := func(cause string) {
		t.Helper()
		if _, err := Current(t.Context(), options); !errors.Is(err, ErrNoEpoch) || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want a word of %q", err, cause)
		}
	}

	a.move(1, 0, 2)
	a.move(1, 2)
	expect("0:1", "2:2")
	expectNoCurrent("no record of shard 1")

	a.move(7, 1) // which the topic does not bear out
	a.move(1, 0)
	a.move(1, 0) // under a lower term than that of shard 2
	expect("0:2", "0:3")
	f.expectNothing()
	expectNoCurrent("epoch 1 of shard 1 has 7 vertices")

	a.move(1, 1)
	expect("1:2")
	all, err := Current(t.Context(), options)
	a.check(err)
	if len(all.Changes) != 3 || all.Epoch.Vertices != 3 || all.Epoch.Shards != 3 || all.Epoch.Shard != nil {
		t.Fatalf("got %+v", all)
	}
	for shard, c := range all.Changes {
		if int(*c.Shard) != shard || c.Cluster != f.state[fmt.Sprint(shard)] {
			t.Errorf("change %d is %+v", shard, c)
		}
	}
}

func TestManyShardsShareTheirRequests(t *testing.T) {
	t.Parallel()
	const shards = 256
	a := newShardedAuthor(t, shards)
	var all []int32
	for shard := range int32(shards) {
		all = append(all, shard)
	}
	a.move(1, all...)

	var requests atomic.Int64
	a.brokers = kafkatest.NewProxy(t, func(e *kafkatest.Exchange) {
		requests.Add(1)
		e.Forward()
	}).Addresses(a.brokers)
	f := a.follower()
	f.expectMoves(shards)
	a.move(1, all...)
	if moves := f.expectMoves(shards); len(moves) != shards || requests.Load() >= shards {
		t.Errorf("%d distinct updates took %d requests", len(moves), requests.Load())
	}
	t.Log(requests.Load(), "requests")
}
