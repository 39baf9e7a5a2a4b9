package demo

import (
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/starling-graph/starling/snapshot"
)

const (
	clubNames = `chess choir rowing salsa pottery cycling poetry karate baking sailing jazz hiking
		robotics tennis theatre garden climbing film yoga fencing birding tango cricket quilting`
	firstNames = `ada ben cleo dev ella finn gita hugo iris jon kira leo maya nils omar pia
		quinn rosa sam tara uma vik wen xia yara zoe`

	// friendliness is the chance that two people who meet regularly are friends.
	friendliness = 0.6
)

// A club's members are named after it, as in chess.ada, so that a right clustering is plain to see.
type club struct {
	name    string
	members []string
	unused  []string // first names that it has not given out
	partner *club    // the club that it meets with, if any
}

type friendship struct{ u, v string }

// A town is a graph of friendships that notes each change as an event.
type town struct {
	random      *rand.Rand
	clubs       []*club
	unused      []string // names for new clubs
	friendships []friendship
	events      []snapshot.Event
}

func newTown(seed uint64) *town {
	return &town{random: rand.New(rand.NewPCG(seed, 0)), unused: strings.Fields(clubNames)}
}

func (t *town) befriend(u, v string) {
	if u == v || slices.Contains(t.friendships, friendship{u, v}) || slices.Contains(t.friendships, friendship{v, u}) {
		return
	}
	t.friendships = append(t.friendships, friendship{u, v})
	t.events = append(t.events, snapshot.Event{Op: snapshot.Add, U: u, V: v, Weight: 1})
}

// unfriend ends the friendships for which lapsed holds in either direction.
func (t *town) unfriend(lapsed func(u, v string) bool) {
	t.friendships = slices.DeleteFunc(t.friendships, func(f friendship) bool {
		if !lapsed(f.u, f.v) && !lapsed(f.v, f.u) {
			return false
		}
		t.events = append(t.events, snapshot.Event{Op: snapshot.Remove, U: f.u, V: f.v})
		return true
	})
}

// introduce makes person a friend of a share of the others, and of three at least.
func (t *town) introduce(person string, others []string) {
	friends := max(3, int(friendliness*float64(len(others))+0.5))
	for _, i := range t.random.Perm(len(others))[:min(friends, len(others))] {
		t.befriend(person, others[i])
	}
}

// circle returns everyone whom the club's members meet regularly.
func (c *club) circle() []string {
	if c.partner == nil {
		return c.members
	}
	return slices.Concat(c.members, c.partner.members)
}

func (c *club) has(person string) bool { return slices.Contains(c.members, person) }

func (t *town) admit(c *club, person string) {
	t.introduce(person, c.circle())
	c.members = append(c.members, person)
}

func (t *town) recruit(c *club, people int) {
	for range people {
		t.admit(c, c.name+"."+c.unused[0])
		c.unused = c.unused[1:]
	}
}

func (t *town) addClub(people int) *club {
	c := &club{name: t.unused[0], unused: strings.Fields(firstNames)}
	t.unused = t.unused[1:]
	t.random.Shuffle(len(c.unused), func(i, j int) { c.unused[i], c.unused[j] = c.unused[j], c.unused[i] })
	t.recruit(c, people)
	// A few acquaintances hold the town together, so that clubs are not mere components.
	for _, i := range t.random.Perm(len(t.clubs))[:min(2, len(t.clubs))] {
		t.befriend(t.anyMember(c), t.anyMember(t.clubs[i]))
	}
	t.clubs = append(t.clubs, c)
	return c
}

func (t *town) anyMember(c *club) string { return c.members[t.random.IntN(len(c.members))] }

// anyClub returns a random club that fits, or nil.
func (t *town) anyClub(fits func(*club) bool) *club {
	for _, i := range t.random.Perm(len(t.clubs)) {
		if fits(t.clubs[i]) {
			return t.clubs[i]
		}
	}
	return nil
}
