// Package engine turns the changes of a graph into changes of cluster assignments, epoch by epoch.
// The daemon and the replay command both drive it.
//
// It knows nothing of Kafka and has no clock: the caller says when an epoch ends and when a full run
// starts. The same calls on the same events give the same output. An Engine belongs to one goroutine,
// and its graph must not change during a call; only Run.Do may be called elsewhere.
package engine

import (
	"context"
	"math"

	"github.com/starling-graph/starling/algo"
	"github.com/starling-graph/starling/internal/engine/identity"
	"github.com/starling-graph/starling/internal/engine/incremental"
	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/snapshot"
)

// A Graph is a snapshot.Graph, or a snapshot.Loan of one that goes on changing.
type Graph interface {
	incremental.Graph
	Vertices() int
	Edges() int
	Name(v int32) string
	Lookup(name string) (int32, bool)
	TakeChanges() snapshot.Changes
	ForgetChanges()
	FreezeShared() func() *snapshot.Frozen
}

// An Engine keeps one graph clustered.
type Engine struct {
	graph   Graph
	options Options
	start   *start // until the first epoch
	epoch   int64

	levels     []level                // the main one first
	hubs       *incremental.HubFilter // nil without a MaxDegree
	lambda     float64                // of the main level
	weight     totalWeight
	nextID     message.ClusterID
	generation int // counts the rebuilds; a run from before the last one is out of date

	drift   drift
	bound   bound
	running bool // from Recompute until that run has been adopted
	offered *Run // until it has been adopted

	progress progress
}

// A level is one clustering with its ids.
type level struct {
	*incremental.Clustering
	ledger *identity.Ledger
}

// drift is what has changed since the graph was last searched in full.
type drift struct {
	changes int
	core    float64 // share of the edge weight outside tiny components
}

// A bound is the latest upper bound on Q^λ.
type bound struct {
	value   *float64
	epoch   int64
	lambda  float64
	current bool // a run has begun since the graph last changed
}

// progress is what has been done since the last epoch.
type progress struct {
	changes  int
	weight   float64 // net change, since the totals were last counted
	tooMany  bool    // to follow, so they were dropped
	adoption int     // the part of adoptionBudget that is spent
}

// largeShare: a change to one in this many edges is comparable to the graph. Within one epoch it is
// cheaper to cluster afresh than to follow it, and over several it calls for a full run.
const largeShare = 4

// New returns an engine that goes on from what was published. From now on it alone may call
// the graph's TakeChanges. The graph's owner calls Recycle right after an Epoch, and at no other time.
func New(g Graph, o Options, prior Prior) *Engine {
	g.TakeChanges()
	s := newStart(g, o, prior)
	return &Engine{graph: g, options: o, start: s, levels: make([]level, len(s.levels)), nextID: s.nextID}
}

// Prepare follows the changes so far, so that the next Epoch has less to do.
// A vertex that moves and returns before then is not reported.
func (e *Engine) Prepare() {
	p := &e.progress
	if e.start != nil || p.tooMany || e.options.Algo.Algorithm == algo.Paper || e.wasEmpty() {
		return
	}
	changes := e.graph.TakeChanges()
	p.changes += e.size(changes)
	p.tooMany = e.isLarge(p.changes)
	if p.tooMany {
		e.graph.ForgetChanges()
		return
	}
	e.apply(changes)
	e.improve(0)
	if e.offered != nil && p.adoption < adoptionBudget {
		p.adoption += adoptionBudget / 8
		e.adopt(adoptionBudget / 8)
	}
}

// Epoch brings the clustering up to date with the graph, and returns the difference.
// After an error the Engine must be dropped.
func (e *Engine) Epoch(ctx context.Context, number int64) (Epoch, error) {
	if err := ctx.Err(); err != nil {
		return Epoch{}, err
	}
	e.epoch = number
	changes := e.graph.TakeChanges()
	departed := make([][]message.Assignment, len(e.levels))
	var err error
	if e.start != nil {
		departed, err = e.begin(ctx, e.size(changes) > 0)
	} else {
		err = e.follow(ctx, changes)
	}
	if err != nil {
		return Epoch{}, err
	}
	e.adopt(adoptionBudget - e.progress.adoption)
	e.progress = progress{}
	return e.finish(departed), nil
}

// size counts changes; those too many to list count as the whole graph.
func (e *Engine) size(changes snapshot.Changes) int {
	if changes.Wholesale {
		return e.graph.Edges() + 1
	}
	if e.options.Algo.VertexWeight == algo.GivenWeight {
		return len(changes.Edges) + len(changes.Reweighted)
	}
	return len(changes.Edges)
}

func (e *Engine) isLarge(changes int) bool { return changes*largeShare > e.graph.Edges() }

func (e *Engine) wasEmpty() bool { return e.levels[0].Totals().Whole.Vertices == 0 }

func (e *Engine) follow(ctx context.Context, changes snapshot.Changes) error {
	size := e.progress.changes + e.size(changes)
	if size == 0 {
		return nil
	}
	e.drift.changes += size
	e.bound.current = false
	paper := e.options.Algo.Algorithm == algo.Paper
	switch {
	case e.wasEmpty() || paper && e.isLarge(size):
		return e.rebuild(ctx, make([]origin, len(e.levels)), nil, e.isHub)
	case e.isLarge(size):
		origins := make([]origin, len(e.levels))
		for i, l := range e.levels {
			origins[i] = origin{l.Labels(), contested}
		}
		return e.rebuild(ctx, origins, new(e.lambda), e.isHub)
	case paper:
		e.apply(changes)
		fresh, err := algo.Cluster(ctx, withoutHubs(freeze(e.graph), e.hubs), e.options.search(0, nil))
		if err != nil {
			return err
		}
		e.levels[0].Replace(fresh.Cluster)
	default:
		e.apply(changes)
		e.improve(0)
	}
	return nil
}

func (e *Engine) isHub(v int32) bool { return e.hubs.IsHub(v) }

// apply brings the sums of every level up to date, and m if the changes would be misjudged without.
func (e *Engine) apply(whole snapshot.Changes) {
	changes := incremental.Changes{Edges: whole.Edges, Reweighted: whole.Reweighted}
	if e.hubs != nil {
		changes = e.hubs.Update(whole)
	}
	for _, l := range e.levels {
		l.Apply(changes)
	}
	for _, edge := range changes.Edges {
		e.progress.weight += edge.New - edge.Old
	}
	if !(math.Abs(e.progress.weight) <= e.weight.held*maxWeightError) {
		e.progress.weight = 0
		e.levels[0].Recount()
		e.checkWeight()
	}
}

// improve re-optimises the levels from the given one down, each within the one above.
func (e *Engine) improve(from int) {
	for i := from; i < len(e.levels); i++ {
		if i > 0 {
			e.levels[i].Nest(e.levels[i-1].Clustering)
		}
		e.levels[i].Improve()
	}
}

// NextID returns the id that the next new cluster will get, at any level.
func (e *Engine) NextID() message.ClusterID { return e.nextID }

// Pending reports whether an epoch is due even if the graph does not change:
// the first one, one that has been prepared, or one that adopts an offered run.
func (e *Engine) Pending() bool {
	return e.start != nil || e.progress != progress{} || e.offered != nil
}

// Stale reports whether a full run has something to do.
func (e *Engine) Stale() bool { return !e.Pending() && !e.bound.current }

// Drifted reports whether so much has changed that a full run should start now. A crowd of tiny
// components does not put that off, until it is so large that the run would be spent on the crowd.
func (e *Engine) Drifted() bool {
	const coreShare, maxCrowd = 1.0 / 3, 16
	return e.Stale() && (e.isLarge(e.drift.changes) || e.drift.core > coreShare && e.isLarge(e.drift.changes*maxCrowd))
}
