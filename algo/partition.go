package algo

import "math"

// partition assigns the nodes of a network to clusters, and keeps each cluster's load current.
type partition struct {
	net      *network
	labels   []int32 // by node
	clusters []load  // by label; size 0 marks a label that is free
	free     []int32
}

// rules say what a move is worth, and which moves are allowed.
type rules struct {
	lambda float64
	limit  int32 // on a cluster's size
	fixed  bool  // no cluster may be founded or emptied
	// fence, if set, has an entry for each label. A node moves only between labels with equal entries.
	fence []int32
}

// move takes a node out of its cluster and into another.
type move struct {
	node, to       int32
	leaves, enters float64 // the weight of the node's edges into the old and the new cluster
	gain           float64 // in Q^λ
}

// fresh as the target of a move founds a cluster.
const fresh = -1

// bestMove finds the allowed move of v with the highest gain, given v's links. If there is none,
// the gain is -Inf.
func (p *partition) bestMove(v int32, links []link, r *rules) move {
	node, from := p.net.nodes[v], p.labels[v]
	best := move{node: v, to: from, leaves: weightTo(links, from), gain: math.Inf(-1)}
	alone := p.clusters[from].size == node.size
	if alone && r.fixed {
		return best
	}
	if !alone && !r.fixed {
		best.to, best.gain = fresh, r.lambda+node.quality()
	}
	for _, l := range links {
		if r.fence != nil && r.fence[l.to] != r.fence[from] {
			continue
		}
		c := &p.clusters[l.to]
		if gain := joinGain(c, node, l.weight); gain > best.gain && l.to != from && c.size <= r.limit-node.size {
			best.to, best.enters, best.gain = l.to, l.weight, gain
		}
	}
	if alone {
		best.gain -= r.lambda + node.quality()
	} else {
		rest := p.clusters[from].minus(node, best.leaves)
		best.gain -= joinGain(&rest, node, best.leaves)
	}
	return best
}

// joinGain is the rise in c's quality when node joins it, over edges of weight link. It is
// written over one denominator, which saves a division and the cancellation of two near ratios.
func joinGain(c *load, node load, link float64) float64 {
	return ((node.inner+2*link)*c.weight - c.inner*node.weight) / (c.weight * (c.weight + node.weight))
}

// apply makes the move, and returns the node's new label.
func (p *partition) apply(m move) int32 {
	node, from := p.net.nodes[m.node], p.labels[m.node]
	if m.to == fresh {
		m.to, p.free = p.free[len(p.free)-1], p.free[:len(p.free)-1]
	}
	p.clusters[m.to] = p.clusters[m.to].plus(node, m.enters)
	p.clusters[from] = p.clusters[from].minus(node, m.leaves)
	if p.clusters[from].size == 0 {
		p.clusters[from] = load{}
		p.free = append(p.free, from)
	}
	p.labels[m.node] = m.to
	return m.to
}

// isolate puts each node of n in a cluster of its own.
func (p *partition) isolate(n *network) {
	p.net, p.labels, p.free = n, identity(p.labels, len(n.nodes)), p.free[:0]
	p.clusters = append(p.clusters[:0], n.nodes...)
}

// count is the number of clusters.
func (p *partition) count() int { return len(p.clusters) - len(p.free) }

// score is Q^λ.
func (p *partition) score(lambda float64) float64 {
	sum := lambda * float64(p.count())
	for _, c := range p.clusters {
		if c.size > 0 {
			sum += c.quality()
		}
	}
	return sum
}

// connect splits each cluster into its connected parts, labels each part by its first node, and
// computes the loads afresh. It needs nothing but net and labels, and scratch space for a forest.
func (p *partition) connect(c crew, parts forest) {
	n := p.net
	parts = identity(parts, len(n.nodes))
	p.clusters = append(p.clusters[:0], n.nodes...)
	for v, label := range p.labels {
		if c.stoppedAt(v) {
			break
		}
		for i, u := range n.neighbors(int32(v)) {
			if int(u) < v && p.labels[u] == label {
				parts.join(u, int32(v))
				p.clusters[v].inner += 2 * n.arcWeight(n.offsets[v]+i)
			}
		}
	}
	p.free = resized(p.free, len(n.nodes))[:0]
	for v := range int32(len(n.nodes)) {
		root := parts.root(v)
		p.labels[v] = root
		if root != v {
			p.clusters[root] = p.clusters[root].plus(p.clusters[v], 0)
			p.clusters[v] = load{}
			p.free = append(p.free, v)
		}
	}
}
