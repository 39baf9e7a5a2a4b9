package objective

// A Component is the size of a connected component.
type Component struct {
	Vertices int
	Weight   float64 // of its edges
}

// Tiny reports whether a component of so many vertices is too small, beside the largest one, to
// have a say in λ or m. The largest is never tiny.
func Tiny(vertices, largest int) bool { return int64(vertices)*int64(vertices) <= int64(largest) }

// crowdShare is the weight, as a share of the rest, above which tiny components are a crowd.
const crowdShare = 0.1

// TotalWeight is the m of a graph with these components: the weight of all edges, less that of the
// tiny components if they are a crowd. Modularity merges more as m grows, so unrelated pairs would
// otherwise set the resolution for everything else.
func TotalWeight(components []Component) float64 {
	largest := 0
	for _, c := range components {
		largest = max(largest, c.Vertices)
	}
	var tiny, rest, heaviest float64
	for _, c := range components {
		heaviest = max(heaviest, c.Weight)
		if Tiny(c.Vertices, largest) {
			tiny += c.Weight
		} else {
			rest += c.Weight
		}
	}
	if tiny <= crowdShare*rest {
		return rest + tiny
	}
	// Modularity would tear apart even a pair that far outweighs m.
	return max(rest, heaviest)
}
