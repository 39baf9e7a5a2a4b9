//go:build linux

package main

import (
	"fmt"
	"time"
)

// A target is a figure with its limit.
type target struct {
	what, detail string
	figure       float64
	limit        limit
}

type limit struct {
	atLeast bool
	value   float64
	unit    string
}

func atLeast(value float64, unit string) limit { return limit{true, value, unit} }
func atMost(value float64, unit string) limit  { return limit{false, value, unit} }

func (t target) met() bool {
	if t.limit.atLeast {
		return t.figure >= t.limit.value
	}
	return t.figure <= t.limit.value
}

func (t target) row() []string {
	sign, verdict := "≤", "**missed**"
	if t.limit.atLeast {
		sign = "≥"
	}
	if t.met() {
		verdict = "met"
	}
	return []string{t.what, fmt.Sprint(sign, " ", t.limit.value, t.limit.unit), rounded(t.figure) + t.limit.unit, verdict, t.detail}
}

// targets lists those that the results so far decide.
func (r *results) targets() (all []target) {
	if len(r.Full) > 0 {
		all = append(all, r.Full[len(r.Full)-1].targets()...)
	}
	if len(r.Epochs) > 0 {
		all = append(all, epochTargets(r.Epochs[0], r.Epochs[1])...)
	}
	for _, b := range r.Backlog {
		all = append(all, b.targets()...)
	}
	if r.Live != nil {
		all = append(all, r.Live.targets()...)
	}
	if r.Window != nil {
		all = append(all, r.Window.targets()...)
	}
	return all
}

func (c comparison) targets() []target {
	peer := c.Timings[plm]
	overPLM := func(what string, m method, speedup float64) target {
		t := c.Timings[m]
		return target{
			fmt.Sprintf("%s, %s edges: speed over PLM's", what, count(c.Edges)),
			beside(t.Seconds, t.Modularity, peer), peer.Seconds / t.Seconds, atLeast(speedup, "×"),
		}
	}
	return []target{
		overPLM("Paper's pass", paper, 10),
		overPLM(fmt.Sprintf("Refined at λ = %.3g (what `auto` picks)", c.Timings[atAuto].Lambda), atAuto, 1),
		overPLM(fmt.Sprintf("Refined at λ = %.3g", c.Timings[atFixed].Lambda), atFixed, 1),
		overPLM("Refined with `auto`", auto, 0.5),
	}
}

func beside(seconds, modularity float64, peer timing) string {
	return fmt.Sprintf("%s against %s; modularity %.3f against %.3f", duration(seconds), duration(peer.Seconds), modularity, peer.Modularity)
}

func against(seconds, other float64) string { return duration(seconds) + " against " + duration(other) }

func epochTargets(small, large epochCost) []target {
	what := fmt.Sprintf("Epoch of %s events, %s edges: ", count(eventsPerEpoch), count(large.Edges))
	mean := large.Seconds.Mean
	return []target{
		{what + "speed over PLM's", beside(mean, large.Modularity, large.PLM), large.PLM.Seconds / mean, atLeast(200, "×")},
		{what + "time over that at " + count(small.Edges), against(mean, small.Seconds.Mean), mean / small.Seconds.Mean, atMost(3, "×")},
	}
}

func (b backlogTimes) targets() []target {
	what := fmt.Sprintf("%s events on %s vertices, ", count(b.Events), count(b.Vertices))
	return []target{
		{what + "durable: rate over a bare Reader's", against(b.Durable, b.Reader), b.Reader / b.Durable, atLeast(0.5, "×")},
		{what + "published: time over a bare Reader's", against(b.Published, b.Reader), b.Published / b.Reader, atMost(3, "×")},
	}
}

func (l liveFigures) targets() []target {
	latency := func(when string, s spread, runs int) target {
		return target{
			fmt.Sprintf("Event to assignment at %s events/s, %s edges%s: p99", count(l.Rate), count(l.Edges), when),
			fmt.Sprintf("median %s, longest %s, %d probes, %d background runs; interval %v", duration(s.Median), duration(s.Max), s.Count, runs, interval),
			s.P99, atMost((interval + 200*time.Millisecond).Seconds(), " s"),
		}
	}
	edges, size := float64(l.Edges), count(l.Edges)+" edges"
	phases := fmt.Sprintf("first start %s, traffic %s, restart %s, background runs %s",
		perEdge(l.FirstPeak, l.Edges), perEdge(l.CalmPeak, l.Edges), perEdge(l.RestartPeak, l.Edges), perEdge(l.BusyPeak, l.Edges))
	busy := latency(", during background runs", l.Busy, l.BusyRuns)
	busy.detail += fmt.Sprintf("; modularity %.3f at the start, %.3f at the end", l.FirstModularity, l.LastModularity)
	return []target{
		latency("", l.Calm, l.CalmRuns), busy,
		{"Restart, " + size + ": time over the first start's", against(l.RestartSeconds, l.FirstSeconds), l.RestartSeconds / l.FirstSeconds, atMost(0.2, "×")},
		{"Peak memory an edge, " + size, phases, max(l.FirstPeak, l.CalmPeak, l.RestartPeak, l.BusyPeak) / edges, atMost(100, " B")},
		{"Store an edge, " + size, mebibytes(l.StoreBytes), l.StoreBytes / edges, atMost(30, " B")},
	}
}

func (w windowFigures) targets() []target {
	const half = replacements / 2
	all, early, late := peakOver(w.Turns), peakOver(w.Turns[:1+half]), peakOver(w.Turns[1+half:])
	what, edges := fmt.Sprintf("Sliding window of %s edges: ", count(w.Edges)), float64(w.Edges)
	flat := func(name string, late, early float64) target {
		return target{
			fmt.Sprintf("%speak %s in the last %d turns over that before", what, name, half),
			perEdge(late, w.Edges) + " against " + perEdge(early, w.Edges), late / early, atMost(1.1, "×"),
		}
	}
	pace := fmt.Sprintf("%s events and %d epochs in %s", count(len(w.Turns)*w.Edges), w.Epochs, duration(w.Seconds))
	return []target{
		{what + "peak memory an edge", pace, all.Memory / edges, atMost(100, " B")},
		{what + "peak store an edge", mebibytes(all.Store), all.Store / edges, atMost(30, " B")},
		flat("memory", late.Memory, early.Memory), flat("store", late.Store, early.Store),
	}
}
