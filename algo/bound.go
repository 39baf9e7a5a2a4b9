package algo

import (
	"cmp"
	"slices"
)

// upperBound sums, over the vertices, the most that each can contribute to any cluster.
func (p *problem) upperBound(lambda float64) float64 {
	type offer struct{ value, weight float64 }
	shares := make([]float64, p.slots())
	p.each(p.slots(), func(_ int, from, to int32) {
		var offers []offer
		for v := from; v < to; v++ {
			offers = offers[:0]
			for i, u := range p.neighbors(v) {
				offers = append(offers, offer{p.edgeWeight(p.Offsets[v] + i), p.weight[u]})
			}
			slices.SortFunc(offers, func(a, b offer) int {
				return cmp.Or(cmp.Compare(b.value/b.weight, a.value/a.weight), cmp.Compare(a.weight, b.weight))
			})
			value, weight := lambda*p.weight[v], p.weight[v]
			for _, o := range offers {
				value, weight = value+o.value, weight+o.weight
				shares[v] = max(shares[v], value/weight, lambda)
			}
		}
	})
	return orderFreeSum(shares)
}
