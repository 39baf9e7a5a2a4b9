package kafka

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kmsg"
	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/starling-graph/starling/internal/testkit/kafkatest"
)

// behind returns a fixture whose client goes through a proxy, and the client's warnings.
func behind(t *testing.T, cluster *kfake.Cluster, partitions int, handle func(*kafkatest.Exchange)) (*fixture, *observer.ObservedLogs) {
	f := newFixture(t, cluster.ListenAddrs(), partitions, map[string]string{"max.message.bytes": "4000000"})
	core, warnings := observer.New(zap.WarnLevel)
	f.Client = newClient(t, Options{Brokers: kafkatest.NewProxy(t, handle).Addresses(f.brokers), Logger: zap.New(core)})
	return f, warnings
}

// spread returns records of 1000 bytes that take turns among the partitions, and their values as scan orders them.
func spread(count, partitions int) (sent []Record, values []string) {
	byPartition := make([][]string, partitions)
	for i := range count {
		value := fmt.Sprintf("%01000d", i)
		sent = append(sent, Record{Partition: int32(i % partitions), Value: []byte(value)})
		byPartition[i%partitions] = append(byPartition[i%partitions], value)
	}
	return sent, slices.Concat(byPartition...)
}

func TestRequestsStayBelowABrokersLimit(t *testing.T) {
	t.Parallel()
	for _, test := range []struct{ limit, partitions int }{{999_999, 1}, {999_999, 4}, {999_999, 700}, {200_000, 1}, {200_000, 12}} {
		var refused atomic.Bool
		f, _ := behind(t, kafkatest.Fake(t), test.partitions, func(e *kafkatest.Exchange) {
			if e.Size > test.limit {
				refused.Store(true)
			} else {
				e.Forward()
			}
		})
		sent, want := spread(3000, test.partitions)
		p := f.producer(f.topic)
		_, err := p.Produce(f.ctx, f.topic, sent)
		must(t, errors.Join(err, p.Commit(f.ctx)))
		if got := f.scan(nil, Committed); !slices.Equal(got, want) || refused.Load() != (test.limit < 999_999) {
			t.Errorf("%+v: read %d records of %d; a request was refused: %v", test, len(got), len(want), refused.Load())
		}
	}
}

func TestARecordAboveTheLimitOnRequests(t *testing.T) {
	t.Parallel()
	large := strings.Repeat("x", 1_500_000)
	var limited, mishap atomic.Bool
	f, _ := behind(t, kafkatest.Fake(t), 1, func(e *kafkatest.Exchange) {
		if e.Size < 1_046_528 || !limited.Load() {
			e.Forward()
		}
		if e.Size > 1_046_528 && mishap.Swap(false) {
			e.Drop()
		}
	})
	p := f.producer("")
	mishap.Store(true) // one lost reply is no limit
	f.write(p, large)

	limited.Store(true)
	_, err := p.Produce(f.ctx, f.topic, records("before", large, "not written"))
	if refused, ok := errors.AsType[*TooLargeError](err); !ok || refused.Index != 1 {
		t.Fatal(err)
	}
	f.write(p, "after")
	if got := f.committed(); !slices.Equal(got, []string{large, "before", "after"}) {
		t.Errorf("the topic holds %.10q", got)
	}
}

func TestAThrottledConnectionRests(t *testing.T) {
	t.Parallel()
	f, _ := behind(t, kafkatest.Fake(t), 1, func(e *kafkatest.Exchange) {
		if e.Muted {
			t.Errorf("a %s request came on a muted connection", e.Key.Name())
		}
		e.Forward()
		if e.Key == kmsg.Produce || e.Key == kmsg.CreateTopics {
			e.Throttle(time.Hour)
		}
	})
	f.write(f.producer(""), "a")
	_, err := f.Ensure(f.ctx, TopicSpec{Name: "another"})
	must(t, err)
	expect(t, f.scan(nil, Committed), "a")
	must(t, f.Trouble())
}

func TestAWriteOutlastsTheLongestTransaction(t *testing.T) {
	t.Parallel()
	for limit, inParts := range map[string]bool{"900000": false, "2000": true} {
		t.Run(limit, func(t *testing.T) {
			t.Parallel()
			var commits atomic.Int32
			quota := kafkatest.ProduceQuota(1_000_000)
			cluster := kafkatest.Fake(t, kfake.BrokerConfigs(map[string]string{"transaction.max.timeout.ms": limit}))
			f, warnings := behind(t, cluster, 4, func(e *kafkatest.Exchange) {
				quota(e)
				// The first commit's answer is lost, after which the producer needs a new epoch.
				if e.Key == kmsg.EndTxn && commits.Add(1) == 1 {
					e.Drop()
				}
			})
			sent, want := spread(3500, 4)
			p := f.producer(f.topic)
			_, err := p.Produce(f.ctx, f.topic, sent)
			must(t, err)
			if warned := warnings.FilterMessageSnippet("commits by itself").Len() > 0; warned != inParts || (commits.Load() > 0) != inParts {
				t.Errorf("%d early commits; warned: %v", commits.Load(), warned)
			}
			must(t, p.Commit(f.ctx))
			if got := f.scan(nil, WithAborted); !slices.Equal(got, want) {
				t.Errorf("read %d records, want the %d that were sent", len(got), len(want))
			}
		})
	}
}

func TestAnAbandonedTransactionIsAborted(t *testing.T) {
	t.Parallel()
	f := newFixture(t, kafkatest.Brokers(t), 1, nil)
	p := f.producer(f.topic)
	must(t, f.AbortAbandoned(f.ctx, f.topic, f.topic))
	f.write(p, "abandoned") // with nothing open, it was not fenced
	f.write(f.producer(""), "behind it")
	must(t, f.AbortAbandoned(f.ctx, f.topic, f.topic+"-missing", f.topic))
	expect(t, f.scan(nil, Committed), "behind it")
}

func TestAnUnknownServerErrorIsRetried(t *testing.T) {
	t.Parallel()
	cluster := kafkatest.Fake(t)
	faults := map[kmsg.Key]*kfake.FaultHandle{}
	for _, key := range []kmsg.Key{
		kmsg.Fetch, kmsg.Metadata, kmsg.ListOffsets, kmsg.CreateTopics, kmsg.FindCoordinator, kmsg.InitProducerID,
		kmsg.AddPartitionsToTxn, kmsg.Produce, kmsg.EndTxn, kmsg.JoinGroup, kmsg.OffsetCommit,
	} {
		faults[key] = cluster.Fault(kfake.Fault{Keys: []kmsg.Key{key}, Err: kerr.UnknownServerError})
	}
	f := newFixture(t, cluster.ListenAddrs(), 1, nil)
	p := f.producer(f.topic)
	f.write(p, "a")
	must(t, p.Commit(f.ctx))
	cluster.Fault(kfake.Fault{Keys: []kmsg.Key{kmsg.Fetch}, Err: kerr.UnknownServerError, TopLevel: true})
	expect(t, f.scan(nil, Committed), "a")
	must(t, f.commit(f.await(f.campaign(f.Client, 8*time.Second)), f.ends(), ""))
	for key, fault := range faults {
		if fault.Hits() != 1 {
			t.Errorf("%s failed %d times, want once", key.Name(), fault.Hits())
		}
	}

	cluster.Fault(kfake.Fault{Keys: []kmsg.Key{kmsg.DescribeConfigs}, Err: kerr.UnknownServerError, Count: -1})
	if _, err := f.TopicConfig(f.ctx, f.topic); err == nil || errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("settings that the broker never gives: %v", err)
	}
}

func TestARefusedTopicSettingIsLeftOut(t *testing.T) {
	t.Parallel()
	asked := map[string]string{"cleanup.policy": "compact", "min.compaction.lag.ms": "11", "delete.retention.ms": "12", "segment.ms": "13"}
	for refused := range maps.Keys(asked) {
		f, warnings := behind(t, kafkatest.Fake(t), 1, kafkatest.RefuseSetting(refused))
		_, err := f.Ensure(f.ctx, TopicSpec{Name: "t", Config: asked})
		if refused == "cleanup.policy" {
			if !errors.Is(err, kerr.PolicyViolation) {
				t.Errorf("without compaction: %v", err)
			}
			continue
		}
		must(t, err)
		got, err := f.TopicConfig(f.ctx, "t")
		must(t, err)
		for name, value := range asked {
			if (got[name] == value) == (name == refused) {
				t.Errorf("with %s refused, %s is %q", refused, name, got[name])
			}
		}
		if all := warnings.All(); len(all) != 1 || fmt.Sprint(all[0].ContextMap()["settings"]) != "["+refused+"]" {
			t.Errorf("with %s refused, the warnings are %v", refused, all)
		}
	}
}
