// Package placement decides which instance publishes each shard, and which keep a copy of it.
//
// The group's leader calls Assign at each rebalance, with what every member says of itself. A shard is
// given only to a member that has caught up with it, and only once no other member publishes it, so a
// move takes three rebalances: the target gets a copy, the owner gives the shard up, the target takes it.
package placement

import (
	"cmp"
	"slices"
)

// A State says what a member has of one shard. The higher, the sooner it can publish it.
type State byte

const (
	Failed     State = iota // its graph had to stop
	Absent                  // nothing
	Stored                  // a store that is not open
	CatchingUp              // a copy that is behind
	Warm                    // a copy that is ready to take over
	Active                  // it publishes, or has yet to finish doing so
)

// A Member is an instance in the group.
type Member struct {
	Address string  `json:"address,omitempty"`
	Leaving bool    `json:"leaving,omitempty"` // it is about to stop, and hands its shards over
	Shards  []State `json:"shards"`
}

func (m Member) state(shard int) State {
	if shard >= len(m.Shards) {
		return Absent
	}
	return m.Shards[shard]
}

// An Assignment is a member's share.
type Assignment struct{ Active, Copies []int }

const nobody = -1

// Assign returns each member's share. Every shard gets standbys copies, as far as there are members.
func Assign(members []Member, shards, standbys int) []Assignment {
	p := plan{members: members, shares: make([]Assignment, len(members))}
	owners := make([]int, shards)
	for shard := range owners {
		owners[shard] = slices.IndexFunc(members, func(m Member) bool { return m.state(shard) == Active })
	}
	targets := p.targets(owners)
	for shard, holders := range p.holders(targets, standbys) {
		active := p.publisher(shard, owners[shard], targets[shard])
		for m, member := range members {
			share := &p.shares[m]
			// Nobody gives up a store while no member publishes from one.
			needed := slices.Contains(holders, m) || active == nobody && member.state(shard) >= Stored
			if m == active {
				share.Active = append(share.Active, shard)
			} else if needed {
				share.Copies = append(share.Copies, shard)
			}
		}
	}
	return p.shares
}

type plan struct {
	members []Member
	shares  []Assignment
}

func (p plan) eligible(m, shard int) bool {
	return !p.members[m].Leaving && p.members[m].state(shard) != Failed
}

// best returns the member that ranks highest of those that fit, or nobody.
func (p plan) best(fits func(m int) bool, rank func(a, b int) int) int {
	best := nobody
	for m := range p.members {
		if fits(m) && (best == nobody || rank(m, best) > 0) {
			best = m
		}
	}
	return best
}

func (p plan) staying() (members []int) {
	for m, member := range p.members {
		if !member.Leaving {
			members = append(members, m)
		}
	}
	return members
}

// targets returns where each shard should end up: evenly spread, with as few moves as that takes,
// and with those moves going to where the most state is.
func (p plan) targets(owners []int) []int {
	targets := slices.Clone(owners)
	room := make([]int, len(p.members)) // negative for a member that has too many
	claims := make([]int, len(p.members))
	for shard, owner := range owners {
		if owner != nobody {
			room[owner]--
		}
		for m, member := range p.members {
			if m == owner || owner == nobody && member.state(shard) >= Stored {
				claims[m]++
			}
		}
	}
	// Where the shards do not divide evenly, those who have the most get one more.
	staying := p.staying()
	slices.SortStableFunc(staying, func(a, b int) int { return claims[b] - claims[a] })
	for i, m := range staying {
		room[m] += (len(owners) + len(staying) - 1 - i) / len(staying)
	}

	place := func(shard int, fits func(m int) bool) {
		from := targets[shard]
		to := p.best(func(m int) bool { return p.eligible(m, shard) && fits(m) }, func(a, b int) int { return room[a] - room[b] })
		if to == nobody {
			return
		}
		if from != nobody {
			room[from]++
		}
		targets[shard] = to
		room[to]--
	}
	for least := Warm; least >= Absent; least-- {
		for _, owned := range []bool{false, true} {
			for shard, from := range targets {
				if owned && from != nobody && room[from] < 0 || !owned && from == nobody {
					place(shard, func(m int) bool { return room[m] > 0 && p.members[m].state(shard) >= least })
				}
			}
		}
	}
	for shard, from := range targets { // those that failed wherever there is room
		if from == nobody || p.members[from].Leaving {
			targets[shard] = nobody
			place(shard, func(int) bool { return true })
		}
	}
	return targets
}

// publisher returns who publishes a shard until the next rebalance.
func (p plan) publisher(shard, owner, target int) int {
	ready := target != nobody && p.members[target].state(shard) >= Warm
	switch {
	case owner == target && owner != nobody:
		return owner
	case owner != nobody && (ready || target == nobody):
		return nobody
	case owner != nobody:
		return owner
	case ready:
		return target
	}
	return p.best(func(m int) bool { return p.eligible(m, shard) && p.members[m].state(shard) == Warm },
		func(a, b int) int { return len(p.shares[b].Active) - len(p.shares[a].Active) })
}

// holders returns each shard's target and then its standbys: those with the most state, as far as
// no member gets more than its share of all copies.
func (p plan) holders(targets []int, standbys int) [][]int {
	holders, standing := make([][]int, len(targets)), make([]int, len(p.members))
	staying := max(len(p.staying()), 1)
	share := (len(targets)*standbys + staying - 1) / staying
	excess := func(m int) int { return max(0, standing[m]+1-share) }
	next := func(shard int) int {
		return p.best(func(m int) bool { return p.eligible(m, shard) && !slices.Contains(holders[shard], m) }, func(a, b int) int {
			return cmp.Or(excess(b)-excess(a), cmp.Compare(p.members[a].state(shard), p.members[b].state(shard)), standing[b]-standing[a])
		})
	}
	for shard, target := range targets {
		holders[shard] = []int{target}
		for range standbys {
			if m := next(shard); m != nobody {
				holders[shard] = append(holders[shard], m)
				standing[m]++
			}
		}
	}
	// The last shards may have found room only at their own target, which can take earlier copies instead.
	for shard := range holders {
		for i, from := range holders[shard][1:] {
			if to := next(shard); standing[from] > share && to != nobody && standing[to] < share {
				holders[shard][1+i] = to
				standing[from]--
				standing[to]++
			}
		}
	}
	return holders
}
