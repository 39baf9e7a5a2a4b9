package snapshot

import (
	"strings"
	"time"
)

// maxSkew is how far, in milliseconds, a producer's clock may run ahead of ours.
const maxSkew = 60_000

// A clock is the graph's idea of time, in Unix milliseconds. It never goes back.
type clock struct {
	ttl       int64 // 0: nothing expires
	latest    int64 // the latest time believed
	watermark int64 // edges last added at or before it have expired; 0: none
	floor     int64 // no edge counts as older: the time when expiry was turned on
	skewed    int64 // the previous event's time, if it lay in the future
}

// resumeClock goes on from a stored clock, under a TTL that may have changed since.
func (g *Graph) resumeClock(head headState) {
	c := &g.clock
	c.latest, c.skewed = head.Latest, head.Skewed
	switch {
	case c.ttl == 0:
	case head.TTL != 0:
		c.watermark, c.floor = head.Watermark, head.Floor
	case head.Latest != 0: // the edges' own times were not kept, and none was later than this
		c.floor = head.Latest
	case head.Slots != 0:
		c.floor = g.now().UnixMilli()
	}
}

// Watermark returns the time, in Unix milliseconds, up to which edges have expired, or 0.
func (g *Graph) Watermark() int64 { return g.clock.watermark }

// Expire moves the graph's clock on to now, as is needed while no events arrive, and returns
// the number of edges that expired. Call it only when no backlog is waiting.
func (g *Graph) Expire(now time.Time) int {
	if g.window == nil {
		return 0
	}
	return g.resolveJump(now.UnixMilli()) + g.advance(now.UnixMilli())
}

// ExpireTo moves the watermark up to that of another instance, and returns the number of
// edges that expired.
func (g *Graph) ExpireTo(watermark int64) int {
	if g.window == nil || watermark <= g.clock.watermark {
		return 0
	}
	// The other's TTL may have been shorter, so its watermark says no more of the clock than this.
	watermark = min(watermark, never-1)
	g.clock.latest = max(g.clock.latest, watermark+1)
	return g.raiseWatermark(watermark)
}

// eventTime moves the clock as far as an event can be believed, and returns the time at which
// the event counts and the number of edges that expired before it. now is the wall clock.
func (g *Graph) eventTime(e *Event, now int64) (at int64, expired int) {
	switch {
	case g.now != nil:
		at = g.clock.checkSkew(e.Time, now)
	case g.window != nil:
		expired = g.resolveJump(e.Time)
		at = e.Time
		if g.clock.isJump(at) && at > g.trustUntil {
			g.holdJump(e)
			at = 0
		}
	}
	expired += g.advance(at)
	if at <= 0 {
		at = g.clock.latest
	}
	if at == 0 {
		at = now
	}
	return max(at, g.clock.floor), expired
}

// checkSkew checks a time against the wall clock, and returns 0 for one that says nothing.
func (c *clock) checkSkew(at, now int64) int64 {
	previous := c.skewed
	c.skewed = 0
	if at <= now+min(c.ttl/10, maxSkew) {
		return at
	}
	c.skewed = at
	if previous != 0 && previous != at {
		return now // not one outlier: a producer's clock is wrong, so ours takes over
	}
	return 0
}

// isJump reports whether believing a time would expire every edge.
func (c *clock) isJump(at int64) bool { return at > c.latest && at-c.latest > c.ttl }

// A heldEvent is one whose time is a jump. Without a wall clock, only the next event can tell
// an outlier from a pause in the stream.
type heldEvent struct {
	Event
	appliedAt int64 // the time at which it counts until then
}

func (g *Graph) holdJump(e *Event) {
	g.jump = &heldEvent{*e, g.clock.latest}
	if e.Scope != nil {
		g.jump.Scope = &Scope{strings.Clone(e.Scope.Source), strings.Clone(e.Scope.Table), e.Scope.Directed, e.Scope.Sum}
	}
	g.jump.U, g.jump.V, g.jump.ID = strings.Clone(e.U), strings.Clone(e.V), strings.Clone(e.ID)
}

// resolveJump gives the held event its own time if the next time bears it out, and else
// that next time. It returns the number of edges that expired.
func (g *Graph) resolveJump(next int64) int {
	e := g.jump
	if e == nil {
		return 0
	}
	g.jump = nil
	at := e.Time
	if next < at-g.clock.ttl {
		at = max(next, g.clock.latest)
	}
	if e.Op == Add && e.U != e.V || e.Op == WeighVertex {
		g.withdrawPart(e)
		g.apply(&e.Event, none, none, at, new(Tally))
	}
	return g.advance(at)
}

// withdrawPart takes back what a held event added under Sum, so that it can be added again at its
// own time. Any other event only renews itself.
func (g *Graph) withdrawPart(e *heldEvent) {
	u, v := g.slotOf(e.U), g.slotOf(e.V)
	k, _ := g.kindOf(&e.Event)
	if e.Op != Add || k != part || u == none || v == none {
		return
	}
	added := edge{tag: tagOf(g.scopeOf(&e.Event), part, directionOf(&e.Event, u, v)), pair: pairOf(u, v), weight: e.Weight, time: e.appliedAt}
	for _, slot := range g.parallel.between(nil, added.pair, func(t tag) bool { return t == added.tag }) {
		if g.parallel.edge(slot) == added {
			g.removeParallel(slot)
			return
		}
	}
}

// advance moves the clock and returns the number of edges that expired.
func (g *Graph) advance(to int64) int {
	g.clock.latest = max(g.clock.latest, to)
	return g.raiseWatermark(g.clock.latest - g.clock.ttl)
}

func (g *Graph) raiseWatermark(to int64) (expired int) {
	c := &g.clock
	if g.window == nil || to <= c.watermark {
		return 0
	}
	c.watermark = to
	if g.window.newest <= to && g.worthDropping() {
		expired = g.dropEdges()
	}
	for due := &g.window.vertices; due.earliest().time <= to; expired++ {
		if expired%lookahead == lookahead-1 {
			g.prefetchExpiry(to)
		}
		g.removePlain(g.window.times.oldestOf(due.earliest().slot))
	}
	for g.parallel.due.earliest().time <= to {
		for _, slot := range g.parallel.takeDue(g.scratch[:0], to) {
			g.removeParallel(slot)
			expired++
		}
	}
	g.expireWeights()
	return expired
}

// expired reports whether an edge added at this time has expired already.
func (c *clock) expired(at int64) bool { return c.watermark > 0 && at <= c.watermark }
