package repair

import "slices"

// nearMiss is how much a step may lose, as a share of the terms at stake, and still be worth
// settling to see whether it pays after all.
const nearMiss = 0.1

// A renaming gives the labels here of the clusters that some moves speak of.
// Moves to a label that it lacks, or that is out of use, found a cluster, which it then records.
type renaming map[int32]int32

// try makes the moves, lets the vertices around them settle, and keeps the outcome only if Φ
// rose. The clusters must be settled before, and are again afterwards. On success c.log
// holds every move that was made.
func (c *Clustering) try(moves []move, names renaming) bool {
	c.log, c.gain, c.forest.followed = c.log[:0], gain{}, 0
	fragments := len(c.reviews.fragments)
	founded := c.force(moves, names)
	if len(c.log) > 0 && c.withinLimit() && c.gain.value > -nearMiss*c.gain.scale {
		for _, m := range c.log {
			c.enqueue(m.vertex)
			c.wake(m.vertex)
		}
		if c.settle(); c.gain.clear() {
			return true
		}
	}
	c.undo()
	c.reviews.fragments = c.reviews.fragments[:fragments]
	for _, name := range founded {
		c.release(names[name])
		delete(names, name)
	}
	return false
}

// force makes the moves whatever they gain. It returns the names of the clusters that it founded.
func (c *Clustering) force(moves []move, names renaming) (founded []int32) {
	// Stale names go first, lest founding a cluster bring their label back into use.
	for _, m := range moves {
		if label, ok := names[m.label]; ok && !c.clusters[label].inUse {
			delete(names, m.label)
		}
	}
	for _, m := range moves {
		label, ok := names[m.label]
		if !ok {
			label = c.found()
			names[m.label] = label
			founded = append(founded, m.label)
		}
		if from := c.labels[m.vertex]; from != label && from != None {
			c.move(m.vertex, label)
		}
	}
	return founded
}

func (c *Clustering) withinLimit() bool {
	return !slices.ContainsFunc(c.log, func(m move) bool { return !c.hasRoom(c.labels[m.vertex], 0) })
}

// undo takes back the moves in the log.
func (c *Clustering) undo() {
	for _, m := range slices.Backward(c.log) {
		c.move(m.vertex, m.label)
	}
	c.reconnect()
}
