package algo

import "github.com/starling-graph/starling/internal/objective"

// connect splits each cluster into its connected parts, numbers these from 0 and computes their
// sums afresh. Of p it needs only net, which must be the base, and labels, which may be any numbers.
func (p *partition) connect(pool workers) {
	n := len(p.net.nodes)
	p.parts, p.within = identity(p.parts, n), resized(p.within, n)
	pool.each(n, func(_ int, from, to int32) {
		for v := from; v < to; v++ {
			p.within[v] = p.joinWithin(v)
		}
	})
	p.clusters, p.free = p.clusters[:0], p.free[:0]
	for v, node := range p.net.nodes {
		if parent := p.parts[v]; int(parent) < v {
			p.labels[v] = p.labels[parent]
		} else {
			p.labels[v] = int32(len(p.clusters))
			p.clusters = append(p.clusters, objective.Sums{})
		}
		p.clusters[p.labels[v]] = p.clusters[p.labels[v]].Plus(node, float64(p.within[v]))
	}
}

// joinWithin joins v to the lower neighbours in its cluster, and returns the weight of those edges.
func (p *partition) joinWithin(v int32) float32 {
	weights, own, link := p.net.edgeWeights(v), p.labels[v], 0.0
	for i, u := range p.net.neighbors(v) {
		if u > v { // the lists of the base rise
			break
		}
		if p.labels[u] != own {
			continue
		}
		p.parts.JoinShared(u, v)
		if weights == nil {
			link++
		} else {
			link += float64(weights[i])
		}
	}
	return float32(link)
}
