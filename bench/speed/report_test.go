//go:build linux

package main

import (
	"slices"
	"testing"
)

func TestVerdictsFollowTheFigures(t *testing.T) {
	turns := slices.Repeat([]footprint{{Memory: 7500, Store: 3100}}, 1+replacements)
	turns[replacements].Memory = 8400
	r := results{
		Full: []comparison{{Edges: 10, Timings: map[method]timing{
			paper: {Seconds: 1}, modularity: {Seconds: 6}, oneThread: {Seconds: 13}, plm: {Seconds: 10, ReadSeconds: 8},
			standard: {Seconds: 8, ReadSeconds: 3, WallSeconds: 12, PeakBytes: 640},
		}}},
		Backlog: []backlogTimes{{Reader: 1, Durable: 2.1, Published: 2.9}},
		Window:  &windowFigures{Edges: 100, Turns: turns},
	}
	var got []bool
	for _, target := range r.targets() {
		got = append(got, target.met())
	}
	want := slices.Concat([]bool{true, false, true, true, false, false, true}, []bool{false, true}, []bool{true, false, false, true})
	if !slices.Equal(got, want) {
		t.Errorf("got %v, want %v for\n%s", got, want, r.markdown())
	}
}

func TestSpreadUsesNearestRank(t *testing.T) {
	var seconds []float64
	for i := range 200 {
		seconds = append(seconds, float64(200-i))
	}
	if got, want := spreadOf(seconds), (spread{Count: 200, Mean: 100.5, Median: 100, P99: 198, Max: 200}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestSpliceKeepsTheRestOfThePage(t *testing.T) {
	page := func(tables string) string { return "above\n" + beginMarker + tables + endMarker + "below\n" }
	if got, ok := splice(page("old\n"), "new\n"); !ok || got != page("new\n") {
		t.Errorf("got %q, %v", got, ok)
	}
	if _, ok := splice("above\n"+endMarker, "new\n"); ok {
		t.Error("a page without the first marker was accepted")
	}
}
