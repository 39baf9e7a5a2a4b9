package algo

import (
	"cmp"
	"slices"

	"github.com/starling-graph/starling/internal/objective"
)

// Under Balanced, λ decides how well separated a small group must be to stay apart from the large
// clusters. Modularity rises as λ falls and flattens out; from there on, a lower λ only swallows
// groups. AutoLambda looks for that knee in a forecast, and so needs a single full run.
const (
	// The forecast takes λ from fineLambda to -1, in steps of 1/stepsToOne.
	firstStep, stepsToOne = 3, 20
	fineLambda            = -float64(firstStep) / stepsToOne
	// flatGain is the share of the peak modularity that a step must gain to be worth its merges.
	flatGain = 0.0075
	// nearPeak is the share of the peak below which a flat stretch is passed over.
	nearPeak = 0.9
	// A plateau is at least minPlateau steps over which plateauShare of the clusters last.
	minPlateau, plateauShare = 3, 0.9
)

// beginFromFine starts a run from the fine partition: that of one cycle at fineLambda, which all runs
// at a lower λ share with the forecast. There the first groups would merge at random, before the
// communities have taken shape. Its clusters are the nodes of the level on which the run starts.
func (s *solver) beginFromFine(r *rules) {
	if s.fine == nil {
		fine := s.at(fineLambda)
		s.beginFromSeed(fine)
		s.cycle(fine, 0)
		s.fine = slices.Clone(s.current.labels)
	}
	if s.top > 0 && len(s.levels[1].nodes) == s.fineCount { // the forecast has left that level
		s.top = 1
		s.current.isolate(&s.levels[1].network)
		s.reset()
		return
	}
	s.uncoarsenToBase()
	copy(s.current.labels, s.fine)
	s.beginFromCurrent(r)
	s.collapse()
	s.fineCount = len(s.current.labels)
}

// balancedLambda chooses λ for Balanced.
func (s *solver) balancedLambda() float64 {
	estimates := s.forecastSteps()
	// Where a few edges carry most of the weight, a group that holds together is often one heavy
	// edge, and is worth less modularity.
	return onPlateau(estimates[knee(estimates, flatGain*s.evenness()):])
}

// forecastSteps estimates the clusterings at evenly falling λ, until their modularity is past its
// peak. From the fine partition it only merges, on an ever smaller network.
func (s *solver) forecastSteps() (estimates []estimate) {
	peak := 0.0
	for step := firstStep; step <= stepsToOne; step++ {
		r := s.at(-float64(step) / stepsToOne)
		if step == firstStep {
			s.beginFromFine(r)
		}
		for more := true; more; more = 2*s.current.count() < len(s.current.labels) {
			s.collapse()
			s.moveNodes(r)
		}
		modularity := objective.Total(s.current.clusters).Modularity()
		estimates = append(estimates, estimate{r.Lambda, s.current.count(), modularity})
		peak = max(peak, modularity)
		if modularity < 0.99*peak || s.stopped() {
			break
		}
	}
	return estimates
}

// knee returns the first estimate near the peak from which the next step gains at most the given
// share of the peak.
func knee(estimates []estimate, gain float64) int {
	peak := 0.0
	for _, e := range estimates {
		peak = max(peak, e.modularity)
	}
	for i, e := range estimates[:len(estimates)-1] {
		if e.modularity >= nearPeak*peak && estimates[i+1].modularity-e.modularity <= gain*peak {
			return i
		}
	}
	return len(estimates) - 1
}

// onPlateau returns the λ in the middle of the longest plateau that starts with over two thirds of
// the first estimate's clusters, or else the first λ. Clusters that last over a range of λ are the
// graph's own, and its middle is furthest from both their fragments and their merges.
func onPlateau(estimates []estimate) float64 {
	chosen, longest := 0, minPlateau-1
	for i := 0; i < len(estimates) && 3*estimates[i].clusters > 2*estimates[0].clusters; i++ {
		length := 1
		for i+length < len(estimates) && float64(estimates[i+length].clusters) >= plateauShare*float64(estimates[i].clusters) {
			length++
		}
		if length > longest {
			chosen, longest = i+(length-1)/2, length
		}
	}
	return estimates[chosen].lambda
}

// evenness is the effective number of edges, (Σw)²/Σw², as a share of their number: 1 if all weigh
// the same.
func (s *solver) evenness() float64 {
	if c := s.problem.options.Contraction; c != nil {
		return cmp.Or(c.Evenness, 1)
	}
	n := s.base()
	if n.weights == nil {
		return 1
	}
	var sum, squares float64
	for _, w := range n.weights {
		sum, squares = sum+float64(w), squares+float64(w)*float64(w)
	}
	return sum * sum / squares / float64(len(n.weights))
}
