package algo

import "math"

// The schedule counts work as search.work does.
const (
	// cycleCost is about the work of a cycle with heat, as a multiple of the base's cost.
	cycleCost = 20
	// A default run starts no cycle that would end past freeWork plus passes times the base's cost.
	// A large graph gets one cycle, and a small one up to maxCycles.
	freeWork  = 100 << 20
	passes    = 12
	maxCycles = 6
	// BestEffort may spend bestFactor times the work of the default run, and at least bestFloor.
	bestFactor = 16
	bestFloor  = 4 << 20

	// Heat is in units of what one edge is worth; see tolerates.
	startHeat, endHeat = 0.3, 0.03
	// coolingCycles is the length of a cooling under BestEffort. More work goes to restarts.
	coolingCycles = 20
)

// improve runs cycles from the current, settled partition until they gain little or the default budget is
// spent, and leaves the result in s.best.
func (s *search) improve(lambda float64) {
	r, budget := s.at(lambda), s.work+freeWork+passes*s.base().cost()
	for range maxCycles {
		before := s.work
		s.cycle(r, 0)
		s.mend(r)
		gain := s.keep(lambda)
		if gain <= 1e-4*math.Abs(s.current.score(lambda)) || 2*s.work-before > budget || s.stopped() {
			return
		}
	}
}

// cool runs cycles from the current partition while the heat falls, for so much work.
func (s *search) cool(lambda, heat float64, work int) {
	r, start := s.at(lambda), s.work
	for s.work < start+work && !s.stopped() {
		progress := float64(s.work-start) / float64(work)
		s.cycle(r, heat*math.Pow(endHeat/heat, progress))
		s.mend(r)
		s.keep(lambda)
	}
}

// shake gives a small graph a short cooling. On a large one good and bad luck even out, but among
// a few clusters one bad choice costs several percent.
func (s *search) shake(lambda float64) {
	const cycles, maxWork = 4, 8 << 20
	if work := cycles * cycleCost * s.base().cost(); work <= maxWork {
		s.cool(lambda, startHeat, work)
	}
}

// intensify follows a default run of so much work with coolings, and polishes the best of all that
// they found. All but the first restart from singletons.
func (s *search) intensify(lambda float64, defaultWork int) {
	work := max(bestFactor*defaultWork, bestFloor)
	coolings := max(1, work/(coolingCycles*cycleCost*s.base().cost()))
	s.restore()
	for i := 0; i < coolings && !s.stopped(); i++ {
		if i > 0 {
			s.current.isolate(s.base())
		}
		s.cool(lambda, startHeat, work*9/10/coolings)
	}
	s.restore()
	s.cool(lambda, 2*endHeat, work/20)
	s.restore()
	s.settle(s.at(lambda))
	s.improve(lambda)
}
