package engine

import (
	"testing"

	"github.com/starling-graph/starling/snapshot"
)

// The harness judges by its own graph. The engine's is always a batch further on, and reuses slots as early as it may.
func TestEpochsDescribeTheLoanWhileTheGraphMovesOn(t *testing.T) {
	for seed := range *seeds / 2 {
		s := newStream(seed)
		o := s.options()
		o.Algo.MaxDegree = 0 // the harness would ask the engine about its own slots
		h, ahead := newHarness(t, o), snapshot.NewGraph(snapshot.Options{})
		loan := snapshot.NewLoan(ahead)
		h.engine = New(loan, o, Prior{})
		var lent []snapshot.Event
		for range 40 {
			next := s.batch()
			loan.Begin()
			loan.Reclaim()
			ahead.Apply(next)
			h.epoch(lent...)
			loan.Recycle()
			if h.engine.Drifted() {
				h.engine.Offer(h.run())
			}
			loan.End(func() {})
			lent = next
		}
	}
}
