package engine

import (
	"cmp"

	"github.com/starling-graph/starling/algo"
	"github.com/starling-graph/starling/internal/engine/identity"
	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/objective"
)

// An Epoch is what changed since the one before. It is read-only, and the engine keeps no part of it.
type Epoch struct {
	Changes  []message.Assignment // at most one for each vertex
	Measures message.Measures
	// Clusters holds every live cluster whose measures changed, and all at the first epoch.
	Clusters []message.ClusterMeasures
	// UpperBound bounds Q^λ on the graph of epoch BoundEpoch. It is nil until a full run
	// at the present λ has been offered.
	UpperBound *float64
	BoundEpoch int64
	// Levels holds the same for each finer level, finest last, without bounds.
	Levels []Epoch
}

// finish ends the epoch. Each level's changes follow those given for it.
func (e *Engine) finish(departed [][]message.Assignment) Epoch {
	churn := e.levels[0].Churn()
	levels := make([]Epoch, len(e.levels))
	for i, l := range e.levels {
		levels[i] = e.finishLevel(l, departed[i])
	}
	if core := e.levels[0].Totals().Core; core.Volume > 0 {
		e.drift.core += churn / core.Volume
	}
	e.checkWeight()
	for i := range levels {
		levels[i].Measures = e.measures(i)
	}
	epoch := levels[0]
	epoch.Levels = levels[1:]
	if e.bound.value != nil && e.bound.lambda == e.lambda {
		epoch.UpperBound, epoch.BoundEpoch = new(*e.bound.value), e.bound.epoch
	}
	return epoch
}

func (e *Engine) finishLevel(l level, changes []message.Assignment) Epoch {
	moved, changed := l.Finish()
	identity.Reserve(l.ledger, e.nextID)
	l.ledger.Update(l.Clustering, moved, func(v int32, previous, id message.ClusterID) {
		changes = append(changes, message.Assignment{Vertex: e.graph.Name(v), Cluster: id, Previous: previous, Epoch: e.epoch})
	})
	e.nextID = l.ledger.NextID()
	clusters := make([]message.ClusterMeasures, len(changed))
	for i, label := range changed {
		s := l.Sums(label)
		clusters[i] = message.ClusterMeasures{Cluster: l.ledger.ID(label), Edges: l.Edges(label), Inside: s.Inside, Volume: s.Volume, Weight: s.Weight}
	}
	return Epoch{Changes: changes, Clusters: clusters}
}

func (e *Engine) measures(level int) message.Measures {
	o, totals := e.options.search(level, &e.lambda), e.levels[level].Totals()
	t := totals.Whole
	m := message.Measures{
		Vertices: t.Vertices, Edges: e.graph.Edges(), Clusters: t.Clusters, Lambda: o.Lambda,
		Objective: t.Score(objective.Normalized(o.Lambda)), NAssoc: t.NAssoc, NCut: t.NCut, NMod: t.NMod(), Modularity: t.Modularity(),
		ObjectiveName: o.Objective.String(),
		// At the graph's own m, so that it compares with the score of a fresh run.
		Score: totals.Scored.Score(e.options.function(level, e.lambda, e.weight.of(e.levels[0].Totals()))),
	}
	if o.Objective != algo.Normalized {
		m.Resolution = cmp.Or(o.Resolution, 1)
	}
	if o.Objective == algo.Balanced || o.Objective == algo.Modularity {
		m.HeldWeight = e.weight.held
	}
	return m
}
