package incremental

import "slices"

// nearMiss is how much a step may lose, as a share of the terms at stake, and still be worth
// settling to see whether it pays after all.
const nearMiss = 0.05

// A renaming gives the labels here of the clusters that some moves speak of.
// Moves to a name that it lacks, or whose cluster has emptied, create a cluster, which it then records.
type renaming map[int32]int32

// A trial is a set of moves that is kept only if Φ rises. The clusters must be settled before it,
// and are again afterwards. While it lasts, c.log and c.gain are its own.
type trial struct {
	names   renaming
	created []int32 // names
	urgent  int     // how many reviews were, before
}

// try makes the moves, and lets the vertices around them settle before it judges the outcome,
// which must also pay a surcharge.
func (c *Clustering) try(moves []move, names renaming, surcharge float64) bool {
	t := c.open(moves, names)
	c.gain.value, c.paid = c.gain.value-surcharge, c.paid+surcharge
	if c.withinLimit() && c.gain.value > -nearMiss*c.gain.scale {
		for _, m := range c.log {
			c.queue.add(m.vertex)
			c.wake(m.vertex)
		}
		c.settle()
	}
	return c.conclude(t)
}

// tryGroup tries moves from one cluster to one other. It returns their gain before tolls, or 0 if they do not pay.
func (c *Clustering) tryGroup(moves []move) float64 {
	from, to := c.labels[moves[0].vertex], moves[0].label
	names := renaming{}
	if to != newCluster {
		// A cluster that swallowed small ones by moving into each in turn would take quadratic time.
		if len(moves) == c.Size(from) && c.clusters[from].outweighs(&c.clusters[to]) {
			moves = moves[:0]
			for v := range c.Members(to) {
				moves = append(moves, move{v, from})
			}
			to = from
		}
		names[to] = to
	}
	if !c.try(moves, names, 0) {
		return 0
	}
	return c.gain.value + max(c.paid, 0)
}

// outweighs reports whether a merge takes fewer moves, and no more that pay tolls, if the other cluster's members make them.
func (cl *cluster) outweighs(other *cluster) bool {
	return other.size > 0 && other.size < cl.size && other.tollBase.payers() <= cl.tollBase.payers()
}

func (c *Clustering) open(moves []move, names renaming) trial {
	c.log, c.gain, c.paid, c.forest.followed = c.log[:0], gain{}, 0, 0
	return trial{names, c.force(moves, names), len(c.reviews.urgent)}
}

// conclude keeps the trial's moves or takes them back, and reports whether it kept them.
func (c *Clustering) conclude(t trial) bool {
	if c.gain.clear() && c.withinLimit() {
		return true
	}
	c.undo()
	c.reviews.urgent = c.reviews.urgent[:t.urgent]
	for _, name := range t.created {
		c.release(t.names[name])
		delete(t.names, name)
	}
	return false
}

// force makes the moves whatever they gain, but none that leaves a vertex's parent.
// It returns the names of the clusters that it created.
func (c *Clustering) force(moves []move, names renaming) (created []int32) {
	// All names are looked up first, lest creating a cluster bring a stale one's label back into use.
	sizes := map[int32]int{}
	for _, m := range moves {
		if label, ok := names[m.label]; ok && c.clusters[label].size > 0 {
			continue
		}
		sizes[m.label]++
		if sizes[m.label] == 1 {
			created = append(created, m.label)
		}
	}
	for _, name := range created {
		names[name] = c.create(sizes[name])
	}
	for _, m := range moves {
		if from, to := c.labels[m.vertex], names[m.label]; from != to && from != None && c.sameParent(m.vertex, to) {
			c.move(m.vertex, to)
		}
	}
	return created
}

// undo takes back the moves in the log.
func (c *Clustering) undo() {
	for _, m := range slices.Backward(c.log) {
		c.move(m.vertex, m.label)
	}
	c.reconnect()
}
