package algo

import "slices"

// search improves partitions of one network.
type search struct {
	crew
	base    *network
	limit   int32
	rng     random
	work    int
	current partition
	groups  partition
	tally   tally
	queue   []int32
	queued  []bool
	scratch []int32
}

func (p *problem) newSearch() *search {
	n := len(p.order)
	return &search{crew: p.crew, base: p.network(p.order), limit: p.options.sizeLimit(), rng: random(p.options.Seed), scratch: make([]int32, n)}
}

const minGain = 1e-12

// settle moves single nodes until none gains.
func (s *search) settle(p *partition, r *rules) {
	n := len(p.labels)
	s.queue, s.queued = identity(s.queue, n), filled(s.queued, n, true)
	s.rng.shuffle(s.queue)
	for head, waiting := 0, n; waiting > 0 && head < 30*n && !s.stoppedAt(head); head++ {
		v := s.queue[head%n]
		s.queued[v] = false
		waiting--
		m := p.bestMove(v, s.tally.of(p.net, v, p.labels), r)
		if !(m.gain > minGain) {
			continue
		}
		to := p.apply(m)
		for _, u := range p.net.neighbors(v) {
			if !s.queued[u] && p.labels[u] != to {
				s.queued[u] = true
				waiting++
				s.queue[(head+waiting)%n] = u
			}
		}
	}
}

// descend moves nodes, then groups of them, then nodes again.
func (s *search) descend(r *rules) {
	p := &s.current
	s.settle(p, r)
	fine, labels := p.net, p.labels
	s.groups.isolate(fine)
	s.settle(&s.groups, &rules{lambda: r.lambda, limit: r.limit, fence: labels})
	if s.groups.count() == len(labels) {
		s.groups.labels = append(s.groups.labels[:0], labels...)
		s.groups.clusters = append(s.groups.clusters[:0], p.clusters...)
		if p.count() == len(labels) {
			return
		}
	}
	group, coarse := s.contract(&s.groups)
	p.net, p.labels = coarse, make([]int32, len(coarse.nodes))
	for v, g := range group {
		p.labels[g] = labels[v]
	}
	if !s.stopped() {
		s.descend(r)
	}
	for v, g := range group {
		labels[v] = p.labels[g]
	}
	p.net, p.labels = fine, labels
	s.settle(p, r)
}

// contract makes one node of each cluster.
func (s *search) contract(p *partition) ([]int32, *network) {
	coarse, number := &network{offsets: []int{0}, weights: []float32{}}, make([]int32, len(p.clusters))
	for label, c := range p.clusters {
		if c.size > 0 {
			number[label] = int32(len(coarse.nodes))
			coarse.nodes = append(coarse.nodes, c)
		}
	}
	group, members := make([]int32, len(p.labels)), make([][]int32, len(coarse.nodes))
	for v, label := range p.labels {
		group[v] = number[label]
		members[group[v]] = append(members[group[v]], int32(v))
	}
	for g, list := range members {
		arcs := 0
		for _, v := range list {
			arcs += len(p.net.neighbors(v))
		}
		s.tally.reset(min(arcs, len(members)))
		for _, v := range list {
			s.tally.add(p.net, v, group)
		}
		for _, l := range s.tally.links {
			if int(l.to) != g {
				coarse.heads, coarse.weights = append(coarse.heads, l.to), append(coarse.weights, float32(l.weight))
			}
		}
		coarse.offsets = append(coarse.offsets, len(coarse.heads))
	}
	return group, coarse
}

// improve runs cycles from a partition, and returns the best connected one seen.
func (s *search) improve(labels []int32, lambda float64) []int32 {
	p := &s.current
	p.net, p.labels = s.base, labels
	p.connect(s.crew, s.scratch)
	best, score := slices.Clone(labels), p.score(lambda)
	for range 4 {
		s.descend(&rules{lambda: lambda, limit: s.limit})
		p.connect(s.crew, s.scratch)
		if q := p.score(lambda); q > score {
			score = q
			copy(best, p.labels)
		}
	}
	return best
}
