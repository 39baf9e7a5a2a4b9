package algo

import "slices"

// chooseLambda settles AutoLambda for a seeded problem, by its leading components.
func (p *problem) chooseLambda() float64 {
	s := p.leadingSolver()
	if s == nil {
		return 0
	}
	if p.options.Objective == Balanced {
		return s.balancedLambda()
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

// highestModularity returns the best of the runs that it tries.
//
// The forecast says where to look. From there full runs probe both ways, while they
// improve and the budget lasts: a large graph gets one, unless that belies the forecast.
func (s *solver) highestModularity() *run {
	const budget = 2 * freeWork
	forecast := s.forecast(func(estimate) bool { return false })
	estimates, peak := s.candidates(forecast)
	start := s.work
	best := s.try(estimates[peak].lambda)
	cost, tried := s.work-start, map[float64]bool{best.lambda: true}
	done := func() bool {
		return s.stopped() || s.work+cost > start+budget && best.modularity >= 0.8*estimates[peak].modularity
	}
	probe := func(step, patience int) {
		for i, misses := peak+step, 0; i >= 0 && i < len(estimates) && misses < patience && !done(); i += step {
			r := s.try(estimates[i].lambda)
			tried[r.lambda] = true
			misses++
			if r.modularity > best.modularity {
				best, misses = r, 0
			}
		}
	}
	// Full runs tend to peak at a lower λ than the forecast, so that side comes first.
	probe(+1, 3)
	probe(-1, 2)

	// On noisy graphs, such as users and their items, full runs collapse into one cluster where the
	// forecast still rises, and the probes may all lie beyond that cliff. The rows of Sweep do not.
	for _, row := range slices.Backward(tableRows(forecast)) {
		if s.stopped() || done() && !best.collapsed {
			break
		}
		if tried[row.lambda] || row.modularity < 0.5*estimates[peak].modularity || best.collapsed && row.lambda < best.lambda {
			continue
		}
		if r := s.try(row.lambda); r.modularity > 1.01*best.modularity {
			best = r
		}
	}
	return best
}

// candidates lists the values for auto to try, by falling λ, and the index of the most promising.
func (s *solver) candidates(forecast []estimate) (estimates []estimate, peak int) {
	highest := 0.0
	for i, e := range forecast {
		highest = max(highest, e.modularity)
		if highest > 0 && e.modularity < 0.7*highest {
			forecast = forecast[:i+1]
			break
		}
	}
	estimates = append([]estimate{{lambda: 0}, {lambda: shortDecimal(forecast[0].lambda/3, -forecast[0].lambda/30)}}, forecast...)
	peak = len(estimates) - len(forecast)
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
