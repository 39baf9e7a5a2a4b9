package algo

import (
	"math"
	"slices"

	"github.com/starling-graph/starling/internal/objective"
)

// network is the graph that the search works on. Each node stands for a set of vertices.
type network struct {
	nodes   []objective.Sums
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

// unfinished counts the nodes that have edges. The others are whole components, which must have no
// say in when the search stops.
func (n *network) unfinished() (count int) {
	for v := range n.nodes {
		count += oneIf(n.offsets[v] < n.offsets[v+1])
	}
	return count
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
	return float64(sum) / float64(len(weights)) / math.Sqrt(float64(n.nodes[v].Size))
}

// nodeCost is the work of visiting a node, apart from its edges, in units of one edge.
const nodeCost = 8

// cost is the work of one visit to every node.
func (n *network) cost() int { return len(n.heads) + nodeCost*len(n.nodes) }

func (n *network) costOf(v int32) int { return n.offsets[v+1] - n.offsets[v] + nodeCost }

// network copies whole components so that node i is vertex order[i] and each list of neighbours
// rises. The copy is the same however the graph was laid out, and so is all that is computed from it.
//
// Its edge weights have single precision. Edge and vertex weights are scaled alike, which keeps
// every association; results are measured on the graph itself.
func (p *problem) network(pool workers, order []int32) *network {
	n := &network{nodes: make([]objective.Sums, len(order)), offsets: make([]int, len(order)+1)}
	pool.each(len(order), func(_ int, from, to int32) {
		for i := from; i < to; i++ {
			v := order[i]
			p.node[v], n.offsets[i+1], n.nodes[i] = i, len(p.neighbors(v)), p.scaledSums(v)
		}
	})
	for i := range order {
		n.offsets[i+1] += n.offsets[i]
	}
	n.heads = make([]int32, n.offsets[len(order)])
	if p.EdgeWeights != nil {
		n.weights = make([]float32, len(n.heads))
	}
	pool.each(len(order), func(_ int, from, to int32) {
		var arcs []uint64 // the head above the bits of the weight
		for _, v := range order[from:to] {
			arcs = arcs[:0]
			for j, u := range p.neighbors(v) {
				weight := max(float32(p.edgeWeight(p.Offsets[v]+j)*p.scale), lightestArc)
				arcs = append(arcs, uint64(p.node[u])<<32|uint64(math.Float32bits(weight)))
			}
			n.setArcs(p.node[v], arcs)
		}
	})
	return n
}

func (p *problem) scaledSums(v int32) objective.Sums {
	s := p.sums(v)
	s.Inside, s.Weight = s.Inside*p.scale, s.Weight*p.scale
	s.Volume = max(s.Volume*p.scale, float64(len(p.neighbors(v)))*lightestArc)
	if p.options.VertexWeight == DegreeWeight {
		s.Weight = s.Volume
	}
	return s
}

// lightestArc is the least normal float32.
const lightestArc = 0x1p-126

func (n *network) setArcs(v int32, arcs []uint64) {
	slices.Sort(arcs)
	for j, arc := range arcs {
		n.heads[n.offsets[v]+j] = int32(arc >> 32)
		if n.weights != nil {
			n.weights[n.offsets[v]+j] = math.Float32frombits(uint32(arc))
		}
	}
}

// edgeScale is the power of two that takes the highest degree to the top of float32's range, with
// room left for a sum over all vertices.
func (p *problem) edgeScale() float64 {
	if len(p.EdgeWeights) == 0 {
		return 1
	}
	_, exponent := math.Frexp(slices.Max(p.degree))
	return math.Ldexp(1, 90-exponent)
}
