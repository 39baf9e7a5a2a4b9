package subscriber

import (
	"bytes"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/starling-graph/starling/internal/kafka/embedded"
	"github.com/starling-graph/starling/internal/testkit/kafkatest"
)

func TestThePresentComesFirstAndThenEachEpoch(t *testing.T) {
	t.Parallel()
	a := newAuthor(t, kafkatest.Brokers(t))
	a.publish(clustering{"a": 1, "b": 1, "c": 2, "gone": 2})
	a.publish(clustering{"b": 2, "gone": NoCluster})
	f := a.follower()
	want := []Assignment{{Vertex: "a", Cluster: 1, Epoch: 1}, {Vertex: "b", Cluster: 2, Previous: 1, Epoch: 2}, {Vertex: "c", Cluster: 2, Epoch: 1}}
	if first := f.expect(2); !first.Full || !slices.Equal(first.Changes, want) {
		t.Errorf("the first update is %+v", first)
	}

	a.publish(clustering{"a": NoCluster})
	a.publish(nil)
	a.publish(clustering{"a": 2, "d\n\"é": 3})
	if got := f.expect(3); got.Full || !slices.Equal(got.Changes, []Assignment{{Vertex: "a", Previous: 1, Epoch: 3}}) {
		t.Errorf("a tombstone gave %+v", got)
	}
	f.expect(4)
	f.expect(5)
	if f.logs.Len() > 0 {
		t.Errorf("a healthy subscriber logged %v", f.logs.All())
	}
}

func TestHalfAnEpochWaitsForTheSuccessorsRecord(t *testing.T) {
	t.Parallel()
	a := newAuthor(t, kafkatest.Brokers(t))
	a.publish(clustering{"a": 1, "b": 1, "c": 1})
	a.assign(clustering{"a": 2, "b": 2})
	f := a.follower()
	f.expect(1)
	f.expectNothing()

	a.crash()
	a.produce(&kgo.Record{Topic: a.topic, Key: []byte("c"), Value: []byte("another producer's")})
	a.publish(clustering{"a": 1, "b": 3, "c": 1}) // back again, onward, and a repair
	if got := f.expect(3); !slices.Equal(got.Changes, []Assignment{{Vertex: "b", Cluster: 3, Previous: 1, Epoch: 3}}) {
		t.Errorf("the net change is %+v", got.Changes)
	}
}

func TestADeposedLeadersRecordIsIgnored(t *testing.T) {
	t.Parallel()
	a := newAuthor(t, kafkatest.Brokers(t))
	a.assign(clustering{"a": 1})
	late := a.epochRecord()
	a.crash()
	a.publish(clustering{"a": 2})
	early := a.follower()
	early.expect(2)

	a.produce(late)
	a.produce(&kgo.Record{Topic: late.Topic, Key: []byte("junk"), Value: []byte("{}")})
	a.follower().expect(2)
	a.publish(clustering{"b": 2})
	early.expect(3)
}

func TestAForgedEpochRecordHidesNoLaterOne(t *testing.T) {
	t.Parallel()
	a := newAuthor(t, kafkatest.Brokers(t))
	a.publish(clustering{"a": 1})
	f := a.follower()
	f.expect(1)
	for old, forged := range map[string]string{
		`"term":1,`: `"term":9007200,`,
		`"term":1`:  `"term":9223372036854775807`,
		`"term"`:    `"term":50,"input_offsets":{"7":1},"was"`,
	} {
		record := a.epochRecord()
		record.Value = bytes.Replace(record.Value, []byte(old), []byte(forged), 1)
		a.produce(record)
		a.follower().expect(a.epoch - 1)
		a.publish(clustering{forged: 1})
		f.expect(a.epoch - 1)
	}
}

func TestAForeignRecordThatCannotBeOverwrittenIsIgnored(t *testing.T) {
	t.Parallel()
	a := newAuthor(t, kafkatest.Brokers(t))
	foreign := a.record("ghost", 7)
	foreign.Headers = nil
	a.produce(foreign)
	for _, term := range []string{"", "0", "-1", "x", "9007200", "99999999999999999999"} {
		foreign = a.record("ghost"+term, 7)
		foreign.Headers[0].Value = []byte(term)
		a.produce(foreign)
	}
	a.produce(a.record("id of a later term", 1_000_000_001))
	a.publish(clustering{"a": 1})
	a.follower().expect(1)
}

func TestAnAbortedEpochIsNeverSeen(t *testing.T) {
	t.Parallel()
	a := newAuthor(t, kafkatest.Brokers(t))
	a.publish(clustering{"a": 1})
	f := a.follower()
	f.expect(1)

	doomed := kafkatest.Client(t, a.brokers, kgo.TransactionalID(a.topic))
	a.check(doomed.BeginTransaction())
	records := []*kgo.Record{a.record("a", 9), a.record("ghost", 9)}
	for range 2 * window { // so that the search for the latest record has to widen
		records = append(records, &kgo.Record{Topic: a.topic + ".epochs", Key: []byte("9"), Value: []byte(`{"epoch":2,"term":9}`)})
	}
	a.check(doomed.ProduceSync(t.Context(), records...).FirstErr())
	f.expectNothing()
	a.check(doomed.EndTransaction(t.Context(), kgo.TryAbort))

	a.follower().expect(1)
	a.publish(clustering{"b": 1})
	f.expect(2)
}

func TestCompactionNeverYieldsATornEpoch(t *testing.T) {
	t.Parallel()
	inEveryPartition := func(cluster ClusterID) clustering {
		vertices := clustering{}
		for i := range 12 {
			vertices[fmt.Sprint(cluster, "-", i)] = cluster
		}
		return vertices
	}
	for name, tc := range map[string]struct {
		first, later clustering
		full         bool
	}{
		"an overwritten record": {inEveryPartition(8), clustering{"a": 3}, false},
		"an expired tombstone":  {inEveryPartition(8), clustering{"a": NoCluster}, true},
		"a raised start":        {nil, clustering{"a": 3}, true},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			cluster := kafkatest.Fake(t)
			a := newAuthor(t, cluster.ListenAddrs())
			a.assign(tc.first)
			a.publish(clustering{"a": 1})
			f := a.follower()
			f.expect(1)
			// kfake spares each partition's last batch, hence the last of these.
			for _, changes := range []clustering{{"a": 2}, tc.later, inEveryPartition(9)} {
				a.term++ // keeps each epoch record, whose key is its term
				a.publish(changes)
			}
			cluster.Compact()
			if update := f.expect(4); update.Full != tc.full {
				t.Errorf("Full is %v; it logged %v", update.Full, f.logs.All())
			}
			a.follower().expect(4)
		})
	}
}

func TestRecreatedTopicsStartItOver(t *testing.T) {
	t.Parallel()
	a := newAuthor(t, kafkatest.Fake(t).ListenAddrs())
	a.publish(clustering{"a": 1, "b": 1, "gone": 1})
	f := a.follower()
	f.expect(1)

	a.recreate(a.topic, 3)
	if _, err := Current(t.Context(), Options{Brokers: a.brokers, OutputTopic: a.topic}); !errors.Is(err, ErrNoEpoch) {
		t.Errorf("with only a deleted topic's epoch, Current gave %v", err)
	}
	clear(a.state)
	a.term = 7
	a.publish(clustering{"a": 1, "b": 2, "c": 2, "d": 2})
	if update := f.expect(2); !update.Full || len(update.Changes) != 5 {
		t.Errorf("the new topic gave %+v", update)
	}

	a.recreate(a.topic+".epochs", 1)
	a.term, a.epoch = 1, 1
	a.publish(clustering{"a": 2})
	f.expect(1)
	if said := f.logs.FilterMessageSnippet("re-created").Len(); said != 2 {
		t.Errorf("it logged %v", f.logs.All())
	}
}

func TestItWaitsForTopicsAndOutlastsABrokerRestart(t *testing.T) {
	t.Parallel()
	options := embedded.Options{Dir: t.TempDir()}
	broker, err := embedded.Start(options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(broker.Close)
	a := authorWithoutTopics(t, []string{broker.Addr()})
	early := a.follower()
	early.expectNothing()
	a.createTopics()
	a.publish(clustering{"a": 1})
	early.expect(1)

	broker.Close()
	early.expectNothing()
	options.Port = int(netip.MustParseAddrPort(broker.Addr()).Port())
	broker, err = embedded.Start(options)
	a.check(err)
	t.Cleanup(broker.Close)
	a.client = kafkatest.Client(t, a.brokers)
	a.publish(clustering{"b": 1})
	if early.expect(2).Full {
		t.Error("it started over, although nothing was lost")
	}
}

func TestCurrentRefusesATopicThatLostRecords(t *testing.T) {
	t.Parallel()
	a := newAuthor(t, kafkatest.Brokers(t))
	options := Options{Brokers: a.brokers, OutputTopic: a.topic}
	if _, err := Current(t.Context(), options); !errors.Is(err, ErrNoEpoch) {
		t.Errorf("before the first epoch: %v", err)
	}
	a.state["expired"] = 1
	a.publish(clustering{"a": 1})
	if _, err := Current(t.Context(), options); !errors.Is(err, ErrNoEpoch) || !strings.Contains(err.Error(), "has 2 vertices") {
		t.Errorf("with a vertex missing: %v", err)
	}
}

func TestCredentialsReachTheBroker(t *testing.T) {
	t.Parallel()
	cluster := kafkatest.Fake(t, kfake.EnableSASL(), kfake.Superuser("SCRAM-SHA-256", "reader", "secret"))
	options := Options{Brokers: cluster.ListenAddrs(), SASLMechanism: "scram-sha-256", SASLUser: "reader", SASLPassword: "secret"}
	if _, err := Current(t.Context(), options); !errors.Is(err, ErrNoEpoch) {
		t.Errorf("with the right password: %v", err)
	}
	options.SASLPassword = "wrong"
	if _, err := Current(t.Context(), options); err == nil || errors.Is(err, ErrNoEpoch) {
		t.Errorf("with a wrong password: %v", err)
	}
}
