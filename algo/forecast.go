package algo

import (
	"math"
	"strconv"

	"github.com/starling-graph/starling/internal/objective"
)

// estimate describes the clustering at one λ.
type estimate struct {
	lambda     float64
	clusters   int
	modularity float64
}

const (
	firstLambda  = -0.1 // times lambdaScale
	maxEstimates = 200
)

// forecast estimates the clusterings at falling λ, until enough says so or no clusters can merge. It
// makes one short run and from there only merges, on an ever smaller network.
//
// Each λ is taken from what the next merges cost. That needs no grid, and so fits any weights.
func (s *solver) forecast(enough func(estimate) bool) (estimates []estimate) {
	scale := s.lambdaScale()
	lambda := firstLambda * scale
	s.beginFromSeed(s.at(lambda))
	s.cycle(s.at(lambda), 0)
	for {
		// Under DegreeWeight clusters grow without bound as λ nears -1, so steps shrink there.
		step := 0.05 * min(-lambda, max(math.Abs(lambda+scale), 1e-4*scale))
		floor, next := lambda-step, lambda-step
		merges := s.mergeCandidates(s.at(0))
		if len(merges) > 0 {
			merging := len(merges) / 8
			if s.current.net.cost() > costlyLevel {
				merging = len(merges) * 2 / 3
			}
			floor, next = min(floor, merges[0].gain), min(next, merges[merging].gain)
		}
		floor, next = max(floor, -maxLambda/2), max(next, -maxLambda/2)
		// The clustering holds from lambda down to floor. The middle is the safest λ to find it at.
		middle := shortDecimal((lambda+floor)/2, min((lambda-floor)/4, step))
		estimates = append(estimates, estimate{middle, s.current.count(), objective.Total(s.current.net.nodes).Modularity()})
		if len(merges) == 0 || len(estimates) == maxEstimates || enough(estimates[len(estimates)-1]) {
			return estimates
		}
		lambda = next - step/100
		s.moveNodes(s.at(lambda))
		s.mergeAll(s.at(lambda))
	}
}

// lambdaScale is the association of all nodes as one cluster: 1 under DegreeWeight.
func (s *search) lambdaScale() float64 {
	var all objective.Sums
	for _, node := range s.base().nodes {
		all = all.Plus(node, 0)
	}
	return all.Volume / all.Weight
}

// shortDecimal returns the number with the fewest digits within tolerance of x: people read and
// type the λ that is chosen.
func shortDecimal(x, tolerance float64) float64 {
	for digits := 1; digits < 17; digits++ {
		rounded, err := strconv.ParseFloat(strconv.FormatFloat(x, 'g', digits, 64), 64)
		if err == nil && math.Abs(rounded-x) <= tolerance {
			return rounded
		}
	}
	return x
}
