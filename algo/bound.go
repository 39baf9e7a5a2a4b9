package algo

import (
	"math"
	"slices"
)

// The upper bound shares each cluster's term out among its vertices. Split twice the weight of each
// edge uv in any way into x(v,u) + x(u,v). Then
//
//	λ + 2·a(C)/w(C) = Σ_{v in C} (λ·w(v) + Σ_{u in C} x(v,u)) / w(C),
//
// and v's summand is at most its share: the highest value of that fraction over all sets of v's
// neighbours, or 0. So every split proves a bound, the sum of the shares. The first round splits
// evenly. Later ones shift weight to where it costs less.

// claim is a vertex's state after a round. Splits follow from the claims, so none is stored.
type claim struct {
	weight float64 // w(v)
	share  float64
	// pull sums, over the rounds, the logarithm of the denominator of the share. A unit of x costs
	// one over that denominator, so the end with more pull should take more of an edge.
	pull float64
}

// upperBound returns the lowest bound of several rounds: more of them, the smaller the graph.
func (p *problem) upperBound(lambda float64) float64 {
	const minRounds, maxRounds, work = 3, 24, 32 << 20
	rounds := min(max(work/(1+p.cost()), minRounds), maxRounds)
	claims, next, shares := make([]claim, p.slots()), make([]claim, p.slots()), make([]float64, p.slots())
	heaviest := 0.0
	for _, v := range p.order {
		claims[v].weight, heaviest = p.weight[v], max(heaviest, p.weight[v])
	}
	bound, previous := math.Inf(1), 0.0
	for round := range rounds {
		// Full trust never loosens a split that fits, and gets stuck; so it comes gradually.
		ahead := float64(rounds-1-round) / float64(rounds)
		b := boundRound{problem: p, claims: claims, lambda: lambda, trust: 1 - 0.3*ahead*ahead}
		p.each(p.slots(), func(_ int, from, to int32) {
			var k knapsack
			for v := from; v < to; v++ {
				if len(p.neighbors(v)) > 0 {
					next[v] = b.nextClaim(v, &k)
					shares[v] = next[v].share
				}
			}
		})
		claims, next = next, claims
		sum := orderFreeSum(shares)
		// The margins cover rounding: in the shares, and in splits made from the previous ones.
		bound = min(bound, sum*(1+10*epsilon)+previous*float64(len(p.order))*1e-15)
		previous = sum
		if sum*heaviest > 1e300 { // the next splits could overflow
			break
		}
	}
	return bound
}

// epsilon is a relative difference too small to matter, and too large to come from rounding.
const epsilon = 1e-10

// boundRound computes new claims from those of the round before.
type boundRound struct {
	*problem
	claims []claim
	lambda float64
	trust  float64
}

// split is x(v,u) for an edge of weight a. Each end takes what its share would pay for anyway, as
// far as the shares are trusted. A remainder goes by pull; a surplus is halved.
func (b *boundRound) split(v, u *claim, a float64) float64 {
	const rate = 0.12
	covered := b.trust * v.share * u.weight
	rest, part := 2*a-covered-b.trust*u.share*v.weight, 0.5
	if rest > 0 {
		part = min(max(0.5+rate*(v.pull-u.pull), 0), 1)
	}
	return covered + part*rest
}

// knapsack holds the neighbours that may raise a vertex's share.
type knapsack struct {
	values, weights []float64 // x(v,u) and w(u)
	fetched         []claim
}

// nextClaim computes the share of v by Dinkelbach's method: a neighbour raises a fraction exactly
// if its own ratio is higher, so dropping the others until none is left to drop finds the maximum.
func (b *boundRound) nextClaim(v int32, k *knapsack) claim {
	own, neighbors := b.claims[v], b.neighbors(v)
	k.fetched = k.fetched[:0]
	for _, u := range neighbors {
		k.fetched = append(k.fetched, b.claims[u])
	}
	k.values, k.weights = slices.Grow(k.values[:0], len(neighbors)), slices.Grow(k.weights[:0], len(neighbors))
	for i := range k.fetched {
		k.values = append(k.values, b.split(&own, &k.fetched[i], b.edgeWeight(b.Offsets[v]+i)))
		k.weights = append(k.weights, k.fetched[i].weight)
	}
	share, denominator := max(b.lambda, 0), own.weight
	k.keepAbove(share)
	for more := len(k.values) > 0; more; more = k.keepAbove(share) && len(k.values) > 0 {
		denominator = own.weight + orderFreeSum(k.weights)
		share = max(share, orderFreeSum(k.values)/denominator+b.lambda*(own.weight/denominator))
	}
	return claim{own.weight, share, own.pull + math.Log(denominator)}
}

// keepAbove drops the neighbours whose ratio is not above the given one by more than epsilon,
// and reports whether there were any.
func (k *knapsack) keepAbove(ratio float64) (dropped bool) {
	before, count := len(k.values), 0
	for i, value := range k.values {
		weight := k.weights[i]
		k.values[count], k.weights[count] = value, weight
		count += oneIf(value > ratio*(1+epsilon)*weight)
	}
	k.values, k.weights = k.values[:count], k.weights[:count]
	return count < before
}
