package distributed

import (
	"context"
	"slices"

	"github.com/starling-graph/starling/algo"
	"github.com/starling-graph/starling/internal/distributed/dataflow"
	"github.com/starling-graph/starling/internal/objective"
	"github.com/starling-graph/starling/internal/unionfind"
)

// A network is a piece or a contraction of the graph that one process holds.
type network struct {
	keys  []uint64
	sums  []sums
	links []link // each pair once
	// payers counts, by node, the vertices that owe a toll if they move.
	payers []int64
}

// components numbers the connected pieces that the links make for which together holds.
func (n *network) components(together func(a, b int32) bool) (pieces []int32, count int) {
	f := unionfind.New(len(n.sums))
	for _, l := range n.links {
		if together(l.A, l.B) {
			f.Join(l.A, l.B)
		}
	}
	return f.Numbered()
}

// connected cuts each cluster into its connected pieces.
func (n *network) connected(labels []int32) (pieces []int32, count int) {
	return n.components(func(a, b int32) bool { return labels[a] == labels[b] })
}

// contract returns the network of the sets.
func (n *network) contract(sets []int32, count int) *network {
	c := &network{keys: make([]uint64, count), sums: make([]sums, count), payers: make([]int64, count)}
	for v, set := range sets {
		c.keys[set] = n.keys[v]
		c.sums[set].add(n.sums[v])
		c.payers[set] += n.payers[v]
	}
	for _, l := range n.links {
		a, b := sets[l.A], sets[l.B]
		if a == b {
			c.sums[a].Inside += l.Weight
		} else {
			c.links = append(c.links, link{min(a, b), max(a, b), l.Weight})
		}
	}
	sorted := sortLinks(c.links, count)
	c.links = sorted[:0]
	for _, l := range sorted {
		last := len(c.links) - 1
		if last >= 0 && c.links[last].A == l.A && c.links[last].B == l.B {
			c.links[last].Weight += l.Weight
		} else {
			c.links = append(c.links, l)
		}
	}
	return c
}

func (n *network) graph() *algo.Graph {
	g := &algo.Graph{Keys: n.keys, Offsets: make([]int, len(n.sums)+1), Neighbors: make([]int32, 2*len(n.links))}
	if slices.ContainsFunc(n.links, func(l link) bool { return l.Weight != 1 }) {
		g.EdgeWeights = make([]float64, len(g.Neighbors))
	}
	for _, l := range n.links {
		g.Offsets[l.A+1]++
		g.Offsets[l.B+1]++
	}
	accumulate(g.Offsets)
	next := slices.Clone(g.Offsets)
	for _, l := range n.links {
		g.Neighbors[next[l.A]], g.Neighbors[next[l.B]] = l.B, l.A
		if g.EdgeWeights != nil {
			g.EdgeWeights[next[l.A]], g.EdgeWeights[next[l.B]] = l.Weight, l.Weight
		}
		next[l.A]++
		next[l.B]++
	}
	return g
}

// options relate the network's graph to the whole.
func (n *network) options(g *goal, arrays *algo.Graph) algo.Options {
	o := g.Options
	o.Contraction = &algo.Contraction{Groups: make([]algo.Group, len(n.sums)), Evenness: g.Evenness}
	for v, s := range n.sums {
		// Sums that come from differences can fall short of the edges that they include.
		listed := float64(arrays.Offsets[v+1] - arrays.Offsets[v])
		if arrays.EdgeWeights != nil {
			listed = 0
			for _, weight := range arrays.EdgeWeights[arrays.Offsets[v]:arrays.Offsets[v+1]] {
				listed += weight
			}
		}
		inside := max(s.Inside, 0)
		o.Contraction.Groups[v] = algo.Group{Inside: inside, Volume: max(s.Volume, listed+2*inside), Size: int32(max(s.Size, 1))}
	}
	return o
}

// cluster runs the optimiser from scratch. It returns connected clusters, and the λ that it used.
func (n *network) cluster(ctx context.Context, g *goal) ([]int32, float64) {
	arrays := n.graph()
	r, err := algo.Cluster(ctx, arrays, n.options(g, arrays))
	dataflow.Check(err)
	labels, _ := n.connected(r.Cluster)
	return labels, r.Lambda
}

// refine runs the optimiser from a partition, and keeps the changes that are worth their tolls.
func (n *network) refine(ctx context.Context, g *goal, start []int32) []int32 {
	arrays := n.graph()
	r, err := algo.Refine(ctx, arrays, start, n.options(g, arrays))
	dataflow.Check(err)
	labels, _ := n.connected(r.Cluster)
	if g.Toll > 0 {
		return n.chargeTolls(g, start, labels)
	}
	return labels
}

// sumsOf adds up each cluster. Labels are below the number of nodes.
func (n *network) sumsOf(g *goal, labels []int32) []objective.Sums {
	clusters := make([]objective.Sums, len(n.sums))
	for v, label := range labels {
		clusters[label] = clusters[label].Plus(g.sums(n.sums[v]), 0)
	}
	for _, l := range n.links {
		if labels[l.A] == labels[l.B] {
			clusters[labels[l.A]].Inside += l.Weight
		}
	}
	return clusters
}

func (n *network) score(g *goal, labels []int32) float64 {
	return objective.Total(n.sumsOf(g, labels)).Score(g.function())
}
