package snapshot

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"
)

const farFuture = 1e9 // seconds after streamStart

func second(n int64) int64 { return streamStart + 1000*n }

// spoke links a name to a hub, some seconds after streamStart.
func spoke(name string, at int64) Event { return add(name, "~", second(at)) }

func spokes(g *Graph) string {
	var names []string
	if hub, ok := g.Lookup("~"); ok {
		ids, _ := g.Neighbors(hub)
		for _, v := range ids {
			names = append(names, g.Name(v))
		}
	}
	slices.Sort(names)
	return strings.Join(names, " ")
}

// windowOf returns options with a TTL and a wall clock that stands at 1000 seconds.
func windowOf(seconds int) Options {
	return Options{TTL: time.Duration(seconds) * time.Second, Now: func() time.Time { return time.UnixMilli(second(1000)) }}
}

func TestTenSecondWindow(t *testing.T) {
	for name, c := range map[string]struct {
		events []Event
		want   string
	}{
		"an edge lasts exactly the TTL": {[]Event{spoke("a", 0), spoke("b", 1), spoke("c", 10)}, "b c"},
		"a new add renews":              {[]Event{spoke("a", 0), spoke("b", 1), spoke("a", 9), spoke("c", 15)}, "a c"},
		"a late edge keeps its time":    {[]Event{spoke("a", 8), spoke("b", 2), spoke("c", 13)}, "a c"},
		"a late add does not shorten":   {[]Event{spoke("a", 8), spoke("a", 2), spoke("c", 13)}, "a c"},
		"too late to count":             {[]Event{spoke("a", 20), spoke("b", 21), spoke("c", 5)}, "a b"},
		"no time means the latest":      {[]Event{spoke("a", 0), spoke("b", 5), add("c", "~", 0), spoke("d", 14)}, "b c d"},
		"a pause":                       {[]Event{spoke("a", 0), spoke("b", 1), spoke("c", 500), spoke("d", 509)}, "c d"},
		"two pauses":                    {[]Event{spoke("a", 0), spoke("b", 100), spoke("c", 200), spoke("d", 200)}, "c d"},
		"the future wipes nothing":      {[]Event{spoke("a", 0), spoke("b", 1), spoke("x", farFuture), spoke("c", 2)}, "a b c x"},
		"the future is not immortal":    {[]Event{spoke("a", 0), spoke("x", farFuture), spoke("b", 5), spoke("c", 15)}, "c"},
	} {
		t.Run(name, func(t *testing.T) {
			g := NewGraph(Options{TTL: 10 * time.Second})
			g.Apply(c.events)
			equal(t, "without a wall clock", spokes(g), c.want)

			s := idleStore(t, t.TempDir(), windowOf(10))
			for _, e := range c.events {
				s.Graph().Apply([]Event{e})
				must(t, s.Commit(nil, nil))
				s = reopen(t, s, windowOf(10))
			}
			equal(t, "with one, and restarts", spokes(s.Graph()), c.want)
		})
	}
}

func TestFirstEventFromTheFuture(t *testing.T) {
	g := NewGraph(Options{TTL: 10 * time.Second})
	g.Apply([]Event{spoke("x", farFuture), spoke("a", 0), spoke("b", 5)})
	equal(t, "edges", spokes(g), "a b x")
	g.Apply([]Event{spoke("c", 10)})
	equal(t, "edges", spokes(g), "b c")
}

func TestOneMessageFromTheFutureMayHoldManyEvents(t *testing.T) {
	g := NewGraph(windowOf(10))
	g.Apply([]Event{spoke("a", 0), spoke("x", farFuture), spoke("y", farFuture), spoke("z", farFuture)})
	equal(t, "edges", spokes(g), "a x y z")
}

func TestWindowMovesThoughEveryTimeIsWrong(t *testing.T) {
	var now int64
	g := NewGraph(Options{TTL: 10 * time.Second, Now: func() time.Time { return time.UnixMilli(second(now)) }})
	for ; now < 30; now += 4 {
		g.Apply([]Event{spoke(fmt.Sprint(now), farFuture+now)})
	}
	equal(t, "edges", spokes(g), "20 24 28")
}

func TestQuietTopicExpires(t *testing.T) {
	s := idleStore(t, t.TempDir(), windowOf(10))
	s.Graph().Apply([]Event{spoke("a", 0), spoke("b", 5), spoke("c", 8)})
	equal(t, "expired", s.Graph().Expire(time.UnixMilli(second(12))), 1)
	equal(t, "expired by an earlier clock", s.Graph().Expire(time.UnixMilli(second(3))), 0)
	equal(t, "expired by a watermark", s.Graph().ExpireTo(second(5)), 1)
	must(t, s.Commit(nil, nil))
	g := reopen(t, s, windowOf(10)).Graph()
	equal(t, "edges", spokes(g), "c")
	equal(t, "watermark", g.Watermark(), second(5))
}

func TestAWatermarkOfAShorterTTLDoesNotPushTheClockAhead(t *testing.T) {
	s := idleStore(t, t.TempDir(), windowOf(100))
	s.Graph().Apply([]Event{spoke("a", 0), spoke("b", 8)})
	equal(t, "expired", s.Graph().ExpireTo(second(5)), 1)
	must(t, s.Commit(nil, nil))
	g := reopen(t, s, windowOf(10)).Graph()
	g.Apply([]Event{spoke("c", 9)})
	equal(t, "edges", spokes(g), "b c")
}

func TestChangingTheTTL(t *testing.T) {
	s := idleStore(t, t.TempDir(), windowOf(0))
	run := func(ttl int, now int64, want string, events ...Event) {
		t.Helper()
		s = reopen(t, s, windowOf(ttl))
		s.Graph().Apply(events)
		s.Graph().Expire(time.UnixMilli(second(now)))
		must(t, s.Commit(nil, nil))
		equal(t, "edges", spokes(s.Graph()), want)
	}
	run(0, 500, "a b", spoke("a", 0), spoke("b", 20))
	run(10, 29, "a b c", spoke("c", 25)) // on: a and b count from the latest record
	run(10, 30, "c")
	run(100, 120, "c d", spoke("d", 40), spoke("b", 20)) // longer: what expired stays out
	run(90, 120, "d")                                    // shorter: at once
	run(0, 900, "d e", spoke("d", 200), spoke("e", 210)) // off
	equal(t, "watermark", s.Graph().Watermark(), 0)
	run(10, 219, "d e") // on again: d's stored time is out of date
	run(10, 220, "")
}

func TestTurningTheTTLOnWithoutAnyTimes(t *testing.T) {
	s := idleStore(t, t.TempDir(), windowOf(0))
	s.Graph().Apply([]Event{add("a", "~", 0)})
	must(t, s.Commit(nil, nil))
	g := reopen(t, s, windowOf(10)).Graph()
	equal(t, "expired early", g.Expire(time.UnixMilli(second(1009))), 0)
	equal(t, "expired", g.Expire(time.UnixMilli(second(1010))), 1)
}

func TestRenewalTakesNoMemory(t *testing.T) {
	g, at := NewGraph(Options{TTL: time.Hour}), second(0)
	events := []Event{add("a", "b", 0), add("a", "c", 0), {Op: Add, U: "a", V: "b", ID: "id", Weight: 1}}
	equal(t, "allocations", testing.AllocsPerRun(1, func() {
		for range 10_000 {
			for i := range events {
				at++
				events[i].Time = at
			}
			g.Apply(events)
		}
	}) < 10, true) // the runtime may allocate a little on its own
}
