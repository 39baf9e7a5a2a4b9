//go:build linux

package main

import (
	"slices"
	"testing"
)

func TestVerdictsFollowTheFigures(t *testing.T) {
	turns := slices.Repeat([]footprint{{Memory: 9000, Store: 3100}}, 1+replacements)
	turns[replacements].Memory = 10_000
	r := results{
		Full: []comparison{{Timings: map[method]timing{
			paper: {Seconds: 1}, atAuto: {Seconds: 9}, atFixed: {Seconds: 11}, auto: {Seconds: 21}, plm: {Seconds: 10},
		}}},
		Backlog: []backlogTimes{{Reader: 1, Durable: 2.1, Published: 2.9}},
		Window:  &windowFigures{Edges: 100, Turns: turns},
	}
	var got []bool
	for _, target := range r.targets() {
		got = append(got, target.met())
	}
	want := slices.Concat([]bool{true, true, false, false}, []bool{false, true}, []bool{true, false, false, true})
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
