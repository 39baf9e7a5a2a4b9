package snapshot

import "github.com/starling-graph/starling/internal/storage/intern"

// walkLimit is the size up to which a bundle is summed afresh at each change.
const walkLimit = 8

// parallels holds the edges that have an id. Those of one pair form a bundle.
type parallels struct {
	ids     intern.Table
	edges   []parallelEdge // by the slot of the id; zero where that is free
	bundles map[pair]bundle
	sums    map[pair]*exactSum // of the bundles above walkLimit
	// plain has the weight of a bundled pair's edge without an id. For any other pair,
	// that is the weight in the adjacency lists.
	plain map[pair]float64
}

type parallelEdge struct {
	pair           pair
	weight         float64
	previous, next int32 // in the bundle; intern.None at its ends
}

type bundle struct{ first, size int32 }

func newParallels() parallels {
	return parallels{bundles: map[pair]bundle{}, sums: map[pair]*exactSum{}, plain: map[pair]float64{}}
}

func (ps *parallels) bundled(p pair) bool { return len(ps.bundles) > 0 && ps.bundles[p].size > 0 }

// attach puts an edge into the bundle of a pair.
func (ps *parallels) attach(id int32, p pair, weight float64) {
	ps.edges = extended(ps.edges, int(id)+1)
	b, next := ps.bundles[p], intern.None
	if b.size > 0 {
		next = b.first
		ps.edges[next].previous = id
	}
	ps.edges[id] = parallelEdge{pair: p, weight: weight, previous: intern.None, next: next}
	ps.bundles[p] = bundle{first: id, size: b.size + 1}
	if b.size == walkLimit {
		ps.sums[p] = new(ps.walk(id))
	} else if b.size > walkLimit {
		ps.sums[p].add(weight)
	}
}

// detach takes an edge out of its bundle, and returns the weight that the pair has left.
func (ps *parallels) detach(id int32) float64 {
	e := ps.edges[id]
	ps.edges[id] = parallelEdge{}
	b := ps.bundles[e.pair]
	if e.previous == intern.None {
		b.first = e.next
	} else {
		ps.edges[e.previous].next = e.next
	}
	if e.next != intern.None {
		ps.edges[e.next].previous = e.previous
	}
	b.size--
	switch {
	case b.size == 0:
		left := ps.plain[e.pair]
		delete(ps.plain, e.pair)
		delete(ps.bundles, e.pair)
		return left
	case b.size == walkLimit:
		delete(ps.sums, e.pair)
	case b.size > walkLimit:
		ps.sums[e.pair].replace(e.weight, 0)
	}
	ps.bundles[e.pair] = b
	return ps.total(e.pair)
}

// setPlain sets the weight of a bundled pair's edge without an id, where 0 means none.
func (ps *parallels) setPlain(p pair, weight float64) {
	if weight == 0 {
		delete(ps.plain, p)
	} else {
		ps.plain[p] = weight
	}
}

// total returns the weight of a bundled pair.
func (ps *parallels) total(p pair) float64 {
	b, plain := ps.bundles[p], ps.plain[p]
	if b.size == 1 && plain == 0 {
		return ps.edges[b.first].weight
	}
	var sum exactSum
	if b.size > walkLimit {
		sum = *ps.sums[p]
	} else {
		sum = ps.walk(b.first)
	}
	sum.add(plain)
	return sum.value()
}

// eachBundle visits the bundled pairs with their weights, in an order that is not random.
func (ps *parallels) eachBundle(visit func(pair, float64)) {
	for _, e := range ps.edges {
		if e.weight != 0 && e.previous == intern.None {
			visit(e.pair, ps.total(e.pair))
		}
	}
}

func (ps *parallels) walk(first int32) (sum exactSum) {
	for id := first; id != intern.None; id = ps.edges[id].next {
		sum.add(ps.edges[id].weight)
	}
	return sum
}
