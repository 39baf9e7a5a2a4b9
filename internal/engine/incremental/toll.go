package incremental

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
	// ceilingRate is the ceiling, as a share of the most that the home cluster could score at λ = 0.
	ceilingRate = 0.15
	// minScoreShare keeps a price where λ cancels or outweighs the score, as a share of the score at λ = 0.
	minScoreShare = 0.05
)

// setPrice fixes the common price for the next epoch.
func (c *Clustering) setPrice() {
	if t := c.Totals(); t.Vertices > 0 {
		c.price = tollRate * max(t.Score(c.Function), minScoreShare*t.Association) / float64(t.Vertices)
	}
}

// setCeiling fixes a cluster's part in the tolls of the next epoch.
func (cl *cluster) setCeiling() {
	cl.tollSize, cl.ceiling = cl.size, ceilingRate*cl.volume.value/cl.weight.value
}

// toll is what a part owes while it is away from home, in a cluster of some size.
func (c *Clustering) toll(p *part, size int32) float64 {
	if p.home == None {
		return 0
	}
	home := &c.clusters[p.home]
	return c.Stability * float64(p.payers) * min(c.price, home.ceiling/float64(min(home.tollSize, size)))
}

func (c *Clustering) tollAt(p *part, label int32) float64 {
	if label == p.home {
		return 0
	}
	return c.toll(p, c.clusters[label].tollSize)
}
