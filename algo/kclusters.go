package algo

import (
	"fmt"
	"math"
	"slices"

	"github.com/starling-graph/starling/internal/objective"
)

// exactly returns k clusters, of which so many are vertices that MaxDegree has left alone. Components
// compete for the clusters, so one solver has them all.
func (p *problem) exactly(k, alone int, lambda float64) (*Result, error) {
	p.seed()
	s := p.newSolver(p.workers, p.order)
	if s == nil {
		return nil, p.ctx.Err()
	}
	if err := s.checkCount(k, alone); err != nil {
		return nil, err
	}
	labels := make([]int32, p.slots())
	if k > alone {
		byNode, err := s.exactly(k-alone, p.options.Effort)
		if err != nil {
			return nil, err
		}
		s.label(labels, byNode)
	}
	return p.result(labels, lambda), nil
}

// exactly finds k connected clusters with a high Q⁰.
func (s *solver) exactly(k int, effort Effort) ([]int32, error) {
	const attempts = 8
	starts := s.startsFor(k)
	for attempt := range attempts {
		price := s.beginWithAtLeast(k, starts)
		s.rng += random(attempt)
		if best := s.exchange(k, price, effort); best != nil || s.stopped() {
			return best, s.ctx.Err()
		}
		starts = starts[:len(starts)/2]
	}
	return nil, fmt.Errorf("found no %d connected clusters of at most %d vertices each: raise k or the size limit", k, s.limit)
}

// checkCount refuses a k that no partition has.
func (s *solver) checkCount(k, alone int) error {
	if k > len(s.order)+alone {
		return fmt.Errorf("k is %d, but the graph has only %d vertices", k, len(s.order)+alone)
	}
	clear(s.current.labels)
	s.connect()
	components, needed := s.current.count()+alone, alone
	for _, c := range s.current.clusters[:s.current.count()] {
		needed += int((c.Size-1)/s.limit) + 1
	}
	switch {
	case s.stopped():
		return s.ctx.Err()
	case k < components:
		return fmt.Errorf("k is %d, but the graph has %d connected components and no cluster spans two: use a k of %d or more",
			k, components, needed)
	case k < needed:
		return fmt.Errorf("k is %d, but with at most %d vertices in each it takes %d clusters or more: raise k or the size limit",
			k, s.limit, needed)
	}
	return nil
}

// startsFor lists, falling, the values of λ that promise k clusters or more.
func (s *solver) startsFor(k int) (lambdas []float64) {
	for _, estimate := range s.forecast(func(st estimate) bool { return st.clusters < k }) {
		if estimate.clusters >= k {
			lambdas = append(lambdas, estimate.lambda)
		}
	}
	return append([]float64{0}, lambdas...)
}

// beginWithAtLeast makes current a partition with k clusters or more, at the lowest of the lambdas
// that gives one, and returns that λ.
func (s *solver) beginWithAtLeast(k int, lambdas []float64) float64 {
	for step := 1; len(lambdas) > 0; step *= 2 {
		lambda := lambdas[len(lambdas)-1]
		s.beginFromSeed(s.at(lambda))
		s.improve(s.at(lambda))
		s.restoreBest()
		if s.current.count() >= k {
			return lambda
		}
		lambdas = lambdas[:max(len(lambdas)-step, min(len(lambdas)-1, 1))]
	}
	s.current.isolate(s.base())
	return 0
}

// exchange brings the current partition down to k clusters and improves it there. It returns the
// best labels, or nil if the size limit kept it above k.
//
// Moves at a fixed k cannot replace a poor cluster by a good one elsewhere. So each round first
// lets groups become clusters that are worth about the price of a merge, then merges back.
func (s *solver) exchange(k int, price float64, effort Effort) (best []int32) {
	p, score, start := &s.current, math.Inf(-1), s.work
	rounds, budget := maxCycles, freeWork+12*s.base().cost()
	if effort == BestEffort {
		rounds, budget = bestFactor*rounds, bestFactor*budget
	}
	for round := 0; round < rounds && s.work < start+budget && !s.stopped(); round++ {
		temperature := 0.0
		if effort == BestEffort && round%4 != 0 {
			temperature = startTemperature * s.rng.fraction()
		}
		if round > 0 {
			// Below minus the highest association no cluster is opened, so that is the scale for a discount.
			discount := 0.3 * s.rng.fraction() * math.Abs(price+p.highestAssociation())
			s.cycle(&rules{Function: objective.Normalized(price + discount), limit: s.limit, noEmptying: true}, 0)
		}
		price = s.fit(k, price)
		s.cycle(&rules{Function: objective.Normalized(price), limit: s.limit, noNewClusters: true, noEmptying: true}, temperature)
		price = s.fit(k, price)
		switch q := p.score(s.at(0)); {
		case p.count() == k && (q > score || best == nil):
			best, score = slices.Clone(p.labels), q
		case best != nil && round%4 == 3:
			copy(p.labels, best)
			s.connect()
		}
	}
	return best
}

// fit makes the current clusters connected, and no more than k if the size limit allows.
func (s *solver) fit(k int, price float64) float64 {
	s.connect()
	price = s.mergeDownTo(s.at(0), k, price)
	if s.current.count() > k {
		s.dissolveSmallest(k)
	}
	return price
}
