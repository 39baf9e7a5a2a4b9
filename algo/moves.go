package algo

import "math"

const (
	// cachedNodes is about the number of nodes whose state fits a core's own cache.
	cachedNodes = 1 << 14
	// sharedLevel is the cost above which all workers share a sweep.
	sharedLevel = 1 << 18
	// costlyLevel is the cost above which a level gets fewer sweeps.
	costlyLevel = 4 << 20
	// Moves affect each other least across short runs. Long ones stay in the cache.
	shortRun, longRun = 1 << 13, 1 << 17
)

// A tour is an order in which to visit a level. A large one is visited in runs of adjacent nodes, to
// keep the benefit of the layout.
type tour struct {
	runs          []int32
	length, nodes int32
}

func (t tour) run(i int) (from, to int32) {
	from = t.runs[i] * t.length
	return from, from + min(t.length, t.nodes-from)
}

// drawTour shuffles the top level, a large one in runs of about the given work.
func (s *search) drawTour(runCost int) tour {
	n, cost, length := len(s.current.labels), s.current.net.cost(), 1
	if cost > sharedLevel {
		length = max(1, runCost*n/cost)
	}
	s.runs = identity(s.runs, (n+length-1)/length)
	s.rng.shuffle(s.runs)
	return tour{s.runs, int32(length), int32(n)}
}

// moveNodes gives the nodes of the top level their best moves, for a few sweeps. After the first it
// visits only the nodes of which a neighbour has moved.
func (s *search) moveNodes(r *rules) {
	net, sweeps := s.current.net, 3
	costly := net.cost() > costlyLevel
	if costly {
		// A level that has hardly shrunk offers much the same moves as the next.
		sweeps = 2 - oneIf(s.top > 0 && 2*len(net.heads) > len(s.base().heads))
	}
	s.activateAll()
	for range sweeps {
		// The levels above and the base catch most of what a settled level would still gain.
		if costly && s.top > 0 && s.movingShare(r) < 0.01 || s.sweep(r) == 0 {
			return
		}
	}
}

func (s *search) activateAll() { s.active = filled(s.active, len(s.current.labels), true) }

// movingShare estimates from a sample the share of the nodes that a sweep would move.
func (s *search) movingShare(r *rules) float64 {
	const samples = 1024
	p, visits, moves := &s.current, 0, 0
	for v := int32(0); int(v) < len(s.active); v += int32(1 + len(s.active)/samples) {
		visits++
		if s.active[v] {
			moves += oneIf(p.gains(p.bestMove(v, s.links[0].of(p.net, v, p.labels), r), r))
		}
	}
	return float64(moves) / float64(visits)
}

// annealLevel sweeps the top level while the temperature falls towards 0. A move that loses opens the way for
// others, which is how swaps and chains of moves come about.
func (s *search) annealLevel(r *rules, temperature float64) {
	if temperature == 0 {
		return
	}
	const sweeps = 3
	for i := range sweeps {
		s.activateAll()
		s.sweepInTurn(r, temperature*float64(sweeps-i)/sweeps)
	}
}

// sweep gives each active node its best move, if that gains.
func (s *search) sweep(r *rules) (moves int) {
	if s.current.net.cost() > sharedLevel {
		return s.sweepInBatches(r)
	}
	return s.sweepInTurn(r, 0)
}

// sweepInTurn is a sweep in which each node sees all the moves before it. At a temperature above 0 it
// also takes some that lose: the less they lose, the more likely.
func (s *search) sweepInTurn(r *rules, temperature float64) (moves int) {
	p, t, order := &s.current, &s.links[0], s.drawTour(shortRun)
	for i := range order.runs {
		if s.stoppedAt(i * int(order.length)) {
			return 0
		}
		for v, end := order.run(i); v < end; v++ {
			if !s.active[v] {
				continue
			}
			s.active[v] = false
			s.work += p.net.costOf(v)
			m := p.bestMove(v, t.of(p.net, v, p.labels), r)
			if p.gains(m, r) || temperature > 0 && s.accepts(m, r, temperature) {
				moves++
				s.apply(m)
			}
		}
	}
	return moves
}

// apply makes a move, and activates the neighbours that it may have unsettled.
func (s *search) apply(m move) {
	p, active := &s.current, s.active
	to := p.apply(m)
	for _, u := range p.net.neighbors(m.node) {
		active[u] = oneIf(active[u])|oneIf(p.labels[u] != to) != 0
	}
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
