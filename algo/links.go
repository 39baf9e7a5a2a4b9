package algo

import (
	"math"
	"slices"
)

// linkWeights add up edges by the label at their far end.
type linkWeights struct {
	sums   []float32 // by label; 0 outside labels
	labels []int32   // those seen, in the order of first sight
	_      [64]byte  // keeps the sums of two workers on separate cache lines
}

func (t *linkWeights) reset() {
	for _, label := range t.labels {
		t.sums[label] = 0
	}
	t.labels = t.labels[:0]
}

// add counts edges, given by their far ends and their weights (nil: all 1).
//
// The labels are fetched first, so that their cache misses overlap. Whether one is new cannot be
// predicted, so the loops do not branch on it: they always write it, and keep it by advancing.
func (t *linkWeights) add(heads []int32, weights []float32, labelOf []int32) {
	count := len(t.labels)
	sums, labels := t.sums, slices.Grow(t.labels, len(heads))[:count+len(heads)]
	fetched := labels[count:][:len(heads)]
	for i, u := range heads {
		fetched[i] = labelOf[u]
	}
	if weights == nil {
		for _, label := range fetched {
			labels[count] = label
			count += oneIf(math.Float32bits(sums[label]) == 0)
			sums[label]++
		}
	}
	for i, weight := range weights {
		label := fetched[i]
		labels[count] = label
		count += oneIf(math.Float32bits(sums[label]) == 0)
		sums[label] += weight
	}
	t.labels = labels[:count]
}

// of counts the edges of node v alone.
func (t *linkWeights) of(n *network, v int32, labelOf []int32) *linkWeights {
	t.reset()
	t.add(n.neighbors(v), n.edgeWeights(v), labelOf)
	return t
}

// link is the weight of the edges to a label.
func (t *linkWeights) link(label int32) float64 { return float64(t.sums[label]) }

// oneIf compiles to an instruction, not a branch.
func oneIf(condition bool) int {
	if condition {
		return 1
	}
	return 0
}
