package algo

import "slices"

// withoutHubs returns the problem less the edges of the vertices above MaxDegree. Degrees are those
// of what is left.
func (p *problem) withoutHubs() *problem {
	limit := p.options.MaxDegree
	hub := func(v int32) bool { return len(p.neighbors(v)) > limit }
	if limit == 0 || !slices.ContainsFunc(p.order, hub) {
		return p
	}
	rest := p.subgraph(func(u, v int32) bool { return !hub(u) && !hub(v) })
	rest.degree = rest.weightWithin(nil)
	if p.options.VertexWeight == DegreeWeight {
		rest.weight = rest.degree
	}
	return rest
}

// within returns the problem less the edges between the clusters of parent. Degrees and m stay, so
// every cluster that is still possible keeps its term.
func (p *problem) within(parent []int32) *problem {
	return p.subgraph(func(u, v int32) bool { return parent[u] == parent[v] && parent[v] >= 0 })
}

func (p *problem) subgraph(keep func(u, v int32) bool) *problem {
	g := &Graph{Offsets: make([]int, len(p.Offsets)), Neighbors: make([]int32, 0, len(p.Neighbors)), Keys: p.Keys}
	if p.EdgeWeights != nil {
		g.EdgeWeights = make([]float64, 0, len(p.Neighbors))
	}
	for v := range int32(p.slots()) {
		for i, u := range p.neighbors(v) {
			if !keep(u, v) {
				continue
			}
			g.Neighbors = append(g.Neighbors, u)
			if p.EdgeWeights != nil {
				g.EdgeWeights = append(g.EdgeWeights, p.EdgeWeights[p.Offsets[v]+i])
			}
		}
		g.Offsets[v+1] = len(g.Neighbors)
	}
	order := slices.DeleteFunc(slices.Clone(p.order), func(v int32) bool { return len(g.neighbors(v)) == 0 })
	return &problem{Graph: g, workers: p.workers, options: p.options, order: order, degree: p.degree, weight: p.weight}
}
