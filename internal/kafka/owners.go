package kafka

import (
	"context"
	"encoding/json"
	"fmt"
	"sync"
	"time"

	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/starling-graph/starling/internal/kafka/placement"
)

// ownersFresh is how long the coordinator's list of members is believed.
const ownersFresh = 500 * time.Millisecond

// owners are the advertised addresses of the members that publish each shard.
type owners struct {
	mu        sync.Mutex
	addresses map[int32]string
	askedAt   time.Time
}

// Owners returns, by shard, the address that its publisher has advertised. A shard without one is absent.
// While the group rebalances, the answer is that of the generation before. It must not be changed.
func (g *Group) Owners(ctx context.Context) (map[int32]string, error) {
	o, e := &g.owners, g.election
	o.mu.Lock()
	defer o.mu.Unlock()
	if time.Since(o.askedAt) < ownersFresh {
		return o.addresses, nil
	}
	err := e.client.askCoordinator(ctx, e.key(), func(address string) error {
		resp, err := request[*kmsg.DescribeGroupsResponse](ctx, e.client, address, &kmsg.DescribeGroupsRequest{Version: 5, Groups: []string{e.group}})
		if err != nil {
			return err
		}
		for _, group := range resp.Groups {
			if err := brokerError(group.ErrorCode, e.key().right()); err != nil {
				return err
			}
			if group.State == "Stable" {
				o.addresses = g.addressesOf(group.Members)
			}
		}
		return nil
	})
	if err != nil {
		return nil, fmt.Errorf("listing the members of group %q: %w", e.group, err)
	}
	o.askedAt = time.Now()
	return o.addresses, nil
}

// HasOwner reports whether a member publishes the shard. It waits until the group has been seen at rest.
func (g *Group) HasOwner(ctx context.Context, shard int32) bool {
	for {
		if addresses, err := g.Owners(ctx); err == nil && addresses != nil {
			_, owned := addresses[shard]
			return owned
		}
		if g.election.client.sleep(ctx, ownersFresh) != nil {
			return false
		}
	}
}

func (g *Group) addressesOf(members []kmsg.DescribeGroupsResponseGroupMember) map[int32]string {
	addresses := map[int32]string{}
	for _, m := range members {
		var (
			metadata   kmsg.ConsumerMemberMetadata
			assignment kmsg.ConsumerMemberAssignment
			member     placement.Member
		)
		// kafka-go numbers its metadata as version 1, but leaves out that version's last field.
		_ = metadata.ReadFrom(m.ProtocolMetadata)
		if assignment.ReadFrom(m.MemberAssignment) != nil || json.Unmarshal(metadata.UserData, &member) != nil {
			continue
		}
		for _, topic := range assignment.Topics {
			for _, shard := range topic.Partitions {
				if topic.Topic != g.opts.CopyTopic {
					addresses[shard] = member.Address
				}
			}
		}
	}
	return addresses
}
