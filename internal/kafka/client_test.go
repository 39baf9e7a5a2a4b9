package kafka

import (
	"context"
	"errors"
	"io"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kmsg"
	"github.com/twmb/franz-go/pkg/kversion"
	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/testkit/kafkatest"
)

// inBackground returns where the call's error will arrive.
func inBackground(call func() error) <-chan error {
	result := make(chan error, 1)
	go func() { result <- call() }()
	return result
}

func describing(ctx context.Context, c *Client, topic string) <-chan error {
	return inBackground(func() error {
		_, err := c.Describe(ctx, topic)
		return err
	})
}

func TestTopics(t *testing.T) {
	t.Parallel()
	f := newFixture(t, kafkatest.Brokers(t), 3, map[string]string{"retention.ms": "-1"})
	topic, err := f.Ensure(f.ctx, TopicSpec{Name: f.topic, Partitions: 9})
	if err != nil || topic.Partitions != 3 || len(topic.ID) != 22 {
		t.Errorf("ensuring a topic that exists: %+v, %v", topic, err)
	}
	config, err := f.TopicConfig(f.ctx, f.topic)
	if err != nil || config["retention.ms"] != "-1" || config["cleanup.policy"] != "delete" {
		t.Errorf("settings %v, %v", config, err)
	}
	if _, err := f.Describe(f.ctx, f.topic+"-missing"); !errors.Is(err, ErrNoTopic) {
		t.Errorf("describing a missing topic: %v", err)
	}
	if _, err := f.Ensure(f.ctx, TopicSpec{Name: f.topic + "-wide", ReplicationFactor: 99}); err == nil || !strings.Contains(err.Error(), "REPLICATION_FACTOR") {
		t.Errorf("creating a topic with too many replicas: %v", err)
	}
}

func TestEnsureWaitsForTheBrokersThatTheDefaultReplicationNeeds(t *testing.T) {
	t.Parallel()
	cluster := kafkatest.Fake(t)
	cluster.ControlKey(int16(kmsg.CreateTopics), func(req kmsg.Request) (kmsg.Response, error, bool) {
		resp := req.ResponseKind().(*kmsg.CreateTopicsResponse)
		resp.Topics = []kmsg.CreateTopicsResponseTopic{{Topic: "t", ErrorCode: kerr.InvalidReplicationFactor.Code}}
		return resp, nil, true
	})
	topic, err := newClient(t, Options{Brokers: cluster.ListenAddrs()}).Ensure(testContext(t), TopicSpec{Name: "t", Partitions: 2})
	if err != nil || topic.Partitions != 2 {
		t.Errorf("got %+v, %v", topic, err)
	}
}

func TestBoundsAndRanges(t *testing.T) {
	t.Parallel()
	cluster := kafkatest.Fake(t)
	f := newFixture(t, cluster.ListenAddrs(), 1, nil)
	f.write(f.producer(""), "a", "b", "c")
	f.write(f.producer("open"), "d")
	must(t, cluster.DeleteRecords(f.topic, 0, 1))
	bounds, err := f.Bounds(f.ctx, f.topic)
	if want := (Bounds{Start: 1, Stable: 3, End: 4}); err != nil || bounds[0] != want {
		t.Fatalf("bounds %v, %v, want %v", bounds, err, want)
	}
	expect(t, f.scan(nil, Uncommitted), "b", "c", "d")

	for _, span := range [][2]message.Offsets{{{0: 0}, {0: 3}}, {{0: 5}, {0: 6}}, {{0: 1}, {0: 5}}, {nil, {7: 1}}} {
		err := f.Scan(f.ctx, f.topic, span[0], span[1], Uncommitted, func(Record) error { return nil })
		if !errors.Is(err, ErrOutOfRange) {
			t.Errorf("from %v to %v: %v", span[0], span[1], err)
		}
	}
}

func TestOldBroker(t *testing.T) {
	t.Parallel()
	f := newFixture(t, kafkatest.Fake(t, kfake.MaxVersions(kversion.V2_4_0())).ListenAddrs(), 1, nil)
	core, warnings := observer.New(zap.WarnLevel)
	f.Client = newClient(t, Options{Brokers: f.brokers, Logger: zap.New(core)})
	p := f.producer("transactional")
	f.write(p, "a")
	must(t, p.Commit(f.ctx))
	expect(t, f.scan(nil, Committed), "a")
	if warnings.FilterMessageSnippet("no topic ids").Len() != 1 {
		t.Errorf("warned of %v", warnings.All())
	}
}

func TestUnreachableBrokerIsNamedOnce(t *testing.T) {
	t.Parallel()
	address := kafkatest.ClosedAddress(t)
	core, logs := observer.New(zap.InfoLevel)
	c := newClient(t, Options{Brokers: []string{address}, Logger: zap.New(core)})
	first, second := describing(testContext(t), c, "a"), describing(testContext(t), c, "b")
	eventually(t, "both calls are retried", func() bool {
		c.troubles.mu.Lock()
		defer c.troubles.mu.Unlock()
		return len(c.troubles.failing) == 2
	})
	if lines := logs.All(); len(lines) != 1 || !strings.Contains(lines[0].ContextMap()["error"].(string), address) {
		t.Errorf("logged %v", lines)
	}
	c.Close()
	if a, b := <-first, <-second; !errors.Is(a, ErrClosed) || !errors.Is(b, ErrClosed) || c.Trouble() != nil {
		t.Errorf("after Close: %v; %v; trouble %v", a, b, c.Trouble())
	}
}

func TestOneLiveSeedIsEnough(t *testing.T) {
	t.Parallel()
	f := newFixture(t, append([]string{kafkatest.ClosedAddress(t)}, kafkatest.Fake(t).ListenAddrs()...), 1, nil)
	f.write(f.producer(""), "a")
	expect(t, f.scan(nil, Committed), "a")
}

func TestSilentBrokerTimesOut(t *testing.T) {
	t.Parallel()
	cluster, network := fakeWithNetwork(t, kfake.SeedTopics(1, "t"), kfake.EnableSASL(), kfake.Superuser("PLAIN", "u", "p"))
	c := newClient(t, Options{Brokers: cluster.ListenAddrs(), SASLMechanism: "plain", SASLUser: "u", SASLPassword: "p"})
	c.timeout = 400 * time.Millisecond
	for _, stage := range []string{"while authenticating", "on an open connection"} {
		network.silent.Store(true)
		described := describing(testContext(t), c, "t")
		eventually(t, "trouble "+stage, func() bool { return c.Trouble() != nil })
		network.silent.Store(false)
		must(t, <-described)
		must(t, c.Trouble())
	}
}

func TestSilenceShowsBeforeARequestTimesOut(t *testing.T) {
	t.Parallel()
	cluster, network := fakeWithNetwork(t)
	f := newFixture(t, cluster.ListenAddrs(), 1, nil)
	f.timeout = time.Hour
	network.silent.Store(true)
	ctx, cancel := context.WithCancel(f.ctx)
	described := describing(ctx, f.Client, f.topic)
	eventually(t, "the silent broker is named", func() bool {
		lasted, address := f.Silence()
		return lasted > 100*time.Millisecond && address == f.brokers[0]
	})
	cancel()
	if err := <-described; !errors.Is(err, context.Canceled) {
		t.Fatal(err)
	}
	if lasted, _ := f.Silence(); lasted != 0 || !f.silence.since.IsZero() {
		t.Errorf("with no request waiting, the silence has lasted %v", lasted)
	}
}

func TestCancellationInterruptsARequest(t *testing.T) {
	t.Parallel()
	cluster := kafkatest.Fake(t)
	ctx, cancel := context.WithCancel(testContext(t))
	cluster.ControlKey(kmsg.Metadata.Int16(), func(kmsg.Request) (kmsg.Response, error, bool) {
		cancel()
		return nil, nil, true // no reply
	})
	c := newClient(t, Options{Brokers: cluster.ListenAddrs()})
	c.timeout = time.Hour
	if err := <-describing(ctx, c, "t"); !errors.Is(err, context.Canceled) {
		t.Fatal(err)
	}
}

func TestAnswerInAnotherProtocol(t *testing.T) {
	t.Parallel()
	for answer, want := range map[string]error{
		"HTTP/1.1 400 Bad Request\r\n\r\n": errNotKafka, // its first bytes read as a size of 1.2 GB
		"\x15\x03\x03\x00\x02\x02\x50":     errWantsTLS,
	} {
		client, server := net.Pipe()
		go func() {
			defer server.Close()
			_, _ = io.WriteString(server, answer)
		}()
		cn := conn{socket: client}
		if _, err := cn.receive(patience); !errors.Is(err, want) {
			t.Errorf("%q: %v", answer, err)
		}
		cn.close()
	}
}

func TestThrottleDelaysTheNextRequest(t *testing.T) {
	t.Parallel()
	const delay = 200 * time.Millisecond
	cluster := kafkatest.Fake(t)
	f := newFixture(t, cluster.ListenAddrs(), 1, nil)
	f.write(f.producer(""), "a")
	cluster.ControlKey(kmsg.Fetch.Int16(), func(req kmsg.Request) (kmsg.Response, error, bool) {
		resp := req.ResponseKind().(*kmsg.FetchResponse)
		resp.ThrottleMillis = int32(delay.Milliseconds())
		return resp, nil, true
	})
	began := time.Now()
	expect(t, f.scan(nil, Committed), "a")
	if waited := time.Since(began); waited < delay {
		t.Errorf("fetched again after %v, though told to wait %v", waited, delay)
	}
}
