package algo

import (
	"context"
	"slices"
)

// Measures describe one partition of one graph. Below, a(C) is the weight of the edges inside C,
// vol(C) the sum of its weighted degrees, and m the weight of all edges. Without edges all are 0.
type Measures struct {
	Vertices, Edges, Clusters int

	Lambda     float64
	Objective  float64 // Q^λ = Σ (λ + 2·a(C)/w(C))
	NAssoc     float64 // normalized association, Σ 2·a(C)/vol(C)
	NCut       float64 // normalized cut, Clusters − NAssoc
	NMod       float64 // normalized modularity, (NAssoc − 1)/2m
	Modularity float64 // Newman's, Σ (a(C)/m − (vol(C)/2m)²)
	Density    float64 // Σ a(C)/|C|
}

// Measure scores a partition at o.Lambda, with the weights of o.VertexWeight. Vertices with the
// same label form a cluster, connected or not; one with a negative label is alone.
//
// It panics on a graph or options that [Cluster] would refuse, and unless cluster has one entry
// for each vertex.
func Measure(g *Graph, cluster []int32, o Options) Measures {
	p, err := newProblem(context.Background(), g, o)
	if err == nil {
		err = p.checkPartition(cluster)
	}
	if err != nil {
		panic("algo.Measure: " + err.Error())
	}
	return p.result(slices.Clone(cluster), o.Lambda).Measures
}

// result takes over labels, renumbers them and measures the partition. Once the context has ended
// it returns an empty result.
func (p *problem) result(labels []int32, lambda float64) *Result {
	if p.stopped() {
		return &Result{}
	}
	type totals struct{ inner, volume, weight, size float64 }
	clusters := make([]totals, p.renumber(labels))
	inner, volume := p.weightWithin(labels), 0.0
	for _, v := range p.order {
		c := &clusters[labels[v]]
		c.inner += inner[v]
		c.volume += p.degree[v]
		c.weight += p.weight[v]
		c.size++
		volume += p.degree[v]
	}
	m := Measures{Vertices: len(p.order), Edges: len(p.Neighbors) / 2, Clusters: len(clusters), Lambda: lambda}
	for _, c := range clusters {
		share := c.volume / volume
		m.Objective += c.inner / c.weight
		m.NAssoc += c.inner / c.volume
		m.NCut += max(c.volume-c.inner, 0) / c.volume
		m.Modularity += c.inner/volume - share*share
		m.Density += c.inner / 2 / c.size
	}
	if len(clusters) > 0 {
		m.Objective += lambda * float64(len(clusters))
		m.NMod = (m.NAssoc - 1) / volume
	}
	return &Result{Cluster: labels, Measures: m}
}
