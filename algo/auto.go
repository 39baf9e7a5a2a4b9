package algo

// chooseLambda settles AutoLambda for a seeded problem, by its leading components.
func (p *problem) chooseLambda() float64 {
	s := p.leadingSolver()
	if s == nil {
		return 0
	}
	if p.options.Objective == Balanced {
		return s.highestNearPeak()
	}
	s.chosen = s.highestModularity()
	return s.chosen.lambda
}

// leadingSolver returns nil for a graph without edges, and once the context has ended.
func (p *problem) leadingSolver() *solver {
	switch count := p.leading(); count {
	case 0:
		return nil
	case 1:
		return p.solverOf(0)
	default:
		var vertices []int32
		for _, c := range p.components[:count] {
			vertices = append(vertices, c.vertices...)
		}
		return p.newSolver(p.workers, vertices)
	}
}

func (s *solver) highestNearPeak() float64 {
	estimates, peak := s.candidates()
	best := estimates[peak]
	for _, e := range estimates[:peak] {
		if e.modularity-best.modularity > 0.2*estimates[peak].modularity*(best.lambda-e.lambda) {
			best = e
		}
	}
	return best.lambda
}

// highestModularity returns the best of the runs that it tries.
//
// The forecast says where to look. From there full runs probe both ways, while they
// improve and the budget lasts: a large graph gets one, unless that belies the forecast.
func (s *solver) highestModularity() *run {
	const budget = 2 * freeWork
	estimates, peak := s.candidates()
	start := s.work
	best := s.try(estimates[peak].lambda)
	cost := s.work - start
	probe := func(step, patience int) {
		for i, misses := peak+step, 0; i >= 0 && i < len(estimates) && misses < patience && !s.stopped(); i += step {
			if s.work+cost > start+budget && best.modularity >= 0.8*estimates[peak].modularity {
				return
			}
			r := s.try(estimates[i].lambda)
			misses++
			if r.modularity > best.modularity {
				best, misses = r, 0
			}
		}
	}
	// Full runs tend to peak at a lower λ than the forecast, so that side comes first.
	probe(+1, 3)
	probe(-1, 2)
	return best
}

// candidates lists the values for auto to try, by falling λ, and the index of the most promising.
func (s *solver) candidates() (estimates []estimate, peak int) {
	highest := 0.0
	estimated := s.forecast(func(st estimate) bool {
		highest = max(highest, st.modularity)
		return highest > 0 && st.modularity < 0.7*highest
	})
	estimates = append([]estimate{{lambda: 0}, {lambda: shortDecimal(estimated[0].lambda/3, -estimated[0].lambda/30)}}, estimated...)
	peak = len(estimates) - len(estimated)
	for i := peak; i < len(estimates); i++ {
		if estimates[i].modularity > estimates[peak].modularity {
			peak = i
		}
	}
	if s.base().cost() > costlyLevel {
		peak = middleOfPlateau(estimates, peak)
	}
	return estimates, peak
}

// middleOfPlateau returns the estimate in the middle of those that are almost as good as the peak. The
// peak itself is often next to a cliff, which is a risk when there is work for only one full run.
func middleOfPlateau(estimates []estimate, peak int) int {
	first, last, almost := peak, peak, 0.995*estimates[peak].modularity
	for first > 0 && estimates[first-1].modularity > almost {
		first--
	}
	for last+1 < len(estimates) && estimates[last+1].modularity > almost {
		last++
	}
	middle := (estimates[first].lambda + estimates[last].lambda) / 2
	for first < last && estimates[first].lambda-middle > middle-estimates[first+1].lambda {
		first++
	}
	return first
}
