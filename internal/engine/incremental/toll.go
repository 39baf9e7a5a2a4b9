package incremental

import (
	"math"

	"github.com/starling-graph/starling/internal/objective"
)

// The tolls at stability 1.
//
// For a given number of moves, the score is highest if each costs the same. That price is a share of
// what a vertex adds to the objective on average, so that one stability gives up about the same
// share of the score on any graph. But gains shrink as clusters grow, and where small clusters
// set the price, large ones would freeze. So between two clusters there is also a ceiling on
// what it can cost to move as many vertices as the smaller one has.
const (
	// tollRate is the price of a move, as a share of the score for each vertex.
	tollRate = 0.06
	// ceilingRate is the ceiling, as a share of the most that is at stake in the home cluster.
	ceilingRate = 0.15
	// minScoreShare keeps a price where an objective's penalties cancel or outweigh its rewards, as a share of those.
	minScoreShare = 0.05
)

// Many moves at once upset subscribers more than the same moves over time. So an epoch has an allowance,
// a share of the vertices, after which group moves wait for the next.
const (
	reviewAllowance = 1.0 / 8
	planAllowance   = 1.0 / 16
	minAllowance    = 32 // vertices
	// surchargeRate is what each move costs, in prices, by which one step of a full run exceeds the reviews' allowance.
	surchargeRate = 6
)

// A tollBase is a cluster as the tolls see it throughout an epoch.
type tollBase struct {
	size          int32
	created       bool    // in this epoch
	volume, ratio float64 // ratio is volume over weight
}

// payers returns the number of vertices whose home the cluster is.
func (b tollBase) payers() int32 {
	if b.created {
		return 0
	}
	return b.size
}

// updateTolls brings the totals up to date, and fixes the tolls of the next epoch.
func (c *Clustering) updateTolls() {
	c.Recount()
	c.setPrice()
	for _, label := range c.changed {
		cl := &c.clusters[label]
		cl.tollBase = tollBase{size: cl.size}
		if cl.ends > 0 {
			cl.tollBase.volume, cl.tollBase.ratio = cl.volume.value, cl.volume.value/cl.weight.value
		}
	}
}

// SetFunction changes the objective. Vertices move only as they are reconsidered.
func (c *Clustering) SetFunction(f objective.Function) {
	c.Function = f
	c.setPrice()
}

// setPrice takes the common price from the core, since a crowd of tiny components scores far more for each vertex.
func (c *Clustering) setPrice() {
	totals, f := c.Totals(), c.Function
	t := totals.Core
	if t.Vertices == 0 {
		t = totals.Scored
	}
	c.priced = t.Vertices
	if t.Vertices > 0 {
		rewards := f.Association*t.Association + f.Inside*t.Inside
		c.price = tollRate * max(t.Score(f), minScoreShare*rewards) / float64(t.Vertices)
	}
}

// allowance returns a share of the vertices that set the price.
func (c *Clustering) allowance(share float64) int {
	if c.Stability == 0 {
		return math.MaxInt
	}
	return max(int(share*float64(c.priced)), minAllowance)
}

func (c *Clustering) mayMoveGroups() bool { return c.away < c.allowance(reviewAllowance) }

// surcharge is what so many moves in one step cost beyond their tolls.
func (c *Clustering) surcharge(moves int) float64 {
	return c.Stability * surchargeRate * c.price * float64(max(moves-c.allowance(reviewAllowance), 0))
}

// toll is what a part owes while it is away from home, in a target cluster.
func (c *Clustering) toll(p *part, target tollBase) float64 {
	if p.home == None {
		return 0
	}
	f, home := &c.Function, &c.clusters[p.home].tollBase
	stake := f.Association*home.ratio + f.Inside*home.volume/2
	if target.created { // a split brings no edge inside, and at best halves the penalties
		stake = f.Association*home.ratio + f.Square*home.volume*home.volume/2 + f.Pair*float64(home.size)*float64(home.size)/4
	}
	return c.Stability * float64(p.payers) * min(c.price, ceilingRate*stake/float64(max(min(home.size, target.size), 1)))
}

func (c *Clustering) tollAt(p *part, label int32) float64 {
	if label == p.home {
		return 0
	}
	return c.toll(p, c.clusters[label].tollBase)
}
