package kafka

import (
	"cmp"
	"encoding/binary"
	"slices"
	"sync/atomic"

	kafkago "github.com/segmentio/kafka-go"
)

// stickyBalancer assigns every partition to the member that led last.
type stickyBalancer struct {
	election *Election
	led      atomic.Uint32 // the last generation that this member led; 0 once it has seen another lead
}

func (*stickyBalancer) ProtocolName() string { return "starling" }

// UserData is called before each rebalance. It stops one if no topic is left.
func (b *stickyBalancer) UserData() ([]byte, error) {
	return binary.BigEndian.AppendUint32(nil, b.led.Load()), b.election.subscribe()
}

func (*stickyBalancer) AssignGroups(members []kafkago.GroupMember, partitions []kafkago.Partition) kafkago.GroupMemberAssignments {
	leader := slices.MaxFunc(members, func(x, y kafkago.GroupMember) int {
		return cmp.Or(slices.Compare(x.UserData, y.UserData), cmp.Compare(x.ID, y.ID))
	})
	assignments := kafkago.GroupMemberAssignments{}
	for _, member := range members {
		assignments[member.ID] = map[string][]int{}
	}
	// The leader's own topics count, and each has a partition 0 even if this broker has yet to hear of it.
	for _, topic := range leader.Topics {
		ids := []int{0}
		for _, partition := range partitions {
			if partition.Topic == topic && partition.ID != 0 {
				ids = append(ids, partition.ID)
			}
		}
		assignments[leader.ID][topic] = ids
	}
	return assignments
}

func (b *stickyBalancer) wantsLease(generation *kafkago.Generation) bool {
	b.led.Store(0)
	return len(assigned(generation)) > 0
}

func (b *stickyBalancer) enter(_ *Lease, generation *kafkago.Generation) {
	b.led.Store(uint32(generation.ID))
}

// assigned counts a member's partitions by topic. Only the leader has any.
func assigned(generation *kafkago.Generation) map[string]int {
	counts := map[string]int{}
	for topic, partitions := range generation.Assignments {
		if len(partitions) > 0 {
			counts[topic] = len(partitions)
		}
	}
	return counts
}
