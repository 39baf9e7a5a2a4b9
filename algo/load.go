package algo

// load is what the objective needs to know of a set of vertices.
type load struct {
	inner  float64 // twice the weight of the edges inside
	weight float64
	size   int32 // in vertices of the graph
}

// quality is the set's term in Q⁰.
func (l load) quality() float64 { return l.inner / l.weight }

// plus is the union with a disjoint set, to which edges of weight link lead.
func (l load) plus(other load, link float64) load {
	return load{l.inner + other.inner + 2*link, l.weight + other.weight, l.size + other.size}
}

// minus undoes plus.
func (l load) minus(other load, link float64) load {
	return load{l.inner - other.inner - 2*link, l.weight - other.weight, l.size - other.size}
}

// joinGain is the rise in quality when a disjoint set joins, to which edges of weight link lead. It
// is written over one denominator, which saves a division and the cancellation of two near ratios.
func (l *load) joinGain(other *load, link float64) float64 {
	return ((other.inner+2*link)*l.weight - l.inner*other.weight) / (l.weight * (l.weight + other.weight))
}
