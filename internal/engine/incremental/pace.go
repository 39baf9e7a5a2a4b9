package incremental

import (
	"math"
	"math/bits"
)

// Each kind of search for group moves may do as much work as its gains have lately paid for. Its pace
// is the share of its occasions that it takes. That rises while the search gains more than its work costs,
// and falls while it gains less.

// A tariff sets the pace of one kind of search.
type tariff struct {
	cost   float64 // in tolls, of scanning one vertex's edges
	memory float64 // the edge visits over which gains are averaged
	lowest float64 // the pace that finds out whether the search has begun to pay again
}

var (
	reviewTariff   = tariff{cost: 0.06, memory: 1 << 19, lowest: 1.0 / 12}
	nearMissTariff = tariff{cost: 0.06, memory: 1 << 17, lowest: 1.0 / 64}
	probeTariff    = tariff{cost: 0.25, memory: 1 << 17, lowest: 1.0 / 32} // its visits are scattered, so each takes longer
)

// maxEarned keeps a windfall from setting the pace for long.
const maxEarned = 4

// A pacer follows the gains of one kind of search. The zero value is at the full pace.
type pacer struct {
	shortfall float64 // of the pace that it has earned
	turn      float64
}

func (p *pacer) pace(t tariff) float64 { return min(max(1-p.shortfall, t.lowest), 1) }

// take reports whether the search is to be made on this occasion.
func (p *pacer) take(t tariff) bool {
	p.turn -= p.pace(t)
	if p.turn >= 0 {
		return false
	}
	p.turn++
	return true
}

// record takes in a search, and reports whether it paid for itself.
func (p *pacer) record(t tariff, o outcome) bool {
	yield := 1.0
	if cost := t.cost * o.visitToll * float64(o.visits); cost > 0 {
		yield = o.gain / cost
	}
	weight := -math.Expm1(-float64(o.visits) / t.memory)
	p.shortfall = max(p.shortfall+weight*(1-yield*p.pace(t)-p.shortfall), 1-maxEarned)
	return o.gain > 0 && yield >= 1
}

// An outcome is what a search in one cluster came to.
type outcome struct {
	gain      float64 // before tolls
	visits    int
	visitToll float64 // the toll of a vertex there, for each of its edges
}

func (c *Clustering) visitToll(cl *cluster) float64 {
	return c.Stability * c.price * float64(cl.size) / float64(max(cl.ends, 1))
}

// reviewPacers serve the clusters of about one size, since what small and large ones gain differs by orders of magnitude.
type reviewPacers struct {
	review       pacer
	merge, split pacer // near misses
}

// sizeClasses is the number of powers of four up to maxPatch.
const sizeClasses = 9

func (r *reviews) pacersOf(cl *cluster) *reviewPacers {
	return &r.pacers[min(bits.Len(uint(cl.ends))/2, sizeClasses-1)]
}
