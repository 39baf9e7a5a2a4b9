package kafka

import (
	"cmp"
	"context"
	"encoding/json"
	"slices"
	"sync"
	"time"

	kafkago "github.com/segmentio/kafka-go"

	"github.com/starling-graph/starling/internal/kafka/placement"
)

// rejoinAfter lets one rebalance report several shards.
const rejoinAfter = 50 * time.Millisecond

// GroupOptions say which shards a group spreads, and what this member brings.
type GroupOptions struct {
	Name             string
	Shards, Standbys int
	// A member publishes the shards whose partitions of the Sources it is assigned. Kafka's protocol has
	// no word for a standby, so the assignment of a partition of CopyTopic tells it to hold the graph.
	Sources        []string
	CopyTopic      string
	SessionTimeout time.Duration
	Address        string  // at which the other members reach this one
	Stored         []int32 // the shards that it has a store of
}

// A Group is this instance's membership of a consumer group that spreads shards. It is safe for concurrent use.
type Group struct {
	opts     GroupOptions
	election *Election
	owners   owners

	mu       sync.Mutex
	seats    []seat
	leaving  bool
	held     []int32 // nil before the first generation
	session  *Lease  // of the membership, which the shards' leases end with
	outdated bool    // what the member last told the group
	changed  chan struct{}
}

// A seat is the member's part in one shard.
type seat struct {
	state placement.State // never Active, which the lease stands for
	lease *Lease
	told  bool // the group knows that the member has the lease
}

func (s *seat) leads() bool { return s.lease != nil && s.lease.life.Err() == nil }

// JoinGroup joins in the background.
func (c *Client) JoinGroup(opts GroupOptions) (*Group, error) {
	g := &Group{opts: opts, seats: slices.Repeat([]seat{{state: placement.Absent}}, opts.Shards), changed: make(chan struct{})}
	for _, shard := range opts.Stored {
		g.seats[shard].state = placement.Stored
	}
	g.election = c.newElection(opts.Name, append(slices.Clone(opts.Sources), opts.CopyTopic), opts.SessionTimeout)
	g.election.heartbeat = min(g.election.heartbeat, 250*time.Millisecond) // a shard that moves waits for one
	g.election.role = g
	return g, g.election.start()
}

// Close leaves the group at once.
func (g *Group) Close() { g.election.Close() }

// ProtocolName differs from an election's, so that Kafka lets no instance without shards in.
func (*Group) ProtocolName() string { return "starling-shards" }

// UserData tells the group's leader what this member has.
func (g *Group) UserData() ([]byte, error) {
	err := g.election.subscribe()
	g.mu.Lock()
	defer g.mu.Unlock()
	member := placement.Member{Address: g.opts.Address, Leaving: g.leaving}
	for i := range g.seats {
		s := &g.seats[i]
		member.Shards, s.told = append(member.Shards, s.state), s.leads()
		if s.told {
			member.Shards[i] = placement.Active
		}
	}
	g.outdated = false
	data, _ := json.Marshal(member) // it has nothing that could fail to encode
	return data, err
}

// AssignGroups is called on the group's leader.
func (g *Group) AssignGroups(members []kafkago.GroupMember, _ []kafkago.Partition) kafkago.GroupMemberAssignments {
	slices.SortFunc(members, func(a, b kafkago.GroupMember) int { return cmp.Compare(a.ID, b.ID) })
	told := make([]placement.Member, len(members))
	for i, member := range members {
		if json.Unmarshal(member.UserData, &told[i]) != nil {
			told[i] = placement.Member{Leaving: true}
		}
	}
	assignments := kafkago.GroupMemberAssignments{}
	for i, share := range placement.Assign(told, g.opts.Shards, g.opts.Standbys) {
		topics := map[string][]int{}
		for _, topic := range members[i].Topics {
			topics[topic] = share.Active
		}
		topics[g.opts.CopyTopic] = slices.Concat(share.Active, share.Copies)
		assignments[members[i].ID] = topics
	}
	return assignments
}

func (*Group) wantsLease(*kafkago.Generation) bool { return true }

// enter acts on a generation's assignment.
func (g *Group) enter(session *Lease, generation *kafkago.Generation) {
	active := make([]bool, len(g.seats))
	held := []int32{}
	for topic, partitions := range generation.Assignments {
		for _, p := range partitions {
			if p.ID < len(active) {
				active[p.ID] = active[p.ID] || topic != g.opts.CopyTopic
				held = append(held, int32(p.ID))
			}
		}
	}
	g.update(func() {
		for i := range g.seats {
			s := &g.seats[i]
			switch {
			case active[i] && !s.leads() && s.state == placement.Warm:
				s.lease = session.forShard(Shard{int32(i), len(g.seats)})
				context.AfterFunc(s.lease.life, func() { g.update(g.askForRebalance) })
			case !active[i] && s.leads() && s.told:
				s.lease.revoke() // nobody else gets the shard before this member says that it has stopped
			case !active[i] && s.leads():
				s.lease.end()
			}
			// Without the topic, the assignment cannot say what to hold, and nothing may be dropped.
			if _, told := generation.Assignments[g.opts.CopyTopic]; s.leads() || !told && s.state >= placement.Stored {
				held = append(held, int32(i))
			}
		}
		slices.Sort(held)
		g.held, g.session = slices.Compact(held), session
		if g.outdated {
			g.askForRebalance()
		}
	})
}

// update runs f under the lock, and wakes whoever waits for a change.
func (g *Group) update(f func()) {
	g.mu.Lock()
	defer g.mu.Unlock()
	f()
	close(g.changed)
	g.changed = make(chan struct{})
}

// await returns once done, which runs under the lock, says so.
func (g *Group) await(ctx context.Context, done func() bool) error {
	for {
		g.mu.Lock()
		ok, changed := done(), g.changed
		g.mu.Unlock()
		if ok {
			return nil
		}
		select {
		case <-changed:
		case <-g.election.done:
			_, err := g.election.Await(ctx)
			return err
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// askForRebalance has the member report its shards again. The caller holds the lock.
func (g *Group) askForRebalance() {
	g.outdated = true
	time.AfterFunc(rejoinAfter, func() {
		g.mu.Lock()
		defer g.mu.Unlock()
		if g.outdated && g.session != nil {
			g.session.askToRejoin()
		}
	})
}

// AwaitShards returns the shards to hold, published or not, once they differ from those given.
func (g *Group) AwaitShards(ctx context.Context, known []int32) (held []int32, err error) {
	err = g.await(ctx, func() bool {
		held = g.held
		return held != nil && (known == nil || !slices.Equal(held, known))
	})
	return held, err
}

// Report says what the member now has of a shard. It gives up the shard's lease unless that is Warm.
func (g *Group) Report(shard int32, state placement.State) {
	g.update(func() {
		s := &g.seats[shard]
		s.state = state
		if state != placement.Warm {
			s.lease.end()
		}
		if state == placement.Warm || state == placement.Failed {
			g.askForRebalance()
		}
	})
}

// AwaitLease returns the lease of a shard once the member may publish it. The caller is not
// publishing, so a lease that has been revoked ends here.
func (g *Group) AwaitLease(ctx context.Context, shard int32) (lease *Lease, err error) {
	err = g.await(ctx, func() bool {
		s := &g.seats[shard]
		lease = s.lease
		if s.leads() {
			lease.Release()
		}
		return s.leads()
	})
	return lease, err
}

// HandOver asks the other members to take this one's shards, and returns once it publishes none.
func (g *Group) HandOver(ctx context.Context) error {
	g.update(func() {
		g.leaving = true
		g.askForRebalance()
	})
	return g.await(ctx, func() bool { return !slices.ContainsFunc(g.seats, func(s seat) bool { return s.leads() }) })
}
