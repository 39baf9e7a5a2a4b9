package algo

import (
	"context"
	"slices"

	"github.com/starling-graph/starling/internal/objective"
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

	// Score is the value of Options.Objective. Unlike the other measures, it leaves out the edges of
	// hubs, and has TotalWeight for m.
	Score       float64
	TotalWeight float64 // the m that was used; 0 under Normalized and CPM
}

// Measure scores a partition at o.Lambda, under the objective and weights of o. Vertices with the
// same label form a cluster, connected or not; one with a negative label is alone.
//
// It panics on a graph or options that [Cluster] would refuse, and unless cluster has one entry
// for each vertex.
func Measure(g *Graph, cluster []int32, o Options) Measures {
	whole, p, err := newProblems(context.Background(), g, o)
	if err == nil {
		err = p.checkPartition(cluster)
	}
	if err != nil {
		panic("algo.Measure: " + err.Error())
	}
	r := p.result(slices.Clone(cluster), o.Lambda)
	copy(r.Cluster, cluster)
	return whole.extend(p, r).Measures
}

// extend turns a result of part, which is p without its hubs, into one of p.
func (p *problem) extend(part *problem, r *Result) *Result {
	if part == p {
		return r
	}
	whole := p.result(r.Cluster, r.Lambda)
	whole.Score, whole.TotalWeight = r.Score, r.TotalWeight
	return whole
}

// result takes over labels, renumbers them and measures the partition. Once the context has ended
// it returns an empty result.
func (p *problem) result(labels []int32, lambda float64) *Result {
	if p.stopped() {
		return &Result{}
	}
	clusters, within := make([]objective.Sums, p.renumber(labels)), p.weightWithin(labels)
	for _, v := range p.order {
		c := &clusters[labels[v]]
		*c = c.Plus(p.sums(v), within[v]/2)
	}
	t := objective.Total(clusters)
	return &Result{Cluster: labels, Measures: Measures{
		Vertices: t.Vertices, Edges: len(p.Neighbors) / 2, Clusters: t.Clusters,
		Lambda: lambda, Objective: t.Score(objective.Normalized(lambda)),
		NAssoc: t.NAssoc, NCut: t.NCut, NMod: t.NMod(), Modularity: t.Modularity(), Density: t.Density,
		Score: t.Score(p.function(lambda)), TotalWeight: p.options.TotalWeight,
	}}
}
