package snapshot

import (
	"math"
	"testing"
	"time"
)

func addIn(scope *Scope, u, v string, weight float64) Event {
	return Event{Op: Add, U: u, V: v, Weight: weight, Scope: scope}
}

func rowIn(scope *Scope, id string, weight float64) Event {
	return Event{Op: Add, U: "a", V: "b", ID: id, Weight: weight, Scope: scope}
}

func existing(e Event) Event {
	e.Existing = true
	return e
}

func at(seconds int64, e Event) Event {
	e.Time = second(seconds)
	return e
}

func weightOfAB(t *testing.T, g *Graph) float64 { return pairsOf(t, g)[ends{"a", "b"}] }

func TestWhatAPairWeighs(t *testing.T) {
	var (
		follows, sum, directed = &Scope{Source: "follows"}, &Scope{Sum: true}, &Scope{Directed: true}
		both                   = &Scope{Directed: true, Sum: true}
		payments, referrals    = &Scope{Table: "payments"}, &Scope{Table: "referrals"}
	)
	ab := func(scope *Scope, weight float64) Event { return addIn(scope, "a", "b", weight) }
	ba := func(scope *Scope, weight float64) Event { return addIn(scope, "b", "a", weight) }
	unlink := func(scope *Scope) Event { return Event{Op: Remove, U: "a", V: "b", Scope: scope} }
	truncate := func(scope *Scope) Event { return Event{Op: Clear, Scope: scope} }
	deleteRow := func(scope *Scope, id string) Event {
		return Event{Op: Remove, ID: id, U: "a", V: "b", Existing: true, Scope: scope}
	}
	tombstone := Event{Op: RemoveKeyed, ID: "1"}

	for name, c := range map[string]struct {
		events             []Event
		weight             float64
		repeats, unmatched int
	}{
		"the last add wins":                {[]Event{ab(nil, 1), ba(&Scope{}, 2)}, 2, 1, 0},
		"sources add up":                   {[]Event{ab(nil, 1), ab(follows, 2)}, 3, 0, 0},
		"a removal keeps to its source":    {[]Event{ab(nil, 1), ab(follows, 2), unlink(nil)}, 2, 0, 0},
		"a truncate keeps to its source":   {[]Event{ab(nil, 1), ab(follows, 2), truncate(follows)}, 1, 0, 0},
		"a vertex goes from every source":  {[]Event{ab(nil, 1), ab(follows, 2), {Op: RemoveVertex, U: "a"}}, 0, 0, 0},
		"ids belong to their source":       {[]Event{rowIn(nil, "1", 1), rowIn(follows, "1", 2)}, 3, 0, 0},
		"ids belong to their table":        {[]Event{rowIn(payments, "1", 1), rowIn(referrals, "1", 2)}, 3, 0, 0},
		"a truncate keeps to its table":    {[]Event{rowIn(payments, "1", 1), rowIn(referrals, "1", 2), truncate(payments)}, 2, 0, 0},
		"a truncate of no table takes all": {[]Event{rowIn(payments, "1", 1), rowIn(referrals, "1", 2), truncate(nil)}, 0, 0, 0},

		"a tombstone finds the only table": {[]Event{rowIn(payments, "1", 1), tombstone}, 0, 0, 0},
		"a tombstone picks no table of two": {
			[]Event{rowIn(payments, "1", 1), rowIn(referrals, "1", 2), deleteRow(payments, "1"), tombstone}, 2, 0, 0,
		},
		"a tombstone's ends spare other rows": {[]Event{rowIn(payments, "2", 1), {Op: RemoveKeyed, ID: "1", U: "a", V: "b"}}, 1, 0, 0},

		"repeats sum":                   {[]Event{ab(sum, 1), ba(sum, 2)}, 3, 0, 0},
		"a removal takes the whole sum": {[]Event{ab(sum, 1), ab(sum, 2), unlink(sum)}, 0, 0, 0},
		"a sum stays finite":            {[]Event{ab(sum, math.MaxFloat64), ab(sum, math.MaxFloat64)}, math.MaxFloat64, 0, 0},
		"a row is not summed":           {[]Event{rowIn(sum, "1", 1), rowIn(sum, "1", 2)}, 2, 0, 0},
		"sum switched on":               {[]Event{ab(nil, 1), ab(sum, 2)}, 3, 0, 0},
		"sum switched off":              {[]Event{ab(sum, 1), ab(sum, 2), ab(nil, 4)}, 4, 1, 0},

		"directions add up":                 {[]Event{ab(directed, 1), ba(directed, 2), ab(directed, 4)}, 6, 1, 0},
		"a removal keeps to its direction":  {[]Event{ab(directed, 1), ba(directed, 2), unlink(directed)}, 2, 0, 0},
		"each direction has its sum":        {[]Event{ab(both, 1), ba(both, 2), ba(both, 4), unlink(both)}, 6, 0, 0},
		"directed switched on":              {[]Event{ab(nil, 1), ba(directed, 2)}, 2, 1, 0},
		"directed switched on, and removed": {[]Event{ba(nil, 1), unlink(directed)}, 0, 0, 0},
		"directed switched off":             {[]Event{ab(directed, 1), ba(directed, 2), ab(nil, 4)}, 4, 1, 0},

		"an old row without a table is updated": {[]Event{rowIn(nil, "1", 1), rowIn(payments, "1", 2)}, 2, 0, 0},
		"an old row without a table is deleted": {[]Event{rowIn(nil, "1", 1), deleteRow(payments, "1")}, 0, 0, 0},
		"an old row without an id is updated":   {[]Event{ab(nil, 1), existing(rowIn(payments, "1", 2))}, 2, 0, 0},
		"an old row without an id is deleted":   {[]Event{ab(nil, 1), rowIn(payments, "2", 2), deleteRow(payments, "1")}, 2, 0, 0},
		"a new row leaves an old one alone": {
			[]Event{ab(nil, 1), rowIn(payments, "2", 2), existing(rowIn(payments, "2", 4)), deleteRow(payments, "2")}, 1, 0, 0,
		},
		"old rows are truncated":                {[]Event{ab(nil, 1), rowIn(nil, "1", 2), truncate(payments)}, 0, 0, 0},
		"old rows may be another table's":       {[]Event{ab(nil, 1), rowIn(referrals, "1", 2), truncate(payments)}, 3, 0, 1},
		"a key alone cannot find an old row":    {[]Event{ab(nil, 1), {Op: Remove, ID: "1", Existing: true, Scope: payments}}, 1, 0, 1},
		"without old rows, that is no surprise": {[]Event{{Op: Remove, ID: "1", Existing: true, Scope: payments}}, 0, 0, 0},
	} {
		t.Run(name, func(t *testing.T) {
			for _, options := range []Options{{}, {TTL: time.Hour}} {
				g := NewGraph(options)
				tally := g.Apply(c.events)
				equal(t, "weight", weightOfAB(t, g), c.weight)
				equal(t, "repeats and unmatched", [2]int{tally.Repeats, tally.Unmatched}, [2]int{c.repeats, c.unmatched})
			}
		})
	}
}

func TestEachPartOfASumExpiresByItsOwnTime(t *testing.T) {
	part := func(seconds int64, weight float64) Event {
		return at(seconds, addIn(&Scope{Sum: true}, "a", "b", weight))
	}
	s := idleStore(t, t.TempDir(), windowOf(0))
	run := func(ttl int, now int64, want float64, events ...Event) {
		t.Helper()
		s = reopen(t, s, windowOf(ttl))
		s.Graph().Apply(events)
		s.Graph().Expire(time.UnixMilli(second(now)))
		must(t, s.Commit(nil, nil))
		equal(t, "weight", weightOfAB(t, s.Graph()), want)
	}
	run(0, 1, 3, part(0, 1), part(1, 2))
	equal(t, "format of a sum without a TTL", formatIn(t, copyOf(t, s)), 1)
	equal(t, "parts in memory", s.Graph().parallel.size, 0)
	run(10, 10, 31, part(8, 4), part(5, 8), part(9, 16)) // the sum so far is one part
	run(10, 11, 28)
	run(10, 15, 20, part(4, 32))
	run(0, 900, 84, part(20, 64)) // the parts that are left stay
	run(10, 29, 84)
	run(10, 30, 0)
}

func TestAPartAfterAJumpCountsOnce(t *testing.T) {
	g, sum := NewGraph(Options{TTL: 10 * time.Second}), &Scope{Sum: true}
	g.Apply([]Event{at(0, addIn(sum, "a", "b", 1)), at(1, addIn(sum, "a", "b", 2)), at(farFuture, addIn(sum, "a", "b", 4)), spoke("c", 2)})
	equal(t, "after an outlier", weightOfAB(t, g), 7)
	g.Apply([]Event{at(500, addIn(sum, "a", "b", 8)), spoke("c", 501)})
	equal(t, "after a pause", weightOfAB(t, g), 8)
}

func TestTrustedTimesMayComeInAnyOrder(t *testing.T) {
	events := []Event{spoke("a", 900), spoke("old", 0), spoke("x", farFuture), spoke("b", 895), spoke("older", 400)}
	for first := range events {
		g := NewGraph(Options{TTL: 10 * time.Second, TrustUntil: time.UnixMilli(second(1000))})
		g.Apply(events[first:])
		g.Apply(events[:first])
		equal(t, "edges", spokes(g), "a b x")
	}
}

func TestWeightsExpireWithTheirVertices(t *testing.T) {
	weigh := func(name string, seconds int64) Event { return at(seconds, Event{Op: WeighVertex, U: name, Weight: 2}) }
	s := idleStore(t, t.TempDir(), windowOf(10))
	run := func(expire bool, now int64, want string, events ...Event) {
		t.Helper()
		options := windowOf(10)
		options.ExpireWeights = expire
		s = reopen(t, s, options)
		g, got := s.Graph(), ""
		g.Apply(events)
		g.Expire(time.UnixMilli(second(now)))
		g.Recycle()
		must(t, s.Commit(nil, nil))
		for _, name := range []string{"a", "b", "c", "d"} {
			if v, ok := g.Lookup(name); ok && g.VertexWeight(v) == 2 {
				got += name
			}
		}
		equal(t, "vertices with weights", got, want)
	}
	run(false, 100, "a", weigh("a", 0))
	run(true, 109, "abcd", weigh("b", 101), weigh("c", 101), weigh("d", 101), spoke("b", 102), spoke("c", 102),
		at(105, Event{Op: Remove, U: "c", V: "~"}))
	run(true, 110, "bcd") // a counts from when weights began to expire
	run(true, 111, "bc")  // d never had an edge
	run(true, 112, "c")   // b goes with its edge
	run(false, 200, "c")
	run(true, 209, "c")
	run(true, 210, "")
}
