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

func atLeast(ratio float64) limit             { return limit{true, ratio, "×"} }
func atMost(value float64, unit string) limit { return limit{false, value, unit} }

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
	for _, c := range r.Files {
		all = append(all, c.overPLM("Default clustering", standard, 1), c.overPLM("`--objective modularity`", modularity, 1.5))
	}
	if len(r.Epochs) > 0 {
		small, large := r.Epochs[0], r.Epochs[1]
		all = append(all, large.overPLM(1000), target{
			large.what() + "time over that at " + count(small.Edges), against(large.Seconds.Mean, small.Seconds.Mean),
			large.Seconds.Mean / small.Seconds.Mean, atMost(3, "×"),
		})
	}
	for _, e := range r.FileEpochs {
		all = append(all, e.overPLM(300))
	}
	if len(r.Shapes) > 0 {
		all = append(all, r.Shapes.target())
	}
	for _, b := range r.Backlog {
		all = append(all, b.targets()...)
	}
	if r.Decoding != nil {
		all = append(all, r.Decoding.targets()...)
	}
	for _, id := range r.IDs {
		all = append(all, id.target())
	}
	if r.Live != nil {
		all = append(all, r.Live.targets()...)
	}
	if r.Window != nil {
		all = append(all, r.Window.targets()...)
	}
	if r.Shards != nil {
		all = append(all, r.Shards.targets()...)
	}
	return all
}

func (c comparison) what(text string) string {
	return fmt.Sprintf("%s, %s, %s edges: ", text, c.Graph, count(c.Edges))
}

func (c comparison) overPLM(what string, m method, speedup float64) target {
	t, peer := c.Timings[m], c.Timings[plm]
	return target{c.what(what) + "speed over PLM's", beside(t.Seconds, t.Modularity, peer), peer.Seconds / t.Seconds, atLeast(speedup)}
}

func (c comparison) targets() []target {
	t, peer, single := c.Timings[standard], c.Timings[plm], c.Timings[oneThread]
	whole := peer.ReadSeconds + peer.Seconds
	return []target{
		{c.what("File to output") + "speed over NetworKit's reader and PLM", against(t.WallSeconds, whole), whole / t.WallSeconds, atLeast(1.5)},
		{c.what("Reading") + "speed over NetworKit's reader", against(t.ReadSeconds, peer.ReadSeconds), peer.ReadSeconds / t.ReadSeconds, atLeast(4)},
		c.overPLM("Paper's pass", paper, 10),
		c.overPLM("Default clustering", standard, 1.2),
		c.overPLM("`--objective modularity`", modularity, 2),
		{c.what("Default clustering") + "two threads over one", against(t.Seconds, single.Seconds), single.Seconds / t.Seconds, atLeast(1.7)},
		{c.what("`cluster`") + "peak memory an edge", mebibytes(t.PeakBytes), t.PeakBytes / float64(c.Edges), atMost(64, " B")},
	}
}

func beside(seconds, modularity float64, peer timing) string {
	return fmt.Sprintf("%s against %s; modularity %.3f against %.3f", duration(seconds), duration(peer.Seconds), modularity, peer.Modularity)
}

func against(seconds, other float64) string { return duration(seconds) + " against " + duration(other) }

func (e epochCost) what() string {
	return fmt.Sprintf("Epoch of %s events, %s, %s edges: ", count(eventsPerEpoch), e.Graph, count(e.Edges))
}

func (e epochCost) overPLM(speedup float64) target {
	return target{e.what() + "speed over PLM's", beside(e.Seconds.Mean, e.Modularity, e.PLM), e.PLM.Seconds / e.Seconds.Mean, atLeast(speedup)}
}

func (b backlogTimes) targets() []target {
	what := fmt.Sprintf("%s events on %s vertices, ", count(b.Events), count(b.Vertices))
	return []target{
		{what + "durable: rate over a bare Reader's", against(b.Durable, b.Reader), b.Reader / b.Durable, atLeast(0.5)},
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
		{"Peak memory an edge, " + size, phases, max(l.FirstPeak, l.CalmPeak, l.RestartPeak, l.BusyPeak) / edges, atMost(64, " B")},
		{"Longest wait of ingestion in a burst of " + count(l.Edges/burstShare) + " events, " + size, "published after " + duration(l.ReplaceSeconds), l.LongestWait, atMost(0.25, " s")},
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
		{what + "peak memory an edge", pace, all.Memory / edges, atMost(85, " B")},
		{what + "peak store an edge", mebibytes(all.Store), all.Store / edges, atMost(30, " B")},
		flat("memory", late.Memory, early.Memory), flat("store", late.Store, early.Store),
	}
}
