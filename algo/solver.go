package algo

// solver connects a problem with its search, which sees only the canonical copy of the graph.
type solver struct {
	*search
	problem *problem
	order   []int32 // node i of the base is vertex order[i]
	// The two starts of a run from scratch, by vertex.
	stars       []int32
	communities []uint32
}

// newSolver lays the graph out in the given order. It returns nil if the context has ended.
func (p *problem) newSolver(order []int32) *solver {
	base := p.network(order)
	if p.stopped() {
		return nil
	}
	return &solver{search: newSearch(p.workers, base, p.options.sizeLimit()), problem: p, order: order}
}

// newSeededSolver is newSolver for runs from scratch.
func (p *problem) newSeededSolver() *solver {
	stars := p.assign(p.reduce())
	if p.stopped() {
		return nil
	}
	communities := p.roughCommunities(stars)
	s := p.newSolver(p.layout(communities))
	if s != nil {
		s.stars, s.communities = stars, communities
	}
	return s
}

// begin starts a run from a partition of the vertices, cut into connected parts within the limit.
// What follows depends on nothing that the solver did before.
func (s *solver) begin(lambda float64, labelOf func(vertex int32) int32) {
	s.uncoarsenToBase()
	s.rng = random(mix(s.problem.options.Seed))
	for i, v := range s.order {
		s.current.labels[i] = labelOf(v)
	}
	s.connect()
	s.enforceLimit(lambda)
	s.resetBest()
}

// beginAt starts a run from scratch. The stars suit λ ≥ 0, where clusters are small.
func (s *solver) beginAt(lambda float64) {
	if lambda >= 0 {
		s.begin(lambda, func(v int32) int32 { return s.stars[v] })
	} else {
		s.begin(lambda, func(v int32) int32 { return int32(s.communities[v]) })
	}
	if lambda >= 0 || s.base().cost() <= costlyLevel {
		s.moveNodes(s.at(lambda))
	}
}

// solve is a whole run from scratch.
func (s *solver) solve(lambda float64, effort Effort) *Result {
	start := s.work
	s.beginAt(lambda)
	s.improve(lambda)
	s.annealIfSmall(lambda)
	if effort == BestEffort {
		s.searchLonger(lambda, s.work-start)
	}
	result := s.result(s.best.labels, lambda)
	if lambda < 0 {
		return result
	}
	// The search rounds weights, so the paper's guarantee is secured on the graph itself.
	return better(result, s.problem.paper(s.stars, lambda))
}

// result measures a partition of the base.
func (s *solver) result(labels []int32, lambda float64) *Result {
	byVertex := make([]int32, s.problem.slots())
	for i, v := range s.order {
		byVertex[v] = labels[i]
	}
	return s.problem.result(byVertex, lambda)
}

// better returns the result with the higher objective; the second, if they tie.
func better(a, b *Result) *Result {
	if a.Objective > b.Objective {
		return a
	}
	return b
}
