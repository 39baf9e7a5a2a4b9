package placement

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
)

// A group acts on each assignment as instances do, and checks it.
type group struct {
	*testing.T
	rng              *rand.Rand
	members          []Member
	shards, standbys int
	moves, loads     int
}

func (g *group) join(state State) {
	g.members = append(g.members, Member{Shards: slices.Repeat([]State{state}, g.shards)})
}

func (g *group) holders(shard int, least State) (members []int) {
	for m, member := range g.members {
		if member.Shards[shard] >= least {
			members = append(members, m)
		}
	}
	return members
}

// rebalance reports whether anything is still on its way.
func (g *group) rebalance() (busy bool) {
	shares := Assign(g.members, g.shards, g.standbys)
	for shard := range g.shards {
		owners, stores := g.holders(shard, Active), len(g.holders(shard, Stored))
		for m, share := range shares {
			state := &g.members[m].Shards[shard]
			before := *state
			switch active, copied := slices.Contains(share.Active, shard), slices.Contains(share.Copies, shard); {
			case active && (before < Warm || len(owners) > 0 && owners[0] != m), copied && before == Failed:
				g.Fatalf("member %d gets shard %d in state %d, beside owners %v", m, shard, before, owners)
			case active:
				*state = Active
			case before == Active:
				*state = Warm
				g.moves++
			case copied && before == Absent:
				*state = CatchingUp
				g.loads++
			case copied && before == Stored:
				*state = CatchingUp
			case copied && before == CatchingUp && g.rng.IntN(2) == 0:
				*state = Warm
			case !copied && before != Failed:
				*state = Absent
			}
			busy = busy || *state != before || *state == CatchingUp
		}
		if len(g.holders(shard, Active)) == 0 && len(g.holders(shard, Stored)) < stores {
			g.Fatalf("a store of shard %d was dropped while nobody publishes it", shard)
		}
	}
	return busy
}

func (g *group) settle() (counts []int) {
	g.moves, g.loads = 0, 0
	for rounds := 0; g.rebalance(); rounds++ {
		if rounds > 200 {
			g.Fatalf("the group never settles: %v", g.members)
		}
	}
	for _, member := range g.members {
		counts = append(counts, len(slices.DeleteFunc(slices.Clone(member.Shards), func(s State) bool { return s != Active })))
	}
	return counts
}

func TestAnyGroupSettlesEvenlyWithItsCopies(t *testing.T) {
	for seed := range uint64(400) {
		rng := rand.New(rand.NewPCG(seed, 0))
		g := &group{T: t, rng: rng, shards: 1 + rng.IntN(20), standbys: rng.IntN(3)}
		g.join(Absent)
		for range 12 {
			if m := rng.IntN(len(g.members)); len(g.members) > 1 && rng.IntN(5) < 2 {
				g.members = slices.Delete(g.members, m, m+1)
			} else {
				g.join([]State{Absent, Stored}[rng.IntN(2)])
			}
			if rng.IntN(2) == 0 {
				g.rebalance()
				continue
			}
			if counts := g.settle(); slices.Max(counts)-slices.Min(counts) > 1 {
				t.Fatalf("seed %d: the members publish %v shards", seed, counts)
			}
			for shard := range g.shards {
				if want := min(1+g.standbys, len(g.members)); len(g.holders(shard, Active)) != 1 || len(g.holders(shard, Warm)) != want {
					t.Fatalf("seed %d: shard %d wants one publisher among %d holders: %v", seed, shard, want, g.members)
				}
			}
		}
	}
}

func TestShardsStayWhereTheirStateIs(t *testing.T) {
	g := &group{T: t, rng: rand.New(rand.NewPCG(1, 0)), shards: 16}
	expect := func(what string, want string) {
		t.Helper()
		counts := g.settle()
		if got := fmt.Sprint(counts, " moved ", g.moves, " loaded ", g.loads); got != want {
			t.Errorf("%s: got %s, want %s", what, got, want)
		}
	}
	g.join(Absent)
	expect("alone", "[16] moved 0 loaded 16")
	g.join(Absent)
	g.join(Absent)
	expect("two join", "[6 5 5] moved 10 loaded 10")

	for _, member := range g.members {
		for shard, state := range member.Shards {
			member.Shards[shard] = min(state, Stored)
		}
	}
	slices.Reverse(g.members)
	expect("all restart", "[5 5 6] moved 0 loaded 0")
	g.members[0].Leaving = true
	expect("one leaves", "[0 8 8] moved 5 loaded 5")
}

func TestAShardThatFailsIsTriedElsewhere(t *testing.T) {
	g := &group{T: t, rng: rand.New(rand.NewPCG(1, 0)), shards: 4}
	g.join(Absent)
	g.join(Absent)
	g.settle()
	for range g.members {
		owner := g.holders(0, Active)
		if len(owner) != 1 {
			t.Fatalf("nobody took over: %v", g.members)
		}
		g.members[owner[0]].Shards[0] = Failed
		g.settle()
	}
	for shard := 1; shard < g.shards; shard++ {
		if len(g.holders(shard, Active)) != 1 {
			t.Errorf("shard %d stopped too: %v", shard, g.members)
		}
	}
}

func TestCopiesAreSpreadToo(t *testing.T) {
	for seed := range uint64(300) {
		rng := rand.New(rand.NewPCG(seed, 0))
		g := &group{T: t, rng: rng, shards: 16, standbys: 1}
		for range 3 {
			g.join([]State{Absent, Stored}[rng.IntN(2)])
			for range rng.IntN(8) {
				g.rebalance()
			}
		}
		g.settle()
		for m, member := range g.members {
			if copies := len(slices.DeleteFunc(slices.Clone(member.Shards), func(s State) bool { return s != Warm })); copies > 6 {
				t.Fatalf("seed %d: member %d has %d of 16 copies", seed, m, copies)
			}
		}
	}
}
