package incremental

import (
	"cmp"
	"math"
	"slices"
)

const (
	// reviewShare: a cluster is reviewed once one in this many of its edge ends has changed, at the full pace.
	reviewShare = 24
	// maxPatch is the most edge ends that one review covers. A larger cluster is reviewed
	// in patches around its changes, and left to full runs to split or merge.
	maxPatch = 1 << 16
	// reviewBudget is the work that one change buys for probes and reviews, at most. Reviews that it does
	// not cover wait for later changes.
	reviewBudget = 1024
	// smallCluster is the most edge ends of a cluster whose review is urgent.
	smallCluster = 256
	// maxFailures is the number of failed trials that ends a review.
	maxFailures = 3
)

// reviews holds the clusters that await a review, and the scratch space for one.
type reviews struct {
	urgent []int32
	due    []int32
	budget int // bought by this epoch's changes
	debt   int // what earlier reviews overdrew
	pacers [sizeClasses]reviewPacers

	hierarchy  hierarchy
	candidates []candidate
	moves      []move
}

func (r *reviews) schedule(cl *cluster, label int32) {
	cl.churn = cl.churnLimit()
	if !cl.due {
		cl.due = true
		r.due = append(r.due, label)
	}
}

// churnLimit is the churn at which a cluster is due for a review.
func (cl *cluster) churnLimit() float32 { return float32(min(cl.ends, maxPatch)) / reviewShare }

// stagger spreads the churn of a new Clustering's clusters evenly, so that their reviews
// do not fall due in waves.
func (c *Clustering) stagger() {
	for label := range c.clusters {
		_, share := math.Modf(float64(label) * math.Phi)
		c.clusters[label].churn = float32(share) * c.clusters[label].churnLimit()
	}
}

// reviewDue reviews clusters while the budget and the allowance of moves last. One review may overdraw them.
//
// Fragments and small clusters go first, whatever the debt. They are cheap, and one that should not
// exist draws vertices out of its neighbours for as long as it waits.
func (c *Clustering) reviewDue(limit int) {
	r := &c.reviews
	for _, label := range c.changed {
		if cl := &c.clusters[label]; cl.ends <= smallCluster && cl.churn >= cl.churnLimit() {
			r.urgent = append(r.urgent, label)
		}
	}
	for {
		var label int32
		open := c.mayMoveGroups()
		switch {
		case open && len(r.urgent) > 0 && c.work < limit:
			label, r.urgent = r.urgent[0], r.urgent[1:]
		case open && len(r.due) > 0 && c.work < limit-r.debt:
			label, r.due = r.due[0], r.due[1:]
			c.clusters[label].due = false
			if c.clusters[label].churn == 0 {
				continue // it had an urgent review meanwhile
			}
		default:
			for _, label := range r.urgent {
				r.schedule(&c.clusters[label], label)
			}
			r.urgent, r.budget, r.debt = nil, 0, max(r.debt+c.work-limit, 0)
			return
		}
		if c.clusters[label].size > 0 && c.review(label) {
			r.schedule(&c.clusters[label], label)
		}
	}
}

// A candidate is a group with a place to go.
type candidate struct {
	first, size int32 // its members, in the hierarchy's chain
	choice
}

// review groups a cluster's members ever more coarsely, up to the whole, and tries the groups that
// have most to gain by joining a neighbour or creating a cluster. That covers group moves, splits
// and merges. It reports whether it gained enough to be worth repeating.
func (c *Clustering) review(label int32) (again bool) {
	cl := &c.clusters[label]
	cl.churn = 0
	pacers, start := c.reviews.pacersOf(cl), c.work
	whole, failures := outcome{visitToll: c.visitToll(cl)}, 0
	for _, cand := range c.candidates(label) {
		nearMisses := &pacers.merge
		if cand.label == newCluster {
			nearMisses = &pacers.split
		}
		moves := c.movesOf(cand, label)
		if moves == nil || !cand.clear() && !nearMisses.take(nearMissTariff) {
			continue
		}
		merge, before := len(moves) == c.Size(label), c.work
		gain := c.tryGroup(moves)
		whole.gain += gain
		if !cand.clear() {
			nearMisses.record(nearMissTariff, outcome{gain, c.work - before, whole.visitToll})
			start += c.work - before // they answer for their own work
		}
		if gain == 0 {
			failures++
		}
		if failures == maxFailures || merge && gain > 0 {
			break
		}
	}
	whole.visits = c.work - start
	return pacers.review.record(reviewTariff, whole)
}

// candidates returns the moves that gain as they stand, best first, and then the merge and
// the split that come closest, since those often pay only once the vertices have settled.
func (c *Clustering) candidates(label int32) []candidate {
	r, h := &c.reviews, &c.reviews.hierarchy
	r.candidates = r.candidates[:0]
	var merge, split candidate
	// Neither way of grouping finds all that the other does, so a cluster gets them in turn.
	size, communities := c.clusters[label].size, c.clusters[label].reviewed%2 == 0
	c.clusters[label].reviewed++
	h.start(c, label)
	for {
		for i := range h.groups {
			g := &h.groups[i]
			h.gatherLinks(c, i, label)
			join, leave := c.choices(&g.part, label)
			joins, leaves := candidate{g.first, g.Size, join}, candidate{g.first, g.Size, leave}
			if join.clear() {
				r.candidates = append(r.candidates, joins)
			} else if g.Size == size {
				merge = joins
			}
			if leave.clear() {
				r.candidates = append(r.candidates, leaves)
			} else if g.Size > 1 && (split.size == 0 || leave.value > split.value) {
				split = leaves
			}
		}
		if !h.coarsen(c, communities) {
			break
		}
	}
	for _, cand := range [...]candidate{merge, split} {
		if cand.size > 0 && cand.value > -nearMiss*cand.scale {
			r.candidates = append(r.candidates, cand)
		}
	}
	slices.SortStableFunc(r.candidates, func(a, b candidate) int { return cmp.Compare(b.value, a.value) })
	return r.candidates
}

// movesOf returns a candidate's moves, or nil if an earlier one took some of its members away.
func (c *Clustering) movesOf(cand candidate, label int32) []move {
	r := &c.reviews
	r.moves = r.moves[:0]
	for i := cand.first; len(r.moves) < int(cand.size); i = r.hierarchy.chain[i] {
		v := r.hierarchy.members[i]
		if c.labels[v] != label {
			return nil
		}
		r.moves = append(r.moves, move{v, cand.label})
	}
	return r.moves
}
