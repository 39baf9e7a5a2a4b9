package engine

import (
	"context"
	"slices"

	"github.com/starling-graph/starling/internal/engine/identity"
	"github.com/starling-graph/starling/internal/engine/incremental"
	"github.com/starling-graph/starling/internal/message"
)

// Renumber follows the graph's Renumber, which returned the new slot of each old one, and lets go of
// the memory of all vertices and clusters that have left. No vertex moves and no id changes.
// The graph must be that of the last Epoch. After an error the Engine must be dropped.
func (e *Engine) Renumber(ctx context.Context, slots []int32) error {
	oldSlots := make([]int32, e.graph.Slots())
	for old, v := range slots {
		if v != incremental.None {
			oldSlots[v] = int32(old)
		}
	}
	origins := make([]origin, len(e.levels))
	for i, l := range e.levels {
		labels, ids := l.dense(oldSlots)
		origins[i], e.levels[i].ledger = origin{labels, intact}, identity.NewLedger(labels, ids, e.nextID)
	}
	hubs, drift, held := e.hubs, e.drift, e.weight.held
	if err := e.rebuild(ctx, origins, new(e.lambda), func(v int32) bool { return hubs.IsHub(oldSlots[v]) }); err != nil {
		return err
	}
	for _, l := range e.levels {
		l.Finish() // it has nothing new to report
	}
	e.drift, e.weight.held = drift, held
	e.setFunctions()
	if e.running { // its plans name the old slots, so it has to be made again
		e.drift.changes, e.bound.current = max(drift.changes, e.graph.Edges()), false
	}
	return nil
}

// dense returns the label of each of some slots, and the id of each label. The labels have no gaps.
func (l level) dense(slots []int32) (labels []int32, ids []message.ClusterID) {
	labels = slices.Repeat([]int32{incremental.None}, len(slots))
	old, renamed := l.Labels(), map[int32]int32{}
	for v, slot := range slots {
		if int(slot) >= len(old) || old[slot] == incremental.None {
			continue
		}
		label, known := renamed[old[slot]]
		if !known {
			label = int32(len(ids))
			renamed[old[slot]], ids = label, append(ids, l.ledger.ID(old[slot]))
		}
		labels[v] = label
	}
	return labels, ids
}
