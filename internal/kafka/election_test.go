package kafka

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/testkit/kafkatest"
)

func (f *fixture) campaign(c *Client, session time.Duration) *Election {
	f.t.Helper()
	e, err := c.JoinElection(f.topic, []string{f.topic}, session)
	must(f.t, err)
	f.t.Cleanup(e.Close)
	return e
}

func (f *fixture) await(e *Election) *Lease {
	f.t.Helper()
	lease, err := e.Await(f.ctx)
	must(f.t, err)
	return lease
}

func (f *fixture) commit(lease *Lease, offsets message.Offsets, metadata string) error {
	return lease.CommitOffsets(f.ctx, map[string]message.Offsets{f.topic: offsets}, metadata)
}

func TestIncumbentStaysAndHandsOver(t *testing.T) {
	t.Parallel()
	f := newFixture(t, kafkatest.Brokers(t), 2, nil)
	first := f.campaign(f.Client, 4*time.Second)
	lease := f.await(first)
	must(t, f.commit(lease, message.Offsets{0: 0, 1: 0}, "term 1"))

	generation := lease.currentGeneration()
	second := f.campaign(f.Client, 4*time.Second)
	eventually(t, "a rebalance that extends the lease", func() bool { return lease.currentGeneration() > generation })
	must(t, f.commit(lease, message.Offsets{0: 0}, "term 2"))
	brief, cancel := context.WithTimeout(f.ctx, 50*time.Millisecond)
	defer cancel()
	if _, err := second.Await(brief); !errors.Is(err, context.DeadlineExceeded) {
		t.Fatalf("the second member did not stand by: %v", err)
	}

	first.Close()
	successor := f.await(second)
	if err := f.commit(lease, message.Offsets{0: 0}, "late"); !errors.Is(err, ErrFenced) {
		t.Fatalf("commit of the predecessor: %v", err)
	}
	metadata, err := successor.Metadata(f.ctx)
	must(t, err)
	slices.Sort(metadata)
	expect(t, metadata, "term 1", "term 2")
}

func TestLeaseEndsWhenTheCoordinatorIsSilent(t *testing.T) {
	t.Parallel()
	cluster, network := fakeWithNetwork(t)
	f := newFixture(t, cluster.ListenAddrs(), 1, nil)
	f.timeout = time.Hour // so that only the session can end the lease
	election := f.campaign(f.Client, 500*time.Millisecond)
	lease := f.await(election)

	network.silent.Store(true)
	if err := f.commit(lease, message.Offsets{0: 0}, ""); !errors.Is(err, ErrFenced) {
		t.Fatalf("commit while cut off: %v", err)
	}
	<-lease.Done()
	election.Close()
	<-election.done
}

func TestLeadsAgainAfterAnOutage(t *testing.T) {
	t.Parallel()
	cluster, network := fakeWithNetwork(t)
	f := newFixture(t, cluster.ListenAddrs(), 1, nil)
	// The session outlasts the test, so the member must give up its old id rather than wait.
	election := f.campaign(f.Client, 2*patience)
	lease := f.await(election)

	network.down.Store(true)
	cluster.Fault(kfake.Fault{Keys: []kmsg.Key{kmsg.LeaveGroup}, Err: kerr.NotCoordinator, TopLevel: true})
	<-lease.Done()
	network.down.Store(false)
	must(t, f.commit(f.await(election), message.Offsets{0: 0}, ""))
}

func TestLeaderTakesAddedPartitions(t *testing.T) {
	t.Parallel()
	f := newFixture(t, kafkatest.Brokers(t), 1, nil)
	lease := f.await(f.campaign(f.Client, 8*time.Second))
	admin := kadm.NewClient(kafkatest.Client(t, f.brokers))
	added, err := admin.UpdatePartitions(f.ctx, 2, f.topic)
	must(t, errors.Join(err, added.Error()))

	eventually(t, "Kafka's tools show both partitions assigned", func() bool {
		must(t, f.commit(lease, message.Offsets{0: 0, 1: 0}, ""))
		groups, err := admin.DescribeGroups(f.ctx, f.topic)
		must(t, err)
		return len(groups.AssignedPartitions()[f.topic]) == 2
	})
}

func TestElectionCreatesNoTopic(t *testing.T) {
	t.Parallel()
	cluster := kafkatest.Fake(t, kfake.AllowAutoTopicCreation())
	f := newFixture(t, cluster.ListenAddrs(), 1, nil)
	election := f.campaign(f.Client, 8*time.Second)
	lease := f.await(election)
	must(t, cluster.DeleteTopic(f.topic))
	lease.rejoin()
	<-lease.Done()
	if cluster.TopicInfo(f.topic) != nil {
		t.Fatal("a rebalance created the topic again")
	}
	must(t, cluster.CreateTopic(f.topic, 1, nil))
	must(t, f.commit(f.await(election), message.Offsets{0: 0}, ""))
}

func TestUnusableGroupSettings(t *testing.T) {
	t.Parallel()
	f := newFixture(t, kafkatest.Brokers(t), 1, nil)
	_, err := f.campaign(f.Client, 24*time.Hour).Await(f.ctx)
	if !strings.Contains(fmt.Sprint(err), "--session-timeout") {
		t.Errorf("a session beyond the broker's limit: %v", err)
	}

	assigned := make(chan struct{}, 1)
	kafkatest.Client(t, f.brokers, kgo.ConsumerGroup(f.topic), kgo.ConsumeTopics(f.topic),
		kgo.OnPartitionsAssigned(func(context.Context, *kgo.Client, map[string][]int32) { signal(assigned) }))
	<-assigned
	_, err = f.campaign(f.Client, 8*time.Second).Await(f.ctx)
	if !strings.Contains(fmt.Sprint(err), "--group") {
		t.Errorf("the group of another program: %v", err)
	}
}

func TestARestartRemovesItsPredecessorsFromARebalance(t *testing.T) {
	t.Parallel()
	f := newFixture(t, kafkatest.Brokers(t), 1, nil)
	admin := kadm.NewClient(kafkatest.Client(t, f.brokers))
	awaitMembers := func(count int) {
		eventually(t, fmt.Sprint(count, " members"), func() bool {
			groups, err := admin.DescribeGroups(f.ctx, f.topic)
			return err == nil && len(groups[f.topic].Members) == count
		})
	}
	// The session outlasts the test. A client that closes leaves no word, as if it was killed.
	start := func(instance string) (*Election, *Client) {
		c := newClient(t, Options{Brokers: f.brokers, Instance: instance})
		return f.campaign(c, 2*patience), c
	}
	first, client := start("a")
	f.await(first)
	client.Close()
	_, client = start("a")
	awaitMembers(2) // the stable group keeps its dead leader
	client.Close()
	start("standby")
	awaitMembers(3)

	start("a")
	eventually(t, "a stable group of the standby and the restart", func() bool {
		groups, err := admin.DescribeGroups(f.ctx, f.topic)
		return err == nil && groups[f.topic].State == "Stable" && len(groups[f.topic].Members) == 2
	})
}

func TestTopicsComeAndGoUnderOneLease(t *testing.T) {
	t.Parallel()
	brokers := kafkatest.Brokers(t, kfake.AllowAutoTopicCreation()) // as Apache Kafka does
	f := newFixture(t, brokers, 1, nil)
	admin, late := kadm.NewClient(kafkatest.Client(t, brokers)), f.topic+"-late"
	election, err := f.JoinElection(f.topic, []string{late, f.topic}, 4*time.Second)
	must(t, err)
	defer election.Close()
	lease := f.await(election)
	both := map[string]message.Offsets{late: {0: 0, 1: 0}, f.topic: {0: 0}}
	expectOnly := func(missing string, want string) {
		t.Helper()
		eventually(t, "the assignment of "+want, func() bool {
			must(t, lease.CommitOffsets(f.ctx, both, ""))
			groups, err := admin.DescribeGroups(f.ctx, f.topic)
			must(t, err)
			partitions := groups.AssignedPartitions()
			return groups[f.topic].State == "Stable" && fmt.Sprint(len(partitions[late]), len(partitions[f.topic])) == want
		})
		if _, err := f.Describe(f.ctx, missing); !errors.Is(err, ErrNoTopic) {
			t.Fatalf("the missing topic: %v", err)
		}
	}
	expectOnly(late, "0 1")

	_, err = f.Ensure(f.ctx, TopicSpec{Name: late, Partitions: 2})
	must(t, err)
	expectOnly("no-such-topic", "2 1")

	// A member that lists one of the topics stands by.
	generation := lease.currentGeneration()
	standby := f.campaign(f.Client, 4*time.Second)
	eventually(t, "a rebalance that extends the lease", func() bool { return lease.currentGeneration() > generation })
	expectOnly("no-such-topic", "2 1")

	deleteTopic := func(topic string) {
		_, err := admin.DeleteTopic(f.ctx, topic)
		must(t, err)
		eventually(t, "the topic is gone", func() bool { return errors.Is(<-describing(f.ctx, f.Client, topic), ErrNoTopic) })
	}
	deleteTopic(late)
	standby.Close()
	expectOnly(late, "0 1")
	deleteTopic(f.topic)
	if err := lease.CommitOffsets(f.ctx, both, ""); !errors.Is(err, ErrNoTopic) {
		t.Errorf("with no topic left: %v", err)
	}
}
