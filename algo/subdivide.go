package algo

import "math/bits"

// subdivide cuts each current cluster into groups, which become the nodes of the next level. That
// is how a part of a cluster gets to leave it, or to become a cluster of its own.
//
// It starts from single nodes and moves each once within its cluster, if that gains. Clusters do not
// affect each other in this, so workers can divide them in any way.
func (s *search) subdivide(r *rules) (count int) {
	s.groups.isolate(s.current.net)
	order := s.drawTour(min(longRun, s.current.net.cost()/256))
	outer, within := s.current.labels, &rules{Function: r.Function, limit: r.limit, noNewClusters: true}
	shares := min(s.threads, 1+s.current.net.cost()/(sharedLevel/4))
	stripe := bits.Len(uint(s.current.count() / 256)) // close labels are close in memory: one worker takes both
	s.tasks(shares, func(worker, share int) {
		g := grouper{outer: outer, groups: &s.groups, links: &s.links[worker]}
		for i := range order.runs {
			if s.stoppedAt(i * int(order.length)) {
				return
			}
			for v, end := order.run(i); v < end; v++ {
				if shares == 1 || int(outer[v]>>stripe)%shares == share {
					g.regroup(v, within)
				}
			}
		}
	})
	s.work += s.current.net.cost()
	for _, group := range s.groups.clusters {
		count += oneIf(group.Size > 0)
	}
	return count
}

// grouper is one worker's state in subdivide.
type grouper struct {
	outer   []int32
	groups  *partition
	links   *linkWeights
	heads   []int32
	weights []float32
}

// regroup moves v to the best group in its cluster.
func (g *grouper) regroup(v int32, r *rules) {
	heads, weights := g.edgesWithin(v)
	g.links.reset()
	g.links.add(heads, weights, g.groups.labels)
	if m := g.groups.bestMove(v, g.links, r); m.gain > 0 {
		g.groups.transfer(m)
	}
}

// edgesWithin returns the edges of v that stay in its cluster.
func (g *grouper) edgesWithin(v int32) ([]int32, []float32) {
	all, allWeights := g.groups.net.neighbors(v), g.groups.net.edgeWeights(v)
	g.heads = resized(g.heads, len(all))
	heads, outer, own, count := g.heads, g.outer, g.outer[v], 0
	if allWeights == nil {
		for _, u := range all {
			heads[count] = u
			count += oneIf(outer[u] == own)
		}
		return heads[:count], nil
	}
	g.weights = resized(g.weights, len(all))
	for i, u := range all {
		heads[count], g.weights[count] = u, allWeights[i]
		count += oneIf(outer[u] == own)
	}
	return heads[:count], g.weights[:count]
}
