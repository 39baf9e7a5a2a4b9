package algo

import (
	"math"
	"sync/atomic"
)

const (
	// cachedNodes is about the number of nodes whose state fits a core's own cache.
	cachedNodes = 1 << 14
	// costlyLevel is the cost above which a level gets fewer sweeps.
	costlyLevel = 4 << 20
)

// shuffledRuns draws an order in which to visit the top level: run r holds the length nodes from
// r·length on. On a large network the runs are long, to keep the benefit of the layout.
func (s *search) shuffledRuns() (runs []int32, length int32) {
	n := len(s.current.labels)
	length = 1
	if n > cachedNodes {
		length = span / 4
	}
	s.runs = identity(s.runs, (n+int(length)-1)/int(length))
	s.rng.shuffle(s.runs)
	return s.runs, length
}

// moveNodes gives the nodes of the top level their best moves, for a few sweeps. After the first it
// visits only the nodes of which a neighbour has moved.
func (s *search) moveNodes(r *rules) {
	sweeps, costly := 3, s.current.net.cost() > costlyLevel
	if costly {
		sweeps = 2
	}
	s.active = filled(s.active, len(s.current.labels), true)
	for range sweeps {
		if len(s.active) > cachedNodes {
			visits, moves := s.sample(r)
			if costly && s.top > 0 && 100*moves < visits {
				return // too little to gain for so much work; the levels above and the base catch most of it
			}
			if 3*moves < visits {
				s.deactivateStable(r)
			}
		}
		if s.sweep(r, 0) == 0 {
			return
		}
	}
}

// annealLevel sweeps the top level while the temperature falls towards 0. A move that loses opens the way for
// others, which is how swaps and chains of moves come about.
func (s *search) annealLevel(r *rules, temperature float64) {
	if temperature == 0 {
		return
	}
	const sweeps = 3
	for i := range sweeps {
		s.active = filled(s.active, len(s.current.labels), true)
		s.sweep(r, temperature*float64(sweeps-i)/sweeps)
	}
}

// sweep gives each active node its best move, if that gains. At a temperature above 0 it also takes some
// that lose: the less they lose, the more likely.
func (s *search) sweep(r *rules, temperature float64) (moves int) {
	p, t, active := &s.current, &s.links[0], s.active
	runs, length := s.shuffledRuns()
	for i, run := range runs {
		if s.stoppedAt(i * int(length)) {
			return 0
		}
		for v := run * length; v < min((run+1)*length, int32(len(active))); v++ {
			if !active[v] {
				continue
			}
			active[v] = false
			neighbors := p.net.neighbors(v)
			s.work += len(neighbors) + nodeCost
			m := p.bestMove(v, t.of(p.net, v, p.labels), r)
			if !p.gains(m, r) && (temperature == 0 || !s.accepts(m, r, temperature)) {
				continue
			}
			moves++
			to := p.apply(m)
			for _, u := range neighbors {
				active[u] = oneIf(active[u])|oneIf(p.labels[u] != to) != 0
			}
		}
	}
	return moves
}

// accepts is the Metropolis rule. Gains differ by orders of magnitude across a graph, so a loss
// is measured in what one of the node's edges is worth to the lighter of the two clusters.
func (s *search) accepts(m move, r *rules, temperature float64) bool {
	p := &s.current
	target := p.net.nodes[m.node].Weight
	if m.to != newCluster {
		target += p.clusters[m.to].Weight
	}
	edge := p.net.typicalEdge(m.node, s.base())
	worth := r.Association*2*edge/min(p.clusters[p.labels[m.node]].Weight, target) + r.Inside*edge
	// The first test spares most nodes the logarithm.
	return m.gain > -8*temperature*worth && m.gain > temperature*worth*math.Log(s.rng.fraction())
}

// sample looks at some of the active nodes, and counts those that would move.
func (s *search) sample(r *rules) (visits, moves int) {
	const samples = 1024
	p := &s.current
	for i := range samples {
		if v := int32(i * (len(s.active) / samples)); s.active[v] {
			visits++
			moves += oneIf(p.gains(p.bestMove(v, s.links[0].of(p.net, v, p.labels), r), r))
		}
	}
	return visits, moves
}

// deactivateStable deactivates the active nodes that have no gaining move. It changes no cluster, so unlike
// a sweep it can use all workers and still give one result.
func (s *search) deactivateStable(r *rules) {
	p := &s.current
	var work atomic.Int64
	s.each(len(s.active), func(worker int, from, to int32) {
		t, visited := &s.links[worker], 0
		for v := from; v < to; v++ {
			if s.active[v] {
				s.active[v] = p.gains(p.bestMove(v, t.of(p.net, v, p.labels), r), r)
				visited += len(p.net.neighbors(v)) + nodeCost
			}
		}
		work.Add(int64(visited))
	})
	s.work += int(work.Load())
}
