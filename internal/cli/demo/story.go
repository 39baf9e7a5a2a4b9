package demo

import (
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/starling-graph/starling/snapshot"
)

const (
	clubs  = 14
	fewest = 8 // members of a new club

	tour = 9 // scenes, after which a story has shown each kind

	// Seed gives the story that the commands tell.
	Seed = 1
)

// A Scene is one happening in a town of clubs, and the friendships that it begins or ends.
type Scene struct {
	Caption string
	Events  []snapshot.Event
}

// Story returns an endless stream in which communities grow, merge, split and end.
// The graph stays at a few hundred vertices.
func Story(seed uint64) iter.Seq[Scene] {
	return func(yield func(Scene) bool) {
		t := newTown(seed)
		// Each returns its caption, or nothing if the town is in no state for it.
		round := []func() string{t.grow, t.unite, t.defect, t.begin, t.unite, t.part, t.grow, t.disband, t.part, t.defect}
		for i, caption := 0, t.open(); ; i++ {
			if caption != "" && !yield(Scene{caption, t.events}) {
				return
			}
			t.events = nil
			caption = round[i%len(round)]()
		}
	}
}

func single(c *club) bool { return c.partner == nil }

func (t *town) open() string {
	for range clubs {
		t.addClub(fewest + t.random.IntN(8))
	}
	return fmt.Sprintf("A town has %d clubs, whose members are mostly friends with each other.", clubs)
}

func (t *town) begin() string {
	return fmt.Sprintf("Newcomers start the %s club.", t.addClub(fewest+t.random.IntN(4)).name)
}

func (t *town) grow() string {
	people := 2 + t.random.IntN(3)
	c := t.anyClub(func(c *club) bool { return len(c.unused) >= people })
	if c == nil {
		return ""
	}
	t.recruit(c, people)
	return fmt.Sprintf("The %s club gains %d members.", c.name, people)
}

func (t *town) defect() string {
	from := t.anyClub(func(c *club) bool { return single(c) && len(c.members) > fewest })
	to := t.anyClub(func(c *club) bool { return c != from })
	if from == nil {
		return ""
	}
	person := t.anyMember(from)
	from.members = slices.DeleteFunc(from.members, func(member string) bool { return member == person })
	t.unfriend(func(u, v string) bool { return u == person && from.has(v) })
	t.admit(to, person)
	return fmt.Sprintf("%s leaves the %s club for the %s club.", person, from.name, to.name)
}

func (t *town) unite() string {
	a := t.anyClub(single)
	b := t.anyClub(func(c *club) bool { return single(c) && c != a })
	a.partner, b.partner = b, a
	for _, person := range a.members {
		t.introduce(person, b.members)
	}
	return fmt.Sprintf("The %s and %s clubs start to meet together.", a.name, b.name)
}

func (t *town) part() string {
	a := t.anyClub(func(c *club) bool { return !single(c) })
	b := a.partner
	a.partner, b.partner = nil, nil
	t.unfriend(func(u, v string) bool { return a.has(u) && b.has(v) })
	t.befriend(t.anyMember(a), t.anyMember(b))
	return fmt.Sprintf("The %s and %s clubs drift apart.", a.name, b.name)
}

// disband closes the oldest club that meets alone. Those whom it lost to other clubs
// leave town as well, so that their names are free when the club's name is used again.
func (t *town) disband() string {
	i := slices.IndexFunc(t.clubs, single)
	c := t.clubs[i]
	t.clubs = slices.Delete(t.clubs, i, i+1)
	t.unused = append(t.unused, c.name)
	leaves := func(person string) bool { return c.has(person) || strings.HasPrefix(person, c.name+".") }
	t.unfriend(func(u, _ string) bool { return leaves(u) })
	for _, other := range t.clubs {
		other.members = slices.DeleteFunc(other.members, leaves)
	}
	return fmt.Sprintf("The %s club closes, and its people move away.", c.name)
}
