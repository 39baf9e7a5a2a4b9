//go:build unix

package e2e

import (
	"context"
	"fmt"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/starling-graph/starling/internal/testkit/kafkatest"
	"github.com/starling-graph/starling/internal/testkit/rig"
)

// The parts run one after another, since a quota holds for every Starling on the broker.
func TestTheLimitsOfManagedKafka(t *testing.T) {
	t.Parallel()
	kafkatest.Real(t)
	kafka := rig.StartKafka(t,
		"--set", "socket.request.max.bytes=1046528", // as Azure Event Hubs has it
		"--set", "group.initial.rebalance.delay.ms=3000", // Kafka's default
		"--set", "transaction.max.timeout.ms=10000", "--set", "transaction.abort.timed.out.transaction.cleanup.interval.ms=500")
	for name, test := range map[string]func(*testing.T, *rig.Topics){
		"request size":          testRequestSize,
		"quota":                 testQuota,
		"unknown server error":  testUnknownServerError,
		"refused topic setting": testRefusedSetting,
		"initial rebalance":     testInitialRebalance,
		"killed while joining":  testKilledWhileJoining,
	} {
		t.Run(name, func(t *testing.T) {
			topics := rig.NewTopics(t, kafka.Brokers)
			test(t, topics)
			topics.Audit(t)
		})
	}
}

// producePairs makes a graph of so many vertices, in requests that the broker takes.
func producePairs(t *testing.T, topics *rig.Topics, vertices int) {
	var records []*kgo.Record
	for i := 0; i < vertices; i += 2 {
		records = append(records, kgo.KeyStringRecord(fmt.Sprint(i), fmt.Sprintf("+ v%d v%d", i, i+1)))
	}
	produce(t, kafkatest.Client(t, topics.Brokers, kgo.DefaultProduceTopic(topics.Input), kgo.ProducerBatchMaxBytes(100_000)), records...)
}

// expectSmoothRun requires one term that reads the whole input, and no connection that kept failing.
func expectSmoothRun(t *testing.T, topics *rig.Topics, daemon *rig.Process) {
	t.Helper()
	topics.AwaitInput(t, daemon)
	daemon.Terminate(t)
	if term := topics.Latest().Term; term != 1 {
		t.Errorf("it took %d terms", term)
	}
	if failure := regexp.MustCompile(`a request to Kafka failed.*broker 127.*`).FindString(daemon.Log()); failure != "" {
		t.Error(failure)
	}
}

func testRequestSize(t *testing.T, topics *rig.Topics) {
	producePairs(t, topics, 40_000)
	daemon := run(t, topics, t.TempDir())
	expectSmoothRun(t, topics, daemon)
	if strings.Contains(daemon.Log(), "sending smaller ones") {
		t.Error("a request was too large")
	}
}

// The epoch takes several times the longest transaction. The broker mutes a connection for
// longer than a request may take, so one that was used meanwhile would fail.
func testQuota(t *testing.T, topics *rig.Topics) {
	producePairs(t, topics, 25_000)
	rig.SetQuota(t, topics.Admin, "producer_byte_rate", 70_000)
	defer rig.SetQuota(t, topics.Admin, "producer_byte_rate", 0)
	daemon := run(t, topics, t.TempDir(), "--delivery", "transactional")
	awaitLog(t, daemon, "the broker throttles this client")
	awaitLog(t, daemon, "this part commits by itself")
	expectSmoothRun(t, topics, daemon)
}

func runBehindProxy(t *testing.T, topics *rig.Topics, handle func(*kafkatest.Exchange)) *rig.Process {
	produce(t, topics.Client, rig.NewStream(3).Take(500)...)
	return run(t, topics, t.TempDir(), "--brokers", strings.Join(kafkatest.NewProxy(t, handle).Addresses(topics.Brokers), ","))
}

func testUnknownServerError(t *testing.T, topics *rig.Topics) {
	var failed atomic.Bool
	expectSmoothRun(t, topics, runBehindProxy(t, topics, func(e *kafkatest.Exchange) {
		e.Forward()
		if e.Key == kmsg.Fetch && !failed.Swap(true) {
			e.Edit(func(response kmsg.Response) {
				partition := &response.(*kmsg.FetchResponse).Topics[0].Partitions[0]
				partition.ErrorCode, partition.RecordBatches = kerr.UnknownServerError.Code, nil
			})
		}
	}))
	if !failed.Load() {
		t.Error("no fetch went through the proxy")
	}
}

func testRefusedSetting(t *testing.T, topics *rig.Topics) {
	daemon := runBehindProxy(t, topics, kafkatest.RefuseSetting("segment.ms"))
	awaitLog(t, daemon, `"settings":["segment.ms"]`)
	expectSmoothRun(t, topics, daemon)

	described, err := topics.Admin.DescribeTopicConfigs(t.Context(), topics.Output)
	if err != nil {
		t.Fatal(err)
	}
	var set []string
	for _, setting := range described[0].Configs {
		if setting.Source == kmsg.ConfigSourceDynamicTopicConfig {
			set = append(set, setting.Key)
		}
	}
	if len(set) != 3 {
		t.Errorf("the output topic has the settings %q, want all but segment.ms", set)
	}
}

func awaitTermAfter(t *testing.T, topics *rig.Topics, term int64, since time.Time) {
	t.Helper()
	rig.Await(t, "an epoch of a new term", func() bool { return topics.Latest().Term > term })
	t.Logf("published after %.1f s", topics.Latest().At.Sub(since).Seconds())
}

// The delay exceeds the session, which must not count against a member that waits to join.
func testInitialRebalance(t *testing.T, topics *rig.Topics) {
	produce(t, topics.Client, rig.NewStream(4).Take(500)...)
	dir := t.TempDir()
	for term, session := range []string{"2s", "8s"} {
		began := time.Now()
		daemon := run(t, topics, dir, "--session-timeout", session)
		awaitTermAfter(t, topics, int64(term), began)
		topics.AwaitInput(t, daemon)
		daemon.Terminate(t)
	}
}

// The session outlasts the test, so the last start must not wait for one.
func testKilledWhileJoining(t *testing.T, topics *rig.Topics) {
	produce(t, topics.Client, rig.NewStream(5).Take(500)...)
	dir := t.TempDir()
	start := func() *rig.Process { return run(t, topics, dir, "--session-timeout", (2 * rig.Patience).String()) }
	daemon := start()
	topics.AwaitInput(t, daemon)
	daemon.Kill()

	daemon = start()
	rig.Await(t, "the restart to wait in the group", func() bool { return members(t.Context(), topics) == 2 })
	daemon.Kill()

	began := time.Now()
	daemon = start()
	awaitTermAfter(t, topics, 1, began)
	daemon.Terminate(t)
}

func members(ctx context.Context, topics *rig.Topics) int {
	group := "starling." + topics.Output
	described, _ := topics.Admin.DescribeGroups(ctx, group) // a failure counts as none
	return len(described[group].Members)
}
