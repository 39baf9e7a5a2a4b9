package algo

import (
	"math"

	"github.com/starling-graph/starling/internal/objective"
)

// The schedule counts work as search.work does.
const (
	// cycleCost is about the work of a cycle with annealing, as a multiple of the base's cost.
	cycleCost = 20
	// cyclePasses is about the least work of a cycle from the base, likewise.
	cyclePasses = 8
	// A default run starts no further cycle that would end past freeWork.
	// A large graph gets one cycle, and a small one up to maxCycles.
	freeWork  = 100 << 20
	maxCycles = 6
	// BestEffort may spend bestFactor times the work of the default run, and at least bestFloor.
	bestFactor = 16
	bestFloor  = 4 << 20

	// Temperature is in units of what one edge is worth; see accepts.
	startTemperature, endTemperature = 0.3, 0.03
	// annealingCycles is the length of an annealing under BestEffort. More work goes to restarts.
	annealingCycles = 20
)

// improve runs cycles from the current partition until they gain little or the default budget is
// spent, and leaves the result in s.best.
func (s *search) improve(r *rules) {
	budget := s.work + freeWork
	if r.Association == 0 {
		// Without the association's small clusters, later cycles find a tenth as much.
		budget = s.work + freeWork/2
	}
	for range maxCycles {
		before := s.work
		s.cycle(r, 0)
		s.reconnect(r)
		gain := s.keepBest(r)
		next := max(s.work-before, cyclePasses*s.base().cost())
		if gain <= 1e-4*math.Abs(s.current.score(r)) || s.work+next > budget || s.stopped() {
			return
		}
	}
}

// settleBase sweeps a costly base until few nodes move, before the first contraction fixes its mistakes.
// Where most edges leave their communities, label propagation has found only fragments. The association
// would keep them small, so modularity takes its place.
func (s *search) settleBase(r *rules) {
	const maxSweeps, fewMoves = 20, 0.03
	if r.Association > 0 {
		r = &rules{Function: objective.Modularity(1, objective.Total(s.current.clusters).Volume/2), limit: r.limit}
	}
	s.activateAll()
	for range maxSweeps {
		if s.movingShare(r) < fewMoves {
			return
		}
		s.sweep(r)
	}
}

// anneal runs cycles from the current partition while the temperature falls, for so much work.
func (s *search) anneal(r *rules, temperature float64, work int) {
	start := s.work
	for s.work < start+work && !s.stopped() {
		progress := float64(s.work-start) / float64(work)
		s.cycle(r, temperature*math.Pow(endTemperature/temperature, progress))
		s.reconnect(r)
		s.keepBest(r)
	}
}

// annealBase sweeps the base at a falling temperature, before the first contraction fixes its
// mistakes. Where most edges leave their communities, that finds those which greedy moves blur.
func (s *search) annealBase(r *rules) {
	const maxSweeps, maxWork, hot, cold = 40, 16 << 20, 0.8, 0.15
	if s.base().cost() > costlyLevel {
		return
	}
	sweeps := min(maxSweeps, maxWork/s.base().cost())
	for i := range sweeps {
		s.activateAll()
		s.sweepInTurn(r, hot+(cold-hot)*float64(i)/float64(sweeps))
	}
	s.moveNodes(r)
}

// annealIfSmall gives a small graph a short annealing. On a large one good and bad luck even out, but among
// a few clusters one bad choice costs several percent.
func (s *search) annealIfSmall(r *rules) {
	const cycles, maxWork = 4, 8 << 20
	if work := cycles * cycleCost * s.base().cost(); work <= maxWork {
		s.anneal(r, startTemperature, work)
	}
}

// restartIfSmall repeats the run from single nodes. Among a few clusters, the best
// partition may share no cluster with the next best.
func (s *search) restartIfSmall(r *rules) {
	const maxRestarts, restartCost, maxWork = 6, 150, 12 << 20
	for i := 0; i < min(maxRestarts, maxWork/(restartCost*s.base().cost())) && !s.stopped(); i++ {
		s.current.isolate(s.base())
		s.annealBase(r)
		s.improve(r)
	}
}

// searchLonger follows a default run with so much work in annealings, and polishes the best of all that
// they found. All but the first restart from singletons.
func (s *search) searchLonger(r *rules, work int) {
	annealings := max(1, work/(annealingCycles*cycleCost*s.base().cost()))
	s.restoreBest()
	for i := 0; i < annealings && !s.stopped(); i++ {
		if i > 0 {
			s.current.isolate(s.base())
		}
		s.anneal(r, startTemperature, work*9/10/annealings)
	}
	s.restoreBest()
	s.anneal(r, 2*endTemperature, work/20)
	s.restoreBest()
	s.moveNodes(r)
	s.improve(r)
}
