package algo

import (
	"slices"

	"github.com/starling-graph/starling/internal/objective"
)

// A solver connects some components of a problem with their search, which sees only a canonical
// copy of them.
type solver struct {
	*search
	problem *problem
	order   []int32 // node i of the base is vertex order[i]
	// major is false for all but the largest few components. There may be a million of those, so they
	// go without the work that a small graph gets for free.
	major     bool
	fine      []int32 // by node; see beginFromFine
	fineCount int     // of its clusters
	chosen    *run    // by chooseLambda, and kept to spare making it again
}

const majorComponents = 16

// A run is the outcome of a search from scratch at the default effort.
type run struct {
	lambda, modularity float64
	collapsed          bool    // one cluster has over half of the volume
	labels             []int32 // by node
}

// prepare readies a problem for its solvers.
func (p *problem) prepare() {
	if p.componentOf == nil {
		p.findComponents()
	}
	p.scale, p.node = p.edgeScale(), make([]int32, p.slots())
}

// seed is prepare for runs from scratch.
func (p *problem) seed() {
	p.prepare()
	p.stars = p.assign(p.reduce())
	if !p.stopped() {
		p.communities = p.roughCommunities(p.stars)
	}
}

// solverOf returns the solver of one component, or nil if the context has ended.
func (p *problem) solverOf(component int) *solver {
	if component == 0 && p.largest != nil {
		return p.largest
	}
	pool := p.workers
	if component > 0 {
		pool.threads = 1
	}
	s := p.newSolver(pool, p.components[component].vertices)
	if s != nil {
		s.major = component < majorComponents
	}
	if component == 0 {
		p.largest = s
	}
	return s
}

// newSolver lays out the vertices of whole components. It returns nil if the context has ended.
func (p *problem) newSolver(pool workers, vertices []int32) *solver {
	if p.stopped() {
		return nil
	}
	order := slices.Clone(vertices)
	if p.stars != nil || len(order) > cachedNodes {
		// The members of a community share cache lines.
		pool.sortByKey(order, func(v int32) uint64 { return uint64(p.communities[v]) })
	}
	if p.stopped() {
		return nil
	}
	base := p.network(pool, order)
	if p.stopped() {
		return nil
	}
	return &solver{search: newSearch(pool, base, p.options.sizeLimit()), problem: p, order: order, major: true}
}

// at returns the rules of a plain search at λ.
func (s *solver) at(lambda float64) *rules {
	r := &rules{Function: s.problem.function(lambda).Scaled(s.problem.scale), limit: s.limit}
	if s.problem.options.Objective == Balanced && lambda <= fineLambda {
		r.poor = -fineLambda // such a cluster is not worth its λ, and will merge
	}
	return r
}

// label copies a partition of the base to the vertices. Each label becomes one of these vertices,
// so that those of two solvers differ.
func (s *solver) label(byVertex, byNode []int32) {
	for node, label := range byNode {
		byVertex[s.order[node]] = s.order[label]
	}
}

// begin starts a run from a partition of the vertices, cut into connected parts within the limit.
// What follows depends on nothing that the solver did before.
func (s *solver) begin(r *rules, labelOf func(vertex int32) int32) {
	s.uncoarsenToBase()
	for i, v := range s.order {
		s.current.labels[i] = labelOf(v)
	}
	s.beginFromCurrent(r)
}

func (s *solver) beginFromCurrent(r *rules) {
	s.reset()
	s.connect()
	s.enforceLimit(r)
}

// reset forgets the runs before.
func (s *solver) reset() {
	s.rng = random(mix(s.problem.options.Seed))
	s.best.forget()
}

// beginFromSeed starts a run from scratch. The stars suit λ ≥ 0, where clusters are small.
func (s *solver) beginFromSeed(r *rules) {
	p := s.problem
	small := r.Lambda >= 0 && p.options.Objective.hasLambda()
	if small {
		s.begin(r, func(v int32) int32 { return p.stars[v] })
	} else {
		s.begin(r, func(v int32) int32 { return int32(p.communities[v]) })
	}
	if !small && p.options.Objective != Normalized {
		s.dissolveFlooded(r)
	}
	if small || s.base().cost() <= costlyLevel {
		s.moveNodes(r)
	} else {
		s.settleBase(r)
	}
	if p.options.Objective != Normalized && s.major {
		s.annealBase(r)
	}
}

// dissolveFlooded returns to the stars wherever label propagation has flooded much of the graph with
// one label, as it does around hubs. The search would stay close to such a start.
func (s *solver) dissolveFlooded(r *rules) {
	p := &s.current
	limit := 0.15 * objective.Total(p.clusters).Volume
	if !slices.ContainsFunc(p.clusters, func(c objective.Sums) bool { return c.Volume > limit }) {
		return
	}
	for node, label := range p.labels {
		if p.clusters[label].Volume > limit {
			p.labels[node] = -1 - s.problem.stars[s.order[node]]
		}
	}
	s.connect()
	s.enforceLimit(r)
}

// solve is a whole run from scratch. The labels hold until the next one.
func (s *solver) solve(lambda float64, effort Effort) []int32 {
	if s.chosen != nil && s.chosen.lambda == lambda && effort == DefaultEffort {
		return s.chosen.labels
	}
	r, start := s.at(lambda), s.work
	if s.problem.options.Objective == Balanced && lambda <= fineLambda {
		s.beginFromFine(r)
		start = s.work // the same whether the fine partition was at hand or not
		s.moveNodes(r)
	} else {
		s.beginFromSeed(r)
	}
	s.improve(r)
	switch {
	case s.problem.options.Objective == Normalized:
		s.annealIfSmall(r)
	case s.major:
		s.annealIfSmall(r)
		s.restartIfSmall(r)
	}
	return s.finish(r, effort, s.work-start)
}

// finish follows a default run of so much work with what the effort asks for.
func (s *solver) finish(r *rules, effort Effort, work int) []int32 {
	if effort == BestEffort {
		s.searchLonger(r, max(bestFactor*work, bestFloor*oneIf(s.major)))
	}
	return s.best.labels
}

// try makes a run, and measures it.
func (s *solver) try(lambda float64) *run {
	labels := slices.Clone(s.solve(lambda, DefaultEffort))
	copy(s.current.labels, labels)
	s.current.connect(s.workers)
	total := objective.Total(s.current.clusters)
	collapsed := slices.ContainsFunc(s.current.clusters, func(c objective.Sums) bool { return c.Volume > total.Volume/2 })
	return &run{lambda, total.Modularity(), collapsed, labels}
}

// refine is a run from the partition that begin left.
func (s *solver) refine(r *rules, effort Effort) []int32 {
	s.moveNodes(r)
	s.improve(r)
	return s.finish(r, effort, s.work)
}
