package snapshot

// A pair is two different slots, the higher one first.
type pair struct{ high, low int32 }

func pairOf(u, v int32) pair { return pair{max(u, v), min(u, v)} }

// cachedDegreeLimit is the length up to which a weighted degree is summed afresh after a change.
const cachedDegreeLimit = 64

// adjacency holds each linked pair, with its summed weight, in the lists of both its ends.
// A list has no room for weights until one of them differs from 1.
type adjacency struct {
	lists[float64]
	edges, vertices int
	nonUnit         int       // edges whose weight is not 1
	longest         int       // no list has been longer
	ones            []float64 // that many, once a weight has differed from 1
	sharing         sharing
	degrees         []float64           // by slot, once weighted; 0 when stale
	hubDegrees      map[int32]*exactSum // of the long lists that were asked for theirs
}

// weight returns the weight of a pair, or 0.
func (a *adjacency) weight(p pair) float64 {
	u, v := p.high, p.low
	if a.length(u) > a.length(v) {
		u, v = v, u
	}
	at := a.find(u, v)
	if at < 0 {
		return 0
	}
	_, weights := a.entries(u)
	if weights != nil {
		return weights[at]
	}
	return 1
}

// set changes the weight of a pair from old, where 0 means unlinked.
func (a *adjacency) set(p pair, old, weight float64) {
	if a.base != nil {
		a.unshare(p.high)
		a.unshare(p.low)
		a.unshareSome()
	}
	a.count(old, -1)
	a.count(weight, 1)
	a.setEnd(p.high, p.low, old, weight)
	a.setEnd(p.low, p.high, old, weight)
	a.keepOnes()
}

// neighbors returns a list with its weights, which are nil only if all of the graph's are 1.
func (a *adjacency) neighbors(v int32) ([]int32, []float64) {
	ids, weights := a.entries(v)
	switch {
	case a.nonUnit == 0 || ids == nil:
		return ids, nil
	case weights == nil:
		return ids, a.ones[:len(ids):len(ids)]
	default:
		return ids, weights
	}
}

// keepOnes makes sure that neighbors has weights for a list without any.
func (a *adjacency) keepOnes() {
	for a.nonUnit > 0 && len(a.ones) < a.longest {
		a.ones = append(a.ones, 1)
	}
}

func setToOne(weights []float64) {
	for i := range weights {
		weights[i] = 1
	}
}

// count adds n edges of a weight to the totals. A weight of 0 is no edge.
func (a *adjacency) count(weight float64, n int) {
	if weight != 0 {
		a.edges += n
	}
	if weight != 0 && weight != 1 {
		a.nonUnit += n
	}
}

func (a *adjacency) setEnd(u, v int32, old, weight float64) {
	h, needsValues := &a.heads[u], weight != 0 && weight != 1
	if needsValues && !h.valued && h.length > 0 {
		a.move(u, h.class, true)
		_, weights := a.entries(u)
		setToOne(weights)
	}
	switch {
	case old == 0:
		if a.push(u, v, weight, needsValues) == 0 {
			a.vertices++
		}
		a.longest = max(a.longest, int(h.length))
	case weight == 0:
		a.remove(u, a.find(u, v))
		if a.length(u) == 0 {
			a.vertices--
		}
	default:
		a.put(u, a.find(u, v), v, weight)
	}
	if int(u) < len(a.degrees) {
		a.degrees[u] = 0
		if a.length(u) == cachedDegreeLimit {
			delete(a.hubDegrees, u)
		} else if a.length(u) > cachedDegreeLimit && a.hubDegrees[u] != nil {
			a.hubDegrees[u].replace(old, weight)
		}
	}
}

// degree returns the correctly rounded sum of a vertex's weights.
func (a *adjacency) degree(v int32) float64 {
	if a.nonUnit == 0 || a.length(v) == 0 {
		return float64(a.length(v))
	}
	a.degrees = extended(a.degrees, len(a.heads))
	if a.degrees[v] == 0 {
		a.degrees[v] = a.sumDegree(v)
	}
	return a.degrees[v]
}

func (a *adjacency) sumDegree(v int32) float64 {
	_, weights := a.neighbors(v)
	if len(weights) <= cachedDegreeLimit {
		sum := sumOf(weights)
		return sum.value()
	}
	if a.hubDegrees == nil {
		a.hubDegrees = map[int32]*exactSum{}
	}
	if a.hubDegrees[v] == nil {
		a.hubDegrees[v] = new(sumOf(weights))
	}
	return a.hubDegrees[v].value()
}
