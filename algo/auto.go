package algo

// auto returns the default run of the highest modularity among those that it tries, and shows
// each of them to observe.
//
// The scout's forecast says where to look. From there full runs probe both ways, while they
// improve and the budget lasts: a large graph gets one, unless that belies the forecast.
func (s *solver) auto(observe func(*Result)) *Result {
	const budget = 2 * freeWork
	stages, peak := s.forecast()
	start := s.work
	best := s.solve(stages[peak].lambda, DefaultEffort)
	observe(best)
	cost := s.work - start
	probe := func(step, patience int) {
		for i, misses := peak+step, 0; i >= 0 && i < len(stages) && misses < patience && !s.stopped(); i += step {
			if s.work+cost > start+budget && best.Modularity >= 0.8*stages[peak].modularity {
				return
			}
			r := s.solve(stages[i].lambda, DefaultEffort)
			observe(r)
			if misses++; r.Modularity > best.Modularity {
				best, misses = r, 0
			}
		}
	}
	// Full runs tend to peak at a lower λ than the forecast, so that side comes first.
	probe(+1, 3)
	probe(-1, 2)
	return best
}

// forecast lists the candidates for auto by falling λ, and the index of the most promising.
func (s *solver) forecast() (stages []stage, peak int) {
	highest := 0.0
	scouted := s.scout(func(st stage) bool {
		highest = max(highest, st.modularity)
		return highest > 0 && st.modularity < 0.7*highest
	})
	stages = append([]stage{{lambda: 0}, {lambda: shortDecimal(scouted[0].lambda/3, -scouted[0].lambda/30)}}, scouted...)
	peak = len(stages) - len(scouted)
	for i := peak; i < len(stages); i++ {
		if stages[i].modularity > stages[peak].modularity {
			peak = i
		}
	}
	if s.base().cost() > costlyLevel {
		peak = middleOfPlateau(stages, peak)
	}
	return stages, peak
}

// middleOfPlateau returns the stage in the middle of those that are almost as good as the peak. The
// peak itself is often next to a cliff, which is a risk when there is work for only one full run.
func middleOfPlateau(stages []stage, peak int) int {
	first, last, almost := peak, peak, 0.995*stages[peak].modularity
	for first > 0 && stages[first-1].modularity > almost {
		first--
	}
	for last+1 < len(stages) && stages[last+1].modularity > almost {
		last++
	}
	middle := (stages[first].lambda + stages[last].lambda) / 2
	for first < last && stages[first].lambda-middle > middle-stages[first+1].lambda {
		first++
	}
	return first
}
