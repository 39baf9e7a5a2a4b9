package engine

import (
	"cmp"
	"context"
	"iter"
	"slices"

	"github.com/starling-graph/starling/algo"
	"github.com/starling-graph/starling/internal/engine/identity"
	"github.com/starling-graph/starling/internal/engine/incremental"
	"github.com/starling-graph/starling/internal/message"
)

// A Prior is what the output topic holds. The zero value is a first start.
type Prior struct {
	// Assignments yields each vertex once. They may name vertices that the graph lacks, lack some
	// that it has, and form clusters that are disconnected or too large.
	Assignments iter.Seq2[string, message.ClusterID]
	// Last holds the measures of the last epoch, or is nil. An automatic λ and m go on from them.
	Last *message.Measures
	// SameSettings says that the present settings, Options.Levels aside, made the assignments.
	// If not, the first epoch clusters afresh and gives the difference.
	SameSettings bool
	// SameGraph, with SameSettings, says that the assignments are a finished epoch of this very graph.
	// Then nothing changes until the graph does.
	SameGraph bool
	// FirstID is the lowest id for a new cluster.
	FirstID message.ClusterID
	// Levels holds the same for each finer level, but for FirstID. Some may be missing, or of another epoch.
	Levels []Prior
}

// A start holds a Prior until the first epoch.
type start struct {
	levels []*published
	lambda *float64 // nil if it has yet to be chosen
	weight float64  // the m that was held, or 0
	nextID message.ClusterID
}

// published is one level of a Prior.
type published struct {
	labels  []int32 // by vertex
	ids     []message.ClusterID
	missing []missingVertex

	sameSettings, sameGraph bool
}

// A missingVertex is a published one that the graph lacks.
type missingVertex struct {
	name  string
	label int32
}

func newStart(g Graph, o Options, main Prior) *start {
	s := &start{nextID: max(main.FirstID, 1)}
	priors := make([]Prior, 1+len(o.Levels))
	priors[0] = main
	copy(priors[1:], main.Levels)
	for i, prior := range priors {
		p := read(g, prior)
		p.sameSettings = p.sameSettings && main.SameSettings
		if last := prior.Last; last != nil {
			p.sameSettings = p.sameSettings && (i == 0 || last.Lambda == o.Levels[i-1])
			s.weight = cmp.Or(s.weight, last.HeldWeight)
		}
		for _, id := range p.ids {
			s.nextID = max(s.nextID, id+1)
		}
		s.levels = append(s.levels, p)
	}
	switch {
	case !o.Algo.AutoLambda:
		s.lambda = new(o.Algo.Lambda)
	case main.Last != nil && s.levels[0].sameSettings:
		s.lambda = new(main.Last.Lambda)
	}
	return s
}

func read(g Graph, prior Prior) *published {
	p := &published{labels: slices.Repeat([]int32{incremental.None}, g.Slots()), sameGraph: prior.SameGraph}
	if prior.Assignments == nil {
		return p
	}
	labels := map[message.ClusterID]int32{}
	for name, id := range prior.Assignments {
		if id == message.NoCluster {
			continue
		}
		label, ok := labels[id]
		if !ok {
			label = int32(len(p.ids))
			labels[id], p.ids = label, append(p.ids, id)
		}
		if v, ok := g.Lookup(name); ok {
			p.labels[v] = label
		} else {
			p.missing = append(p.missing, missingVertex{name, label})
		}
	}
	p.sameSettings = prior.SameSettings && len(p.ids) > 0
	return p
}

// departures returns tombstones for the missing vertices that the graph has not gained since New.
func (p *published) departures(g Graph, epoch int64) (departed []message.Assignment) {
	p.labels = append(p.labels, slices.Repeat([]int32{incremental.None}, g.Slots()-len(p.labels))...)
	for _, x := range p.missing {
		if v, ok := g.Lookup(x.name); ok {
			p.labels[v] = x.label
		} else {
			departed = append(departed, message.Assignment{Vertex: x.name, Previous: p.ids[x.label], Epoch: epoch})
		}
	}
	return departed
}

// mismatches counts the vertices that have either edges or a label, but not both.
func (p *published) mismatches(g Graph) (count int) {
	for v, label := range p.labels {
		if (label != incremental.None) != (g.Degree(int32(v)) > 0) {
			count++
		}
	}
	return count
}

// wasHub tells the hubs from the published clusters: of the vertices near the limit, those that are alone.
func (p *published) wasHub() func(v int32) bool {
	sizes := make([]int32, len(p.ids))
	for _, label := range p.labels {
		if label != incremental.None {
			sizes[label]++
		}
	}
	return func(v int32) bool {
		return p.sameSettings && p.labels[v] != incremental.None && sizes[p.labels[v]] == 1
	}
}

// begin makes the first clustering. It returns tombstones for each level's vertices that have no slot.
func (e *Engine) begin(ctx context.Context, changedSinceNew bool) ([][]message.Assignment, error) {
	s := e.start
	e.start = nil
	departed, origins := make([][]message.Assignment, len(s.levels)), make([]origin, len(s.levels))
	unsearched := 0
	for i, p := range s.levels {
		departed[i] = p.departures(e.graph, e.epoch)
		e.levels[i].ledger = identity.NewLedger(p.labels, p.ids, e.nextID)
		mismatches := len(departed[i]) + p.mismatches(e.graph)
		departed[i] = slices.Grow(departed[i], mismatches-len(departed[i])) // each mismatch is a change to come
		switch {
		case !p.sameSettings:
		case s.lambda != nil && p.sameGraph && !changedSinceNew && mismatches == 0:
			origins[i] = origin{p.labels, intact}
		case e.options.Algo.Algorithm == algo.Paper:
		case s.lambda == nil || mismatches*largeShare > e.graph.Vertices():
			origins[i] = origin{p.labels, contested}
		default:
			origins[i] = origin{p.labels, outdated}
			unsearched = max(unsearched, 1+mismatches)
		}
	}
	if err := e.rebuild(ctx, origins, s.lambda, s.levels[0].wasHub()); err != nil {
		return nil, err
	}
	e.drift.changes = unsearched
	if origins[0].state == intact && s.weight > 0 {
		e.weight.held = s.weight
		e.setFunctions()
	}
	return departed, nil
}
