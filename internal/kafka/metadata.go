package kafka

import (
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"maps"
	"net"
	"slices"
	"strconv"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// A Topic is a topic as it is now.
type Topic struct {
	Name       string
	ID         string // as Kafka's tools print it; empty before Kafka 2.8
	Partitions int
}

// A layout says where a topic's partitions are.
type layout struct {
	Topic
	id         [16]byte
	leaders    []string // addresses by partition; empty while a partition has no leader
	controller string
	brokers    []string
}

// Describe asks the cluster about a topic, without creating it. It may return ErrNoTopic.
func (c *Client) Describe(ctx context.Context, name string) (Topic, error) {
	l, err := c.layout(ctx, name)
	return l.Topic, err
}

func (c *Client) layout(ctx context.Context, name string) (l layout, err error) {
	err = c.retry(ctx, fmt.Sprintf("looking up topic %q", name), func() error {
		l, err = c.lookUp(ctx, name)
		return err
	})
	return l, err
}

// lookUp makes one attempt. With ErrNoTopic it still returns the brokers and the controller.
func (c *Client) lookUp(ctx context.Context, name string) (l layout, err error) {
	err = c.askAny(ctx, func(address string) error {
		l, err = c.lookUpAt(ctx, address, name)
		return err
	})
	if errors.Is(err, ErrNoTopic) && len(l.brokers) > 1 {
		// One broker may not have heard yet of a topic that the others have.
		for _, address := range l.brokers {
			if other, err := c.lookUpAt(ctx, address, name); err == nil {
				return other, nil
			}
		}
	}
	return l, err
}

func (c *Client) lookUpAt(ctx context.Context, address, name string) (layout, error) {
	req := &kmsg.MetadataRequest{Version: 12, Topics: []kmsg.MetadataRequestTopic{{Topic: &name}}}
	resp, err := request[*kmsg.MetadataResponse](ctx, c, address, req)
	if err != nil {
		return layout{}, err
	}
	if len(resp.Brokers) == 0 || len(resp.Topics) != 1 {
		return layout{}, retriableError("the broker is still starting")
	}
	brokers := map[int32]string{}
	for _, broker := range resp.Brokers {
		brokers[broker.NodeID] = joinAddress(broker.Host, broker.Port)
	}
	l := layout{controller: brokers[resp.ControllerID], brokers: slices.Sorted(maps.Values(brokers))}
	c.learn(l.brokers)

	topic := resp.Topics[0]
	switch err := brokerError(topic.ErrorCode, "Describe on the topic"); {
	case errors.Is(err, kerr.UnknownTopicOrPartition):
		return l, ErrNoTopic
	case err != nil:
		return l, err
	case len(topic.Partitions) == 0:
		return l, kerr.LeaderNotAvailable
	}
	l.Topic, l.id = Topic{Name: name, Partitions: len(topic.Partitions)}, topic.TopicID
	if l.id != [16]byte{} {
		l.ID = base64.RawURLEncoding.EncodeToString(l.id[:])
	} else {
		c.warnOfNoIDs.Do(func() {
			c.log.Warn("the brokers give no topic ids, as before Kafka 2.8, so a topic that is deleted and created again can go unnoticed")
		})
	}
	l.leaders = make([]string, l.Partitions)
	for _, p := range topic.Partitions {
		if l.has(p.Partition) {
			l.leaders[p.Partition] = brokers[p.Leader]
		}
	}
	return l, nil
}

func (l layout) has(partition int32) bool { return partition >= 0 && int(partition) < len(l.leaders) }

func joinAddress(host string, port int32) string {
	return net.JoinHostPort(host, strconv.Itoa(int(port)))
}

// Bounds are the offsets that a partition holds.
type Bounds struct {
	Start  int64 // the first
	Stable int64 // the first of an open transaction, or else End
	End    int64 // the next to be written
}

// Bounds returns the bounds of each partition of a topic.
func (c *Client) Bounds(ctx context.Context, name string) (bounds []Bounds, err error) {
	err = c.retry(ctx, fmt.Sprintf("listing the offsets of topic %q", name), func() error {
		_, bounds, err = c.lookUpBounds(ctx, name)
		return err
	})
	return bounds, err
}

// lookUpBounds makes one attempt.
func (c *Client) lookUpBounds(ctx context.Context, name string) (layout, []Bounds, error) {
	l, err := c.lookUp(ctx, name)
	if err != nil {
		return l, nil, err
	}
	bounds := make([]Bounds, l.Partitions)
	led := map[string][]int32{}
	for partition, leader := range l.leaders {
		led[leader] = append(led[leader], int32(partition))
	}
	for leader, partitions := range led {
		if err := c.fillBounds(ctx, leader, name, partitions, bounds); err != nil {
			return l, nil, err
		}
	}
	return l, bounds, nil
}

// fillBounds sets the bounds of these partitions. It asks in the order of Start, Stable and End,
// so that they are in order even as they rise.
func (c *Client) fillBounds(ctx context.Context, leader, topic string, partitions []int32, bounds []Bounds) error {
	const earliest, latest = -2, -1
	starts, err := c.listOffsets(ctx, leader, topic, partitions, earliest, Uncommitted)
	if err != nil {
		return err
	}
	stables, err := c.listOffsets(ctx, leader, topic, partitions, latest, Committed)
	if err != nil {
		return err
	}
	ends, err := c.listOffsets(ctx, leader, topic, partitions, latest, Uncommitted)
	for _, p := range partitions {
		bounds[p] = Bounds{Start: starts[p], Stable: stables[p], End: ends[p]}
	}
	return err
}

func (c *Client) listOffsets(ctx context.Context, leader, topic string, partitions []int32, at int64, mode Isolation) (map[int32]int64, error) {
	if leader == "" {
		return nil, partitionError(partitions[0], kerr.LeaderNotAvailable)
	}
	asked := kmsg.ListOffsetsRequestTopic{Topic: topic}
	for _, p := range partitions {
		asked.Partitions = append(asked.Partitions, kmsg.ListOffsetsRequestTopicPartition{Partition: p, CurrentLeaderEpoch: -1, Timestamp: at})
	}
	req := &kmsg.ListOffsetsRequest{Version: 7, ReplicaID: -1, IsolationLevel: mode.level(), Topics: []kmsg.ListOffsetsRequestTopic{asked}}
	resp, err := request[*kmsg.ListOffsetsResponse](ctx, c, leader, req)
	if err != nil {
		return nil, err
	}
	offsets := map[int32]int64{}
	for _, t := range resp.Topics {
		for _, p := range t.Partitions {
			if err := brokerError(p.ErrorCode, "Describe on the topic"); err != nil {
				return nil, partitionError(p.Partition, err)
			}
			offsets[p.Partition] = p.Offset
		}
	}
	if len(offsets) != len(partitions) {
		return nil, kerr.OffsetNotAvailable
	}
	return offsets, nil
}

func partitionError(partition int32, err error) error {
	return fmt.Errorf("partition %d: %w", partition, err)
}
