package engine

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"strconv"
	"testing"

	"github.com/starling-graph/starling/algo"
	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/snapshot"
)

var seeds = flag.Uint64("seeds", 48, "number of random streams")

// A stream makes random events of every kind on loose communities, whose vertices come and go.
type stream struct {
	*rand.Rand
	vertices, community int
	first               int // the lowest name in use, which creeps up so that slots are reused
	weights             int // 0: none; 1: ordinary; 2: from tiny to huge
	added               []snapshot.Event
	target              int // edges around which the graph hovers
}

func newStream(seed uint64) *stream {
	s := &stream{Rand: rand.New(rand.NewPCG(seed, 1))}
	s.vertices, s.community, s.weights = 10+s.IntN(150), 3+s.IntN(25), s.IntN(3)
	s.target = s.vertices * (1 + s.IntN(4))
	return s
}

func (s *stream) options() Options {
	o := Options{Stability: []float64{0, 1, 1, 30}[s.IntN(4)]}
	o.Algo = algo.Options{
		Lambda:         []float64{-0.9, -0.5, -0.2, 0, 0.4, 1}[s.IntN(6)],
		AutoLambda:     s.IntN(5) == 0,
		VertexWeight:   algo.VertexWeight(s.IntN(3)),
		MaxClusterSize: []int{0, 0, 0, 1, 4, 15}[s.IntN(6)],
		Seed:           s.Uint64(),
	}
	o.Algo.MaxDegree = []int{0, 0, 3, 11}[s.IntN(4)]
	if s.IntN(10) == 0 {
		o.Algo.Algorithm = algo.Paper
		return o
	}
	o.Levels = [][]float64{nil, nil, {-0.3}, {-0.5, 0}}[s.IntN(4)]
	if size := []int{0, 0, 2, 4}[s.IntN(4)]; o.Algo.MaxClusterSize != 1 {
		o.Algo.MinClusterSize = size
	}
	o.Algo.Objective = algo.Objective(s.IntN(4))
	if o.Algo.Objective != algo.Normalized {
		o.Algo.VertexWeight, o.Algo.Resolution = algo.DegreeWeight, []float64{0, 0.1, 2}[s.IntN(3)]
	}
	if o.Algo.Objective >= algo.Modularity {
		o.Algo.Lambda = 0
	}
	return o
}

func (s *stream) weight() float64 {
	switch {
	case s.weights == 0:
		return 1
	case s.weights == 2 && s.IntN(20) == 0:
		return math.Pow(10, float64(s.IntN(300)-150))
	default:
		return 0.1 + s.ExpFloat64()
	}
}

func (s *stream) event() snapshot.Event {
	u := s.first + s.IntN(s.vertices)
	switch roll := s.IntN(3000); {
	case roll == 0:
		s.added = nil
		return snapshot.Event{Op: snapshot.Clear}
	case roll < 40:
		s.first++
		return snapshot.Event{Op: snapshot.RemoveVertex, U: strconv.Itoa(u)}
	case roll < 150:
		return snapshot.Event{Op: snapshot.WeighVertex, U: strconv.Itoa(u), Weight: s.weight() * 2}
	case s.IntN(2*s.target) < len(s.added):
		i := s.IntN(len(s.added))
		e := s.added[i]
		s.added[i], s.added = s.added[len(s.added)-1], s.added[:len(s.added)-1]
		e.Op = snapshot.Remove
		return e
	}
	v := u - u%s.community + s.IntN(s.community)
	if s.IntN(8) == 0 {
		v = s.first + s.IntN(1+s.IntN(s.vertices))
	}
	e := snapshot.Event{Op: snapshot.Add, U: strconv.Itoa(u), V: strconv.Itoa(v), Weight: s.weight()}
	if s.weights > 0 && s.IntN(4) == 0 {
		e.ID = strconv.Itoa(s.IntN(s.target))
	}
	s.added = append(s.added, e)
	return e
}

func (s *stream) batch() []snapshot.Event {
	events := make([]snapshot.Event, s.IntN(1+s.target/[]int{1, 8, 8, 8, 30, 30}[s.IntN(6)])+s.IntN(3))
	for i := range events {
		events[i] = s.event()
	}
	return events
}

// follow drives an engine with a random stream, late runs, restarts and renumberings, and returns all that it published.
func follow(t *testing.T, seed uint64) (output []Epoch) {
	s := newStream(seed)
	h := newHarness(t, s.options())
	h.prepareEvery = []int{0, 1, 7}[seed%3]
	var running *Run
	for range 60 {
		events := s.batch()
		roll := s.IntN(40)
		switch {
		case roll < 5 && h.number > 0:
			running = nil
			restart(h, s, roll, events)
		case roll < 16 && running != nil:
			h.engine.Offer(running)
			running = nil
			h.epoch(events...)
		default:
			h.epoch(events...)
		}
		// A restart takes a lone vertex near the limit for a hub, which shows only once the graph changes.
		hubsApplied := h.options.Algo.MaxDegree == 0 || roll >= 5 && len(h.last.Clusters) > 0
		if h.options.Algo.Algorithm == algo.Paper && hubsApplied {
			h.checkEquals(h.fresh(algo.Paper))
		}
		if running == nil && h.engine.Stale() && s.IntN(4) == 0 {
			running = h.run()
		}
		output = append(output, h.last)
		if h.number%13 == 0 {
			h.renumber()
		}
	}
	if running != nil {
		h.adopt(running)
	}
	checkComesToRest(h)
	return output
}

func restart(h *harness, s *stream, kind int, events []snapshot.Event) {
	switch kind {
	case 0:
		before := h.last
		h.restart(true, true)
		for i, level := range levelsOf(h.epoch()) {
			if len(level.Changes) > 0 || level.Measures.Lambda != levelsOf(before)[i].Measures.Lambda {
				h.Fatalf("epoch %d: a clean restart gave %+v at level %d", h.number, level, i)
			}
		}
	case 1: // the graph moves on between New and the first epoch
		h.restart(true, true)
		h.epoch(events...)
	case 2: // a crash left assignments that fit no graph
		h.graph.Apply(events)
		for range 8 {
			assigned := h.topics[s.IntN(len(h.topics))].assigned
			name, other := strconv.Itoa(s.first+s.IntN(s.vertices)), strconv.Itoa(s.first+s.IntN(s.vertices))
			assigned[name] = assigned[other]
			if assigned[name] == message.NoCluster {
				delete(assigned, name)
			}
		}
		h.restart(true, false)
		h.epoch()
	case 3: // the last level's topic is lost
		if len(h.options.Levels) > 0 {
			h.topics[len(h.options.Levels)] = newTopic()
		}
		h.restart(true, true)
		if changes := h.epoch().Changes; len(changes) > 0 {
			h.Fatalf("epoch %d: a finer level changed the main one: %v", h.number, changes)
		}
	default:
		h.options = s.options()
		h.restart(false, true)
		h.epoch()
		if !h.options.Algo.AutoLambda {
			h.checkEquals(h.fresh(h.options.Algo.Algorithm))
		}
	}
}

// checkComesToRest checks that without events one full run ends all output, and what that run promises.
func checkComesToRest(h *harness) {
	searches := h.engine.drift.changes > 0
	if h.engine.Stale() {
		before := h.last.Measures
		h.adopt(h.run())
		m := h.last.Measures
		scale := float64(m.Clusters) * math.Abs(m.Lambda)
		atLeast := func(got, want float64) bool { return got >= want || near(got, want, scale) }
		if h.last.UpperBound == nil || !atLeast(*h.last.UpperBound, m.Objective) {
			h.Errorf("the bound %v does not hold for %+v", h.last.UpperBound, m)
		}
		o := h.options.Algo
		if m.Lambda == before.Lambda && m.HeldWeight == 0 && !atLeast(m.Score, before.Score) {
			h.Errorf("adoption lowered the score from %v to %v", before.Score, m.Score)
		}
		guaranteed := searches && o.Objective == algo.Normalized && m.Lambda >= 0 && o.MaxClusterSize+o.MinClusterSize == 0
		if guaranteed && !atLeast(m.Score, h.fresh(algo.Paper).Score) {
			h.Errorf("the score is %v, below the paper's", m.Score)
		}
	}
	if e := h.engine; e.Stale() || e.Drifted() || e.Pending() {
		h.Errorf("at rest: stale %v, drifted %v, pending %v", e.Stale(), e.Drifted(), e.Pending())
	}
	for _, level := range levelsOf(h.epoch()) {
		if len(level.Changes)+len(level.Clusters) > 0 {
			h.Errorf("an epoch without events gave %+v", level)
		}
	}
}

func TestRandomStreamsMatchARecomputation(t *testing.T) {
	count := *seeds
	if testing.Short() {
		count /= 4
	}
	for seed := range count {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) { follow(t, seed) })
	}
}

func TestTheSameStreamGivesTheSameOutput(t *testing.T) {
	for seed := range uint64(3) {
		if !reflect.DeepEqual(follow(t, seed), follow(t, seed)) {
			t.Errorf("seed %d gave two outputs", seed)
		}
	}
}
