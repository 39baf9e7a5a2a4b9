package kafka

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/starling-graph/starling/internal/message"
)

// A Lease is an unbroken time as the leader, of the one graph or of a shard. It outlasts
// rebalances that confirm it. It is safe for concurrent use.
type Lease struct {
	*membership
	client *Client
	life   context.Context
	cancel context.CancelFunc
	// revoked ends when the holder is asked to finish. It is nil for a lease that can only end.
	revoked context.Context
	revoke  context.CancelFunc
}

// A membership is a member's place in the group, which all its leases rest on.
type membership struct {
	election *Election
	member   string
	expiry   *time.Timer

	mu         sync.Mutex
	generation int32
	partitions map[string]int     // assigned in that generation
	rejoin     context.CancelFunc // ends that generation
}

func (m *membership) askToRejoin() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.rejoin()
}

// forShard returns a lease that ends with l, or before it.
func (l *Lease) forShard(shard Shard) *Lease {
	s := &Lease{membership: l.membership, client: l.client.ForShard(shard)}
	s.life, s.cancel = context.WithCancel(l.life)
	s.revoked, s.revoke = context.WithCancel(context.Background())
	return s
}

// Revoked is closed when another member is to have the shard. The lease holds until Release.
func (l *Lease) Revoked() <-chan struct{} {
	if l.revoked == nil {
		return nil
	}
	return l.revoked.Done()
}

// Release ends a lease that has been revoked.
func (l *Lease) Release() {
	if l.revoked != nil && l.revoked.Err() != nil {
		l.end()
	}
}

func (e *Election) grant(ctx context.Context, generation *kafkago.Generation) *Lease {
	l := &Lease{membership: &membership{election: e, member: generation.MemberID}, client: e.client}
	l.life, l.cancel = context.WithCancel(ctx)
	l.expiry = time.AfterFunc(e.session-e.heartbeat, l.cancel)
	l.extend(generation)
	go l.keep()
	return l
}

// extend carries the lease into a generation, unless it ended or the member was dropped between.
func (l *Lease) extend(generation *kafkago.Generation) bool {
	if l.life.Err() != nil || generation.MemberID != l.member {
		return false
	}
	current, rejoin := context.WithCancel(l.life)
	// A generation ends when this function returns. So a member whose lease ran out
	// while the group still counts it as the leader asks to be confirmed.
	generation.Start(func(ctx context.Context) {
		defer rejoin()
		select {
		case <-ctx.Done():
		case <-current.Done():
		}
	})
	l.mu.Lock()
	defer l.mu.Unlock()
	l.generation, l.partitions, l.rejoin = generation.ID, assigned(generation), rejoin
	return true
}

func (l *Lease) end() {
	if l != nil {
		l.cancel()
	}
}

// Group returns the name of the group that the lease is in.
func (l *Lease) Group() string { return l.election.group }

// Done is closed when another member leads, or may: the coordinator was silent for a session.
func (l *Lease) Done() <-chan struct{} { return l.life.Done() }

func (l *Lease) currentGeneration() int32 {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.generation
}

// keep renews the lease by heartbeats of its own, since ConsumerGroup does not tell when one
// of its heartbeats was answered. A session counts from the sending, so the lease ends
// before the coordinator can give up on the member.
func (l *Lease) keep() {
	defer l.expiry.Stop()
	e := l.election
	for {
		sent := time.Now()
		switch err := l.heartbeat(); {
		case err == nil, errors.Is(err, kerr.RebalanceInProgress):
			l.expiry.Reset(time.Until(sent.Add(e.session)))
		case errors.Is(err, kerr.UnknownMemberID):
			l.end()
		}
		if e.client.sleep(l.life, e.heartbeat) != nil {
			return
		}
	}
}

func (l *Lease) heartbeat() error {
	e := l.election
	ctx, cancel := context.WithTimeout(l.life, e.session/2)
	defer cancel()
	return e.client.askCoordinator(ctx, e.key(), func(address string) error {
		req := &kmsg.HeartbeatRequest{Version: 4, Group: e.group, Generation: l.currentGeneration(), MemberID: l.member}
		resp, err := request[*kmsg.HeartbeatResponse](ctx, e.client, address, req)
		if err != nil {
			return err
		}
		return kerr.ErrorForCode(resp.ErrorCode)
	})
}

// ask retries a request to the coordinator for as long as the lease lasts.
func (l *Lease) ask(parent context.Context, task string, ask func(ctx context.Context, address string) error) error {
	ctx, cancel := context.WithCancel(parent)
	defer cancel()
	defer context.AfterFunc(l.life, cancel)()
	c := l.election.client
	task = fmt.Sprintf("%s of group %q", task, l.election.group)
	err := ErrFenced
	if l.life.Err() == nil {
		err = c.retry(ctx, task, func() error {
			return c.askCoordinator(ctx, l.election.key(), func(address string) error { return ask(ctx, address) })
		})
	}
	if err != nil && parent.Err() == nil && l.life.Err() != nil {
		return fmt.Errorf("%s: %w", task, ErrFenced)
	}
	return err
}

// CommitOffsets stores the group's offsets by topic, each with the metadata. The coordinator takes
// them only from the present leader; any other gets ErrFenced. It passes over a topic that does
// not exist, and returns ErrNoTopic if none does.
func (l *Lease) CommitOffsets(ctx context.Context, offsets map[string]message.Offsets, metadata string) error {
	var topics []kmsg.OffsetCommitRequestTopic
	for name, partitions := range offsets {
		topic := kmsg.OffsetCommitRequestTopic{Topic: name}
		for partition, offset := range partitions {
			topic.Partitions = append(topic.Partitions,
				kmsg.OffsetCommitRequestTopicPartition{Partition: partition, Offset: offset, LeaderEpoch: -1, Metadata: &metadata})
		}
		if len(partitions) > 0 {
			topics = append(topics, topic)
		}
	}
	if len(topics) == 0 {
		return nil
	}
	return l.ask(ctx, "committing the offsets", func(ctx context.Context, address string) error {
		resp, err := request[*kmsg.OffsetCommitResponse](ctx, l.client, address, &kmsg.OffsetCommitRequest{
			Version: 8, Group: l.election.group, Generation: l.currentGeneration(), MemberID: l.member,
			RetentionTimeMillis: -1, Topics: topics,
		})
		if err != nil {
			return err
		}
		outcome := ErrNoTopic
		for _, t := range resp.Topics {
			switch err := l.commitError(ctx, t); {
			case err == nil:
				l.claim(t.Topic, len(t.Partitions))
				outcome = nil
			case !errors.Is(err, ErrNoTopic):
				return err
			}
		}
		return outcome
	})
}

// claim has the leader assigned topics and partitions that were added, as Kafka's tools expect.
func (l *Lease) claim(topic string, partitions int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if partitions > l.partitions[topic] && slices.Contains(l.election.topics.wanted, topic) {
		l.rejoin()
	}
}

func (l *Lease) commitError(ctx context.Context, answer kmsg.OffsetCommitResponseTopic) (err error) {
	for _, p := range answer.Partitions {
		err = cmp.Or(err, brokerError(p.ErrorCode, l.election.key().right()+" and on the topic"))
	}
	switch {
	case errors.Is(err, kerr.UnknownMemberID):
		l.end()
	case isAny(err, kerr.IllegalGeneration, kerr.RebalanceInProgress):
		// The next generation will extend the lease or end it.
		return retriableError("the group is rebalancing")
	case errors.Is(err, kerr.UnknownTopicOrPartition):
		if _, err := l.election.client.lookUp(ctx, answer.Topic); err != nil {
			return err
		}
	}
	return err
}

// Metadata returns the metadata of each offset that the group has committed, in no order.
func (l *Lease) Metadata(ctx context.Context) (metadata []string, err error) {
	err = l.ask(ctx, "reading the offsets", func(ctx context.Context, address string) error {
		req := &kmsg.OffsetFetchRequest{Version: 7, Group: l.election.group} // of every topic
		resp, err := request[*kmsg.OffsetFetchResponse](ctx, l.client, address, req)
		if err != nil {
			return err
		}
		metadata = nil
		for _, t := range resp.Topics {
			for _, p := range t.Partitions {
				if p.ErrorCode != 0 {
					return brokerError(p.ErrorCode, "Describe on the topic")
				}
				if p.Offset >= 0 && p.Metadata != nil {
					metadata = append(metadata, *p.Metadata)
				}
			}
		}
		return brokerError(resp.ErrorCode, l.election.key().right())
	})
	return metadata, err
}
