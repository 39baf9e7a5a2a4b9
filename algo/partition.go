package algo

import (
	"math"

	"github.com/starling-graph/starling/internal/objective"
)

// partition assigns the nodes of a network to clusters, and keeps each cluster's sums current.
type partition struct {
	net      *network
	labels   []int32          // by node
	clusters []objective.Sums // by label; size 0 marks a label that is free
	free     []int32
	parts    unionFind // a buffer of connect
}

// rules say what a move is worth, and which moves are allowed.
type rules struct {
	objective.Function
	limit                     int32 // on a cluster's size
	noNewClusters, noEmptying bool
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
	to, gain := from, math.Inf(-1)
	alone := p.clusters[from].Size == node.Size
	if alone && r.noEmptying {
		return move{node: v, to: to, gain: gain}
	}
	if !alone && !r.noNewClusters {
		to, gain = newCluster, r.Term(*node)
	}
	clusters, sums, room := p.clusters, t.sums, r.limit-node.Size
	for _, label := range t.labels {
		c := &clusters[label]
		if g := r.JoinGain(c, node, float64(sums[label])); g > gain && label != from && c.Size <= room {
			to, gain = label, g
		}
	}
	m := move{node: v, to: to, leaves: t.link(from)}
	if to != newCluster {
		m.enters = t.link(to)
	}
	if alone {
		m.gain = gain - r.Lambda - r.Quality(*node)
	} else {
		rest := clusters[from].Minus(*node, m.leaves)
		m.gain = gain - r.JoinGain(&rest, node, m.leaves)
	}
	return m
}

// gains reports whether a move gains more than rounding can explain.
func (p *partition) gains(m move, r *rules) bool {
	return m.gain > 0 && m.gain > 1e-9*r.Magnitude(p.clusters[p.labels[m.node]])
}

// apply makes the move, and returns the node's new label.
func (p *partition) apply(m move) int32 {
	from := p.labels[m.node]
	if m.to == newCluster {
		m.to, p.free = p.free[len(p.free)-1], p.free[:len(p.free)-1]
	}
	p.transfer(m)
	if p.clusters[from].Size == 0 {
		p.clusters[from] = objective.Sums{}
		p.free = append(p.free, from)
	}
	return m.to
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

// connect splits each cluster into its connected parts, numbers these from 0 and computes their
// sums afresh. Of p it needs only net and labels, which may be any numbers.
func (p *partition) connect(pool workers) {
	n := p.net
	p.parts = identity(p.parts, len(n.nodes))
	parts := p.parts
	p.clusters = append(p.clusters[:0], n.nodes...)
	pool.each(len(n.nodes), func(_ int, from, to int32) {
		for v := from; v < to; v++ {
			p.clusters[v].Inside += p.linkWithin(v) / 2
		}
	})
	for v, label := range p.labels {
		if pool.stoppedAt(v) {
			break
		}
		for _, u := range n.neighbors(int32(v)) {
			if int(u) > v { // the lists of the base rise
				break
			}
			if p.labels[u] == label && parts[u] != parts[v] {
				parts.join(u, int32(v))
			}
		}
	}
	count := int32(0)
	for v := range int32(len(n.nodes)) {
		node := p.clusters[v]
		p.clusters[v] = objective.Sums{}
		if root := parts.root(v); root != v {
			p.labels[v] = p.labels[root]
		} else {
			p.labels[v] = count
			count++
		}
		p.clusters[p.labels[v]] = p.clusters[p.labels[v]].Plus(node, 0)
	}
	p.free = resized(p.free, len(n.nodes))[:0]
	for label := int32(len(n.nodes)) - 1; label >= count; label-- {
		p.free = append(p.free, label)
	}
}

// linkWithin is the weight of v's edges into its own cluster.
func (p *partition) linkWithin(v int32) (link float64) {
	neighbors, weights := p.net.neighbors(v), p.net.edgeWeights(v)
	if weights == nil {
		return float64(countWithin(neighbors, p.labels, v))
	}
	for i, u := range neighbors {
		if p.labels[u] == p.labels[v] {
			link += float64(weights[i])
		}
	}
	return link
}
