package incremental

import (
	"math/rand/v2"
	"testing"

	"github.com/starling-graph/starling/internal/objective"
	"github.com/starling-graph/starling/snapshot"
)

// ring returns edges from each of some consecutive names to those that are a step away, round the end.
func ring(first, size int, steps ...int) (events []snapshot.Event) {
	for v := range size {
		for _, step := range steps {
			events = append(events, add(first+v, first+(v+step)%size))
		}
	}
	return events
}

func TestAGroupLeavesALargeClusterInTheEpochThatLoosensIt(t *testing.T) {
	const large = 5000
	events := append(ring(0, large, 1, 7, 50, 350), ring(large, 5, 1, 2)...)
	ties := []snapshot.Event{add(large, 0), add(large+1, 100), add(large+2, 200), add(large+3, 300), add(large+4, 400)}
	f := newFixture(append(events, ties...), func(int) int { return 0 }, Options{Function: objective.Normalized(-0.85), Stability: 1})
	work := f.epoch(remove(large, 0), remove(large+1, 100), remove(large+2, 200))
	if size := f.Size(f.labelOf(large)); size != 5 || work > 1000 {
		t.Errorf("the group's cluster has %d vertices after %d edge visits", size, work)
	}
}

func TestReviewsSlowDownWhileFruitlessAndResumeWhenTheyGain(t *testing.T) {
	const count, size = 400, 24
	edges, random := cliques(count, size), rand.New(rand.NewPCG(1, 0))
	f := newFixture(edges, func(v int) int { return v / size }, Options{Function: objective.Normalized(-0.5), Stability: 1})
	churn := func(epochs int) (work int) {
		for range epochs {
			var out, back []snapshot.Event
			for range 500 {
				e := edges[random.IntN(len(edges))]
				out, back = append(out, snapshot.Event{Op: snapshot.Remove, U: e.U, V: e.V}), append(back, e)
			}
			work += f.epoch(out...) + f.epoch(back...)
		}
		return work
	}
	early := churn(10)
	churn(200)
	pacer := &f.reviews.pacersOf(&f.clusters[0]).review
	if late := churn(10); pacer.pace(reviewTariff) != reviewTariff.lowest || late > early*2/3 {
		t.Errorf("the work went from %d to %d, at pace %v", early, late, pacer.pace(reviewTariff))
	}

	// Each clique falls into halves that one edge holds together. They are too large for a probe.
	for first := 0; first < count*size; first += size {
		var cuts []snapshot.Event
		for i := 1; i < size*size/4; i++ {
			cuts = append(cuts, remove(first+i/(size/2), first+size/2+i%(size/2)))
		}
		f.epoch(cuts...)
	}
	if clusters := f.Totals().Scored.Clusters; clusters != 2*count {
		t.Errorf("%d clusters, want %d", clusters, 2*count)
	}
}

func TestAPacerTakesAsManyOccasionsAsItsGainsPayFor(t *testing.T) {
	var p pacer
	for _, phase := range []struct{ gain, want float64 }{{0, probeTariff.lowest}, {2, 1}, {0.5, probeTariff.lowest}} {
		const occasions = 1 << 16
		taken := 0
		for i := range 2 * occasions {
			if p.take(probeTariff) {
				p.record(probeTariff, outcome{gain: phase.gain * probeTariff.cost, visits: 1024, visitToll: 1.0 / 1024})
				taken += i / occasions
			}
		}
		if taken != int(phase.want*occasions) {
			t.Errorf("at %v times the cost, %d of %d occasions were taken", phase.gain, taken, occasions)
		}
	}
}

func TestAGrowingPathKeepsUp(t *testing.T) {
	const epochs, batch, perEvent = 20, 1000, 256
	path := ring(0, (epochs+1)*batch, 1)
	f := newFixture(path[:batch], func(v int) int { return v / 100 }, Options{Function: objective.Balanced(-1, 1, epochs*batch), Stability: 1})
	work := 0
	for i := 1; i < epochs; i++ {
		work += f.epoch(path[i*batch : (i+1)*batch]...)
	}
	if modularity := f.Totals().Scored.Modularity(); work > epochs*batch*perEvent || modularity < 0.97 {
		t.Errorf("%d edge visits for each event, and modularity %v", work/(epochs*batch), modularity)
	}
}
