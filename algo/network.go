package algo

import "math"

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

// network is the graph that the search works on. Each node stands for a set of vertices.
type network struct {
	nodes   []load
	offsets []int
	heads   []int32
	weights []float32 // nil: all 1
}

func (n *network) neighbors(v int32) []int32 { return n.heads[n.offsets[v]:n.offsets[v+1]] }

func (n *network) edgeWeights(v int32) []float32 {
	if n.weights == nil {
		return nil
	}
	return n.weights[n.offsets[v]:n.offsets[v+1]]
}

// typicalEdge estimates the weight of one edge of the base near v. The edges of a coarse node are
// bundles, which grow about as the root of its size.
func (n *network) typicalEdge(v int32, base *network) float64 {
	weights := n.edgeWeights(v)
	if base.weights == nil || len(weights) == 0 {
		return 1
	}
	sum := float32(0)
	for _, w := range weights {
		sum += w
	}
	return float64(sum) / float64(len(weights)) / math.Sqrt(float64(n.nodes[v].size))
}

// nodeCost is the work of visiting a node, apart from its edges, in units of one edge.
const nodeCost = 8

// cost is the work of one visit to every node.
func (n *network) cost() int { return len(n.heads) + nodeCost*len(n.nodes) }

func (n *network) arcWeight(arc int) float64 {
	if n.weights == nil {
		return 1
	}
	return float64(n.weights[arc])
}

// network copies the graph so that node i is vertex order[i] and each list of neighbours rises.
// The copy is the same however the graph was laid out, and so is all that is computed from it.
//
// Its edge weights have single precision. Edge and vertex weights are scaled alike, which keeps
// every quality; results are measured on the graph itself.
func (p *problem) network(order []int32) *network {
	n := &network{
		nodes:   make([]load, len(order)),
		offsets: make([]int, len(order)+1),
		heads:   make([]int32, len(p.Neighbors)),
	}
	scale := p.edgeScale()
	if p.EdgeWeights != nil {
		n.weights = make([]float32, len(p.Neighbors))
	}
	next := make([]int, p.slots())
	for i, v := range order {
		n.nodes[i] = load{weight: p.weight[v] * scale, size: 1}
		next[v] = n.offsets[i]
		n.offsets[i+1] = n.offsets[i] + len(p.neighbors(v))
	}
	for i, v := range order {
		if p.stoppedAt(i) {
			break
		}
		for j, u := range p.neighbors(v) {
			n.heads[next[u]] = int32(i)
			if n.weights != nil {
				n.weights[next[u]] = max(float32(p.edgeWeight(p.Offsets[v]+j)*scale), 0x1p-126)
			}
			next[u]++
		}
	}
	return n
}

// edgeScale is the power of two that takes the highest degree to the top of float32's range, with
// room left for a sum over all vertices.
func (p *problem) edgeScale() float64 {
	if p.EdgeWeights == nil {
		return 1
	}
	highest := 0.0
	for _, degree := range p.degree {
		highest = max(highest, degree)
	}
	_, exponent := math.Frexp(highest)
	return math.Ldexp(1, 90-exponent)
}
