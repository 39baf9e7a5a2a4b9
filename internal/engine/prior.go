package engine

import (
	"context"
	"iter"
	"slices"

	"github.com/starling-graph/starling/algo"
	"github.com/starling-graph/starling/internal/engine/identity"
	"github.com/starling-graph/starling/internal/engine/incremental"
	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/snapshot"
)

// A Prior is what the output topic holds. The zero value is a first start.
type Prior struct {
	// Assignments yields each vertex once. They may name vertices that the graph lacks, lack some
	// that it has, and form clusters that are disconnected or too large.
	Assignments iter.Seq2[string, message.ClusterID]
	// Last holds the measures of the last epoch, or is nil. An automatic λ and m go on from them.
	Last *message.Measures
	// Lambda is that of the last epoch, if HasLambda. An automatic λ goes on from it.
	Lambda    float64
	HasLambda bool
	// SameSettings says that the present settings made the assignments. If not, the first epoch
	// clusters afresh and gives the difference.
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
	Prior
	labels  []int32 // by vertex
	ids     []message.ClusterID
	missing []missingVertex
}

// A missingVertex is a published vertex that the graph lacks.
type missingVertex struct {
	name  string
	label int32
}

func newStart(g *snapshot.Graph, prior Prior) *start {
	s := &start{Prior: prior, labels: slices.Repeat([]int32{incremental.None}, g.Slots())}
	s.Assignments = nil
	if prior.Assignments == nil {
		return s
	}
	labels := map[message.ClusterID]int32{}
	for name, id := range prior.Assignments {
		if id == message.NoCluster {
			continue
		}
		label, ok := labels[id]
		if !ok {
			label = int32(len(s.ids))
			labels[id], s.ids = label, append(s.ids, id)
		}
		if v, ok := g.Lookup(name); ok {
			s.labels[v] = label
		} else {
			s.missing = append(s.missing, missingVertex{name, label})
		}
	}
	return s
}

// departures returns tombstones for the missing vertices that the graph has not gained since New.
func (s *start) departures(g *snapshot.Graph, epoch int64) (departed []message.Assignment) {
	s.labels = append(s.labels, slices.Repeat([]int32{incremental.None}, g.Slots()-len(s.labels))...)
	for _, x := range s.missing {
		if v, ok := g.Lookup(x.name); ok {
			s.labels[v] = x.label
		} else {
			departed = append(departed, message.Assignment{Vertex: x.name, Previous: s.ids[x.label], Epoch: epoch})
		}
	}
	return departed
}

// mismatches counts the vertices that have either edges or a label, but not both.
func (s *start) mismatches(g *snapshot.Graph) (count int) {
	for v, label := range s.labels {
		if (label != incremental.None) != (g.Degree(int32(v)) > 0) {
			count++
		}
	}
	return count
}

// lambda returns the λ to go on with, or nil if it has yet to be chosen.
func (s *start) lambda(o algo.Options) *float64 {
	switch {
	case !o.AutoLambda:
		return &o.Lambda
	case s.Last != nil:
		return &s.Last.Lambda
	case s.HasLambda:
		return &s.Lambda
	default:
		return nil
	}
}

// begin makes the first clustering. It returns tombstones for the vertices that have no slot.
func (e *Engine) begin(ctx context.Context, changedSinceNew bool) (departed []message.Assignment, err error) {
	s := e.start
	e.start = nil
	departed = s.departures(e.graph, e.epoch)
	e.ledger = identity.NewLedger(s.labels, s.ids, s.FirstID)
	lambda, mismatches := s.lambda(e.options.Algo), len(departed)+s.mismatches(e.graph)
	intact := s.SameGraph && !changedSinceNew && mismatches == 0
	paper := e.options.Algo.Algorithm == algo.Paper
	switch {
	case !s.SameSettings || len(s.ids) == 0 || paper && (!intact || lambda == nil):
		err = e.clusterAnew(ctx)
	case lambda == nil || mismatches*largeShare > e.graph.Vertices():
		err = e.recluster(ctx, s.labels, lambda)
	case intact:
		e.replace(s.labels, *lambda)
	default:
		e.replace(s.labels, *lambda)
		e.clustering.ImproveAll()
		e.drift = 1 + mismatches
	}
	return slices.Grow(departed, mismatches-len(departed)), err // each mismatch is a change to come
}
