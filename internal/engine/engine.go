// Package engine turns the changes of a graph into changes of cluster assignments, epoch by epoch.
// The daemon and the replay command both drive it.
//
// It knows nothing of Kafka and has no clock: the caller says when an epoch ends and when a full run
// starts. The same calls on the same events give the same output. An Engine belongs to the goroutine
// that applies events to its graph; only Run.Do may be called elsewhere.
package engine

import (
	"context"
	"slices"

	"github.com/starling-graph/starling/algo"
	"github.com/starling-graph/starling/internal/engine/identity"
	"github.com/starling-graph/starling/internal/engine/incremental"
	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/objective"
	"github.com/starling-graph/starling/snapshot"
)

// Options say what to optimise, and how readily.
type Options struct {
	Algo algo.Options
	// Levels holds the λ of each finer level, finest last.
	Levels []float64
	// Stability scales what a change of assignment must gain. 1 is the usual price; 0 takes every gain.
	Stability float64
}

// An Epoch is what changed since the one before. It is read-only, and the engine keeps no part of it.
type Epoch struct {
	Changes  []message.Assignment // at most one for each vertex
	Measures message.Measures
	// Clusters holds every live cluster whose measures changed, and all at the first epoch.
	Clusters []message.ClusterMeasures
	// UpperBound bounds the objective on the graph of epoch BoundEpoch. It is nil until a full run
	// at the present λ has been offered.
	UpperBound *float64
	BoundEpoch int64
	// Levels holds the same for each finer level, finest last, without bounds.
	Levels []Epoch
}

// An Engine keeps one graph clustered.
type Engine struct {
	graph      *snapshot.Graph
	options    Options
	start      *start                  // until the first epoch
	clustering *incremental.Clustering // from then on
	ledger     *identity.Ledger
	epoch      int64
	generation int // counts the clusterings; a run from an earlier one is out of date

	drift       int  // changes since the graph was last searched in full
	boundStale  bool // the bound is missing, or is that of an earlier graph
	bound       *float64
	boundEpoch  int64
	boundLambda float64
	offered     *Run // until it has been adopted

	prepared preparation
}

// A preparation is what Prepare has done since the last epoch.
type preparation struct {
	changes  int
	tooMany  bool // to follow, so they were dropped
	adoption int  // the part of adoptionBudget that is spent
}

// largeShare: a change to one in this many edges is comparable to the graph. Within one epoch it is
// cheaper to cluster afresh than to follow it, and over several it calls for a full run.
const largeShare = 4

// New returns an engine that goes on from what was published. From now on it alone may call
// the graph's TakeChanges. The graph's owner calls Recycle right after an Epoch, and at no other time.
func New(g *snapshot.Graph, o Options, prior Prior) *Engine {
	g.TakeChanges()
	return &Engine{graph: g, options: o, start: newStart(g, prior), boundStale: true}
}

// Prepare follows the changes so far, so that the next Epoch has less to do.
// A vertex that moves and returns before then is not reported.
func (e *Engine) Prepare() {
	p := &e.prepared
	if e.start != nil || p.tooMany || e.options.Algo.Algorithm == algo.Paper || e.clustering.Totals().Vertices == 0 {
		return
	}
	changes := e.graph.TakeChanges()
	p.changes += e.size(changes)
	p.tooMany = e.isLarge(p.changes)
	if p.tooMany {
		e.graph.ForgetChanges()
		return
	}
	e.clustering.Apply(changes)
	e.clustering.Improve()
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
	var departed []message.Assignment
	var err error
	if e.start != nil {
		departed, err = e.begin(ctx, e.size(changes) > 0)
	} else {
		err = e.follow(ctx, changes)
	}
	if err != nil {
		return Epoch{}, err
	}
	e.adopt(adoptionBudget - e.prepared.adoption)
	e.prepared = preparation{}
	return e.report(departed), nil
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

func (e *Engine) follow(ctx context.Context, changes snapshot.Changes) error {
	size := e.prepared.changes + e.size(changes)
	if size == 0 {
		return nil
	}
	e.drift += size
	e.boundStale = true
	paper := e.options.Algo.Algorithm == algo.Paper
	switch {
	case paper && e.isLarge(size):
		return e.clusterAnew(ctx)
	case paper:
		fresh, err := algo.Cluster(ctx, freeze(e.graph), e.options.Algo)
		if err != nil {
			return err
		}
		e.clustering.Apply(changes)
		e.clustering.Replace(fresh.Cluster)
	case e.clustering.Totals().Vertices == 0:
		return e.clusterAnew(ctx)
	case e.isLarge(size):
		return e.recluster(ctx, e.clustering.Labels(), new(e.clustering.Function.Lambda))
	default:
		e.clustering.Apply(changes)
		e.clustering.Improve()
	}
	return nil
}

// clusterAnew takes the result of a full run as it is.
func (e *Engine) clusterAnew(ctx context.Context) error {
	fresh, err := algo.Cluster(ctx, freeze(e.graph), e.options.Algo)
	if err != nil {
		return err
	}
	e.replace(fresh.Cluster, fresh.Lambda)
	e.drift = 0
	return nil
}

// recluster makes a full run within the epoch, and keeps of the given labels what is not clearly worse.
func (e *Engine) recluster(ctx context.Context, labels []int32, lambda *float64) error {
	labels, e.clustering = slices.Clone(labels), nil // the search needs the memory
	fresh, err := search(ctx, freeze(e.graph), e.options.Algo, lambda)
	if err != nil {
		return err
	}
	incremental.Dissolve(e.graph, labels, fresh.Cluster)
	e.replace(incremental.Fill(labels, fresh.Cluster), fresh.Lambda)
	e.drift = 0
	_, err = fresh.offerTo(ctx, e.clustering)
	return err
}

// replace starts a new generation of the clustering.
func (e *Engine) replace(labels []int32, lambda float64) {
	if e.boundLambda != lambda {
		e.bound, e.boundEpoch = nil, 0
	}
	e.clustering = incremental.New(e.graph, labels, e.options.incremental(lambda))
	e.generation++
}

func (o Options) incremental(lambda float64) incremental.Options {
	return incremental.Options{Function: objective.Normalized(lambda), VertexWeight: o.Algo.VertexWeight, MaxClusterSize: o.Algo.MaxClusterSize, Stability: o.Stability}
}

// report ends the epoch, and appends its changes to those given.
func (e *Engine) report(changes []message.Assignment) Epoch {
	moved, changed := e.clustering.Finish()
	e.ledger.Update(e.clustering, moved, func(v int32, previous, id message.ClusterID) {
		changes = append(changes, message.Assignment{Vertex: e.graph.Name(v), Cluster: id, Previous: previous, Epoch: e.epoch})
	})
	clusters := make([]message.ClusterMeasures, len(changed))
	for i, label := range changed {
		s := e.clustering.Sums(label)
		clusters[i] = message.ClusterMeasures{Cluster: e.ledger.ID(label), Edges: e.clustering.Edges(label), Inside: s.Inside, Volume: s.Volume, Weight: s.Weight}
	}
	t, f := e.clustering.Totals(), e.clustering.Function
	return Epoch{
		Changes: changes,
		Measures: message.Measures{
			Vertices: t.Vertices, Edges: e.graph.Edges(), Clusters: t.Clusters, Lambda: f.Lambda,
			Objective: t.Score(f), NAssoc: t.NAssoc, NCut: t.NCut, NMod: t.NMod(), Modularity: t.Modularity(),
			ObjectiveName: "normalized", Score: t.Score(f),
		},
		Clusters:   clusters,
		UpperBound: e.bound,
		BoundEpoch: e.boundEpoch,
	}
}

// NextID returns the id that the next new cluster will get.
func (e *Engine) NextID() message.ClusterID {
	if e.start != nil {
		return identity.NewLedger(nil, e.start.ids, e.start.FirstID).NextID()
	}
	return e.ledger.NextID()
}

// Pending reports whether an epoch is due even if the graph does not change:
// the first one, one that has been prepared, or one that adopts an offered run.
func (e *Engine) Pending() bool {
	return e.start != nil || e.prepared != preparation{} || e.offered != nil
}

// Stale reports whether a full run has something to do.
func (e *Engine) Stale() bool { return !e.Pending() && e.boundStale }

// Drifted reports whether so much has changed that a full run should start now.
func (e *Engine) Drifted() bool { return e.Stale() && e.isLarge(e.drift) }
