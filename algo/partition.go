package algo

import (
	"math"

	"github.com/starling-graph/starling/internal/objective"
	"github.com/starling-graph/starling/internal/unionfind"
)

// partition assigns the nodes of a network to clusters, and keeps each cluster's sums current.
type partition struct {
	net      *network
	labels   []int32          // by node
	clusters []objective.Sums // by label; size 0 marks a label that is free
	free     []int32

	// Buffers of connect.
	parts  unionfind.Forest
	within []float32
}

// rules say what a move is worth, and which moves are allowed.
type rules struct {
	objective.Function
	limit                     int32 // on a cluster's size
	noNewClusters, noEmptying bool
	onlyMerges                bool    // a node moves only if it is a whole cluster
	onlyGains                 bool    // a move that cannot gain may be overlooked
	poor                      float64 // under onlyGains, so may one into a cluster of lower association
}

// move takes a node out of its cluster and into another.
type move struct {
	node, to       int32
	leaves, enters float64 // the weight of the node's edges into the old and the new cluster
	gain           float64
}

// newCluster as the target of a move opens a new cluster.
const newCluster = -1

// bestMove finds the allowed move of v with the highest gain, given the weights of v's links. If
// there is none, the gain is -Inf.
func (p *partition) bestMove(v int32, t *linkWeights, r *rules) move {
	node, from := &p.net.nodes[v], p.labels[v]
	m := move{node: v, to: from, leaves: t.link(from), gain: math.Inf(-1)}
	alone := p.clusters[from].Size == node.Size
	if alone && r.noEmptying || !alone && r.onlyMerges {
		return m
	}
	stay, to, gain := p.stayGain(m, r), from, math.Inf(-1)
	if !alone && !r.noNewClusters {
		to, gain = newCluster, r.Term(*node)
	}
	least := float32(0)
	if r.onlyGains {
		least = float32(r.leastLink(node, stay))
	}
	clusters, sums, room := p.clusters, t.sums, r.limit-node.Size
	for _, label := range t.labels {
		if sums[label] < least || label == from {
			continue
		}
		c := &clusters[label]
		if g := r.JoinGain(c, node, float64(sums[label])); g > gain && c.Size <= room {
			to, gain = label, g
		}
	}
	m.to, m.gain = to, gain-stay
	if to != newCluster {
		m.enters = t.link(to)
	}
	return m
}

// leastLink is a weight below which edges cannot make a node worth more than stay to any cluster whose
// association reaches r.poor. It spares the search a look at most of the clusters around a node.
func (r *rules) leastLink(node *objective.Sums, stay float64) float64 {
	if stay <= 0 {
		return 0
	}
	withAssociation := (stay + r.Association*r.poor) / (r.Inside + 2*r.Association/node.Weight)
	return min(withAssociation, stay/r.Inside) - node.Inside
}

// stayGain is what a node adds to the objective where it is.
func (p *partition) stayGain(m move, r *rules) float64 {
	node, home := &p.net.nodes[m.node], &p.clusters[p.labels[m.node]]
	if home.Size == node.Size {
		return r.Lambda + r.Quality(*node)
	}
	rest := home.Minus(*node, m.leaves)
	return r.JoinGain(&rest, node, m.leaves)
}

// moveTo is the move of v to the given cluster. If the rules forbid it, or no edge leads there, the gain
// is -Inf.
func (p *partition) moveTo(v, to int32, r *rules) move {
	node, from := &p.net.nodes[v], p.labels[v]
	m := move{node: v, to: to, gain: math.Inf(-1)}
	alone := p.clusters[from].Size == node.Size
	if alone && (r.noEmptying || to == newCluster) || !alone && r.onlyMerges {
		return m
	}
	m.leaves, m.enters = p.linksTo(v, from, to)
	switch {
	case to == newCluster:
		m.gain = r.Term(*node) - p.stayGain(m, r)
	case m.enters > 0 && p.clusters[to].Size <= r.limit-node.Size:
		m.gain = r.JoinGain(&p.clusters[to], node, m.enters) - p.stayGain(m, r)
	}
	return m
}

// linksTo returns the weights of v's edges into two clusters.
func (p *partition) linksTo(v, a, b int32) (toA, toB float64) {
	neighbors, weights := p.net.neighbors(v), p.net.edgeWeights(v)
	if weights == nil {
		countA, countB := 0, 0
		for _, u := range neighbors {
			countA += oneIf(p.labels[u] == a)
			countB += oneIf(p.labels[u] == b)
		}
		return float64(countA), float64(countB)
	}
	for i, u := range neighbors {
		toA += float64(weights[i]) * float64(oneIf(p.labels[u] == a))
		toB += float64(weights[i]) * float64(oneIf(p.labels[u] == b))
	}
	return toA, toB
}

// gains reports whether a move gains more than rounding can explain.
func (p *partition) gains(m move, r *rules) bool {
	return m.gain > 0 && m.gain > 1e-9*r.Magnitude(p.clusters[p.labels[m.node]])
}

// apply makes the move, and returns the node's new label.
func (p *partition) apply(m move) int32 {
	from := p.labels[m.node]
	if m.to == newCluster {
		m.to = p.freeLabel()
	}
	p.transfer(m)
	if p.clusters[from].Size == 0 {
		p.clusters[from] = objective.Sums{}
		p.free = append(p.free, from)
	}
	return m.to
}

func (p *partition) freeLabel() (label int32) {
	if len(p.free) == 0 {
		p.clusters = append(p.clusters, objective.Sums{})
		return int32(len(p.clusters) - 1)
	}
	label, p.free = p.free[len(p.free)-1], p.free[:len(p.free)-1]
	return label
}

// transfer is apply without the list of free labels: it touches the node and its two clusters only.
func (p *partition) transfer(m move) {
	node, from := p.net.nodes[m.node], p.labels[m.node]
	p.clusters[m.to] = p.clusters[m.to].Plus(node, m.enters)
	p.clusters[from] = p.clusters[from].Minus(node, m.leaves)
	p.labels[m.node] = m.to
}

// isolate puts each node of n in a cluster of its own.
func (p *partition) isolate(n *network) {
	p.net, p.labels, p.free = n, identity(p.labels, len(n.nodes)), p.free[:0]
	p.clusters = append(p.clusters[:0], n.nodes...)
}

// count is the number of clusters.
func (p *partition) count() int { return len(p.clusters) - len(p.free) }

func (p *partition) score(r *rules) (sum float64) {
	for _, c := range p.clusters {
		sum += r.Term(c)
	}
	return sum
}

func (p *partition) highestAssociation() (highest float64) {
	for _, c := range p.clusters {
		highest = max(highest, c.Association())
	}
	return highest
}
