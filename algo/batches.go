package algo

// batchRuns is the number of runs whose moves are chosen at once.
const batchRuns = 128

// proposals are the moves that the nodes of one run would make.
type proposals struct {
	moves []proposal
	work  int
}

type proposal struct{ node, to int32 }

// sweepInBatches is a sweep on all workers. They choose the moves of a batch while the partition stands
// still, and those that still gain are then made in the order of the tour. So the result does not depend
// on who chose what.
func (s *search) sweepInBatches(r *rules) (moves int) {
	order, gaining := s.drawTour(shortRun), *r
	gaining.onlyGains = true
	s.proposed = resized(s.proposed, batchRuns)
	for first := 0; first < len(order.runs); first += batchRuns {
		batch := s.proposed[:min(batchRuns, len(order.runs)-first)]
		s.tasks(len(batch), func(worker, i int) {
			from, to := order.run(first + i)
			batch[i] = s.propose(from, to, &gaining, &s.links[worker], batch[i].moves[:0])
		})
		if s.stopped() {
			return 0
		}
		for _, run := range batch {
			moves += s.commit(run.moves, r)
			s.work += run.work
		}
	}
	return moves
}

// propose visits the active nodes of a run, and appends their gaining moves.
func (s *search) propose(from, to int32, r *rules, t *linkWeights, moves []proposal) proposals {
	p, work := &s.current, 0
	for v := from; v < to; v++ {
		if !s.active[v] {
			continue
		}
		s.active[v] = false
		work += p.net.costOf(v)
		m := p.bestMove(v, t.of(p.net, v, p.labels), r)
		if p.gains(m, r) {
			moves = append(moves, proposal{v, m.to})
		}
	}
	return proposals{moves, work}
}

// commit makes the proposed moves that still gain. The other nodes stay active.
func (s *search) commit(proposed []proposal, r *rules) (moves int) {
	p := &s.current
	for _, proposal := range proposed {
		m := p.moveTo(proposal.node, proposal.to, r)
		s.active[m.node] = !p.gains(m, r)
		if !s.active[m.node] {
			moves++
			s.apply(m)
		}
	}
	return moves
}
