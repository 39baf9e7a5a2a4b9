package algo

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync/atomic"

	"github.com/starling-graph/starling/internal/objective"
)

// problem is a checked graph with checked options, and what every phase needs to know of them.
type problem struct {
	*Graph
	workers
	options Options
	// order lists the vertices that have edges, by key. Whatever depends on an order follows it.
	order  []int32
	degree []float64 // weighted
	weight []float64 // w in the objective

	components  []component // set by findComponents
	componentOf []int32

	// What the solvers share, set by prepare.
	scale   float64 // of the weights in their networks
	node    []int32 // by vertex: its index in the network that was last made of it
	largest *solver // kept from run to run

	// The two starts of a run from scratch, by vertex; set by seed.
	stars       []int32
	communities []uint32
}

// newProblems returns the problem as given, and the one to solve: without hubs, and with m settled.
func newProblems(ctx context.Context, g *Graph, o Options) (whole, p *problem, err error) {
	whole, err = newProblem(ctx, g, o)
	if err != nil {
		return nil, nil, err
	}
	p = whole.withoutHubs()
	switch {
	case !o.Objective.hasTotalWeight():
		p.options.TotalWeight = 0
	case o.TotalWeight == 0:
		p.findComponents()
		p.options.TotalWeight = p.totalWeight()
	}
	return whole, p, nil
}

func newProblem(ctx context.Context, g *Graph, o Options) (*problem, error) {
	if err := cmp.Or(o.check(), g.checkShape()); err != nil {
		return nil, err
	}
	p := &problem{Graph: g, workers: newWorkers(ctx, o.Threads), options: o}
	if err := p.checkAllEdges(); err != nil {
		return nil, err
	}
	p.order = make([]int32, 0, g.slots())
	for v := range int32(g.slots()) {
		if len(g.neighbors(v)) > 0 {
			p.order = append(p.order, v)
		}
	}
	p.sortByKey(p.order, g.key)
	p.degree = p.weightWithin(nil)
	return p, cmp.Or(ctx.Err(), p.weighVertices())
}

func (p *problem) checkAllEdges() error {
	var imbalance atomic.Uint64
	faults := make([]error, p.slots()/span+1)
	p.each(p.slots(), func(_ int, from, to int32) {
		var total, sum uint64
		for v := from; v < to && faults[from/span] == nil; v++ {
			sum, faults[from/span] = p.checkEdges(v)
			total += sum
		}
		imbalance.Add(total)
	})
	if err := cmp.Or(p.ctx.Err(), cmp.Or(faults...)); err != nil {
		return err
	}
	if imbalance.Load() != 0 {
		return errors.New("the graph is not symmetric: list each edge at both of its ends, with the same weight")
	}
	return nil
}

func (p *problem) weighVertices() error {
	if p.options.Contraction != nil {
		return p.weighGroups(p.options.Contraction.Groups)
	}
	if p.options.VertexWeight == DegreeWeight {
		p.weight = p.degree
		return nil
	}
	p.weight = filled(nil, p.slots(), 1.0)
	if p.options.VertexWeight == UnitWeight || p.VertexWeights == nil {
		return nil
	}
	for _, v := range p.order {
		w := p.VertexWeights[v]
		if !isWeight(w) {
			return fmt.Errorf("vertex %d weighs %v: weights must be finite and above 0", v, w)
		}
		p.weight[v] = clampWeight(w)
	}
	return nil
}

// weightWithin gives each vertex the weight of its edges into its own cluster, or of all its
// edges if cluster is nil.
func (p *problem) weightWithin(cluster []int32) []float64 {
	sums := make([]float64, p.slots())
	p.each(p.slots(), func(_ int, from, to int32) {
		var terms []float64
		for v := from; v < to; v++ {
			if p.EdgeWeights == nil {
				sums[v] = float64(countWithin(p.neighbors(v), cluster, v))
				continue
			}
			terms = terms[:0]
			for i, u := range p.neighbors(v) {
				if cluster == nil || cluster[u] == cluster[v] {
					terms = append(terms, p.edgeWeight(p.Offsets[v]+i))
				}
			}
			sums[v] = orderFreeSum(terms)
		}
	})
	return sums
}

func countWithin(neighbors, cluster []int32, v int32) int {
	if cluster == nil {
		return len(neighbors)
	}
	count, own := 0, cluster[v]
	for _, u := range neighbors {
		if cluster[u] == own {
			count++
		}
	}
	return count
}

// renumber rewrites labels as 0, 1, … in the order of each cluster's lowest key, and returns their
// count. A vertex with a negative label is alone, and one without edges gets -1.
func (p *problem) renumber(labels []int32) (count int32) {
	// Both hold a number plus 1, so that 0 is "not seen". The map serves labels from outside only.
	dense, sparse := make([]int32, len(labels)), map[int32]int32{}
	number := func(known int32) int32 {
		if known == 0 {
			count++
			return count
		}
		return known
	}
	for _, v := range p.order {
		switch label := labels[v]; {
		case label < 0:
			labels[v] = number(0) - 1
		case int(label) < len(dense):
			dense[label] = number(dense[label])
			labels[v] = dense[label] - 1
		default:
			sparse[label] = number(sparse[label])
			labels[v] = sparse[label] - 1
		}
	}
	for v := range labels {
		if len(p.neighbors(int32(v))) == 0 {
			labels[v] = -1
		}
	}
	return count
}

// function is the objective at λ.
func (p *problem) function(lambda float64) objective.Function {
	return objective.Named(p.options.Objective.String(), lambda, p.options.Resolution, p.options.TotalWeight)
}

// cost is the work of one visit to every vertex.
func (p *problem) cost() int { return len(p.Neighbors) + nodeCost*len(p.order) }

func (p *problem) checkPartition(cluster []int32) error {
	if len(cluster) != p.slots() {
		return fmt.Errorf("the partition has %d entries for %d vertices", len(cluster), p.slots())
	}
	return nil
}
