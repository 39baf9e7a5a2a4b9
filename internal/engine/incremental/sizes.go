package incremental

import "slices"

func (c *Clustering) hasRoom(label, vertices int32) bool {
	return c.MaxClusterSize == 0 || int(c.clusters[label].size+vertices) <= c.MaxClusterSize
}

// withinLimit reports whether the moves in the log have left no cluster too large.
func (c *Clustering) withinLimit() bool {
	return !slices.ContainsFunc(c.log, func(m move) bool { return !c.hasRoom(c.labels[m.vertex], 0) })
}

func (c *Clustering) tooSmall(size int32) bool { return size > 0 && int(size) < c.MinClusterSize }

// watchSize lists a cluster for mergeSmall, if it is too small.
func (c *Clustering) watchSize(label int32) {
	if cl := &c.clusters[label]; c.tooSmall(cl.size) && !cl.watched {
		cl.watched = true
		c.small = append(c.small, label)
	}
}

// mergeSmall has each cluster that is too small join the neighbour where that loses least,
// if one has room. It reports whether any did.
func (c *Clustering) mergeSmall() (merged bool) {
	for i := 0; i < len(c.small); i++ { //nolint:intrange // the list grows
		label := c.small[i]
		if target := c.bestNeighbor(label); target != None {
			members := slices.Collect(c.Members(label))
			for _, v := range members {
				c.move(v, target)
			}
			for _, v := range members {
				c.queue.add(v)
				c.wake(v)
			}
			merged = true
		}
		c.clusters[label].watched = false
	}
	c.small = c.small[:0]
	return merged
}

// bestNeighbor returns the cluster that one that is too small should join, or None.
func (c *Clustering) bestNeighbor(label int32) int32 {
	cl := &c.clusters[label]
	if !c.tooSmall(cl.size) {
		return None
	}
	for v := range c.Members(label) {
		c.gatherLinks(v)
	}
	join, _ := c.choices(&part{Sums: cl.sums(), home: None}, label)
	return join.label
}
