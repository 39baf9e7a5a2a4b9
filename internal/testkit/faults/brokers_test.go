//go:build linux

package faults

import (
	"context"
	"errors"
	"strconv"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"

	"github.com/starling-graph/starling/internal/testkit/kafkatest"
	"github.com/starling-graph/starling/internal/testkit/rig"
)

// A cluster is the brokers of a stage, with the trouble that they can make.
type cluster struct {
	brokers []string
	trouble func(round int, totals *totals)
}

// fakeCluster has three brokers, which move their leaders and coordinators about.
func fakeCluster(t *testing.T) cluster {
	fake := kafkatest.Fake(t, kfake.NumBrokers(3))
	return cluster{fake.ListenAddrs(), func(_ int, totals *totals) {
		fake.ShufflePartitionLeaders()
		fake.RehashCoordinators()
		totals.count(leaderChanges)
	}}
}

// apacheCluster restarts its brokers in turn, by SIGKILL and by SIGTERM.
func apacheCluster(size int) func(*testing.T) cluster {
	return func(t *testing.T) cluster { return startApache(t, size) }
}

func startApache(t *testing.T, size int) cluster {
	kafka := rig.StartKafka(t, "--brokers", strconv.Itoa(size),
		// A killed broker keeps its place, and its partitions, until its session ends.
		"--set", "broker.session.timeout.ms=4000", "--set", "broker.heartbeat.interval.ms=500")
	admin := kadm.NewClient(kafkatest.Client(t, kafka.Brokers))
	return cluster{kafka.Brokers, func(round int, totals *totals) {
		node, signal := strconv.Itoa(1+round%size), []string{"KILL", "TERM"}[round%2]
		t.Logf("%s: SIG%s to broker %s", time.Now().Format(clock), signal, node)
		kafka.Script(t, "down", node, signal)
		kafka.Script(t, "up", node)
		totals.count(brokerRestarts)
		if size > 1 {
			rig.Retry(t, "handing partitions back to the broker", func(ctx context.Context) error {
				return electPreferredLeaders(ctx, admin)
			})
			totals.count(leaderChanges)
		}
	}}
}

// clusterWithQuotas has one broker, which now and then allows a fraction of what the scenarios write or read.
func clusterWithQuotas(t *testing.T) cluster {
	// With short windows, the quota bites at once and a delay lasts seconds.
	kafka := rig.StartKafka(t, "--set", "quota.window.num=3")
	admin := kadm.NewClient(kafkatest.Client(t, kafka.Brokers))
	return cluster{kafka.Brokers, func(round int, totals *totals) {
		quota := []string{"producer_byte_rate", "consumer_byte_rate"}[round%2]
		t.Logf("%s: a quota on %s", time.Now().Format(clock), quota)
		rig.SetQuota(t, admin, quota, []float64{20_000, 100_000}[round%2])
		time.Sleep(5 * time.Second)
		rig.SetQuota(t, admin, quota, 0)
		totals.count(quotas)
	}}
}

// electPreferredLeaders succeeds only once every broker is in sync again.
func electPreferredLeaders(ctx context.Context, admin *kadm.Client) error {
	results, err := admin.ElectLeaders(ctx, kadm.ElectPreferredReplica, nil)
	for _, partitions := range results {
		for _, result := range partitions {
			if !errors.Is(result.Err, kerr.ElectionNotNeeded) {
				err = errors.Join(err, result.Err)
			}
		}
	}
	return err
}
