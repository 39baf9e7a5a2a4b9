package edgefile

import (
	"hash/maphash"

	"github.com/starling-graph/starling/snapshot"
)

// maxWeights gives a pair that a file lists more than once its largest weight. A later add
// replaces a weight, so each add carries the largest so far. The zero value is ready.
type maxWeights struct {
	seed    maphash.Seed
	weights map[[2]uint64]float64 // by the hashes of both ends, which keeps no line in memory
}

func (h *maxWeights) raise(e *snapshot.Event) {
	if e.Op != snapshot.Add || e.ID != "" {
		return
	}
	if h.weights == nil {
		h.seed, h.weights = maphash.MakeSeed(), map[[2]uint64]float64{}
	}
	u, v := maphash.String(h.seed, e.U), maphash.String(h.seed, e.V)
	pair := [2]uint64{min(u, v), max(u, v)}
	e.Weight = max(e.Weight, h.weights[pair])
	h.weights[pair] = e.Weight
}
