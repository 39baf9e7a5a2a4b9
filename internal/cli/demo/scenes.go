package demo

import (
	"fmt"
	"iter"

	"github.com/starling-graph/starling/snapshot"
)

// Generated returns the Story's scenes: all of them, or only a tour that shows each kind.
func Generated(tourOnly bool) iter.Seq2[Scene, error] {
	return func(yield func(Scene, error) bool) {
		played := 0
		for scene := range Story(Seed) {
			played++
			if !yield(scene, nil) || tourOnly && played == tour {
				return
			}
		}
	}
}

// Cut makes scenes of a file's events. Each adds the share growth to the events so far,
// so that a large file takes few more scenes than a small one.
func Cut(chunks iter.Seq2[[]snapshot.Event, error], growth float64) iter.Seq2[Scene, error] {
	const least, most = 25, 1 << 20
	return func(yield func(Scene, error) bool) {
		var pending []snapshot.Event
		played := 0
		size := func() int { return min(max(int(growth*float64(played)), least), most) }
		play := func(n int) bool {
			scene := Scene{fmt.Sprintf("Events %d to %d of the file", played+1, played+n), pending[:n]}
			pending, played = pending[n:], played+n
			return yield(scene, nil)
		}
		for events, err := range chunks {
			if err != nil {
				yield(Scene{}, err)
				return
			}
			pending = append(pending, events...)
			for len(pending) >= size() {
				if !play(size()) {
					return
				}
			}
		}
		if len(pending) > 0 {
			play(len(pending))
		}
	}
}
