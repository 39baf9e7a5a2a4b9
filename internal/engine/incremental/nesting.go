package incremental

import "slices"

// A finer level keeps each of its clusters within one cluster of the level above. It holds its own
// copy of that level's labels in c.parents, and no move may join vertices whose parents differ.

// sameParent reports whether v may be in a cluster.
func (c *Clustering) sameParent(v, label int32) bool {
	first := c.clusters[label].first
	return c.parents == nil || first == None || c.parents[first] == c.parents[v]
}

// intersect cuts clusters along those of the level above. The part with the lowest vertex keeps the label.
func intersect(labels, parents []int32) []int32 {
	labels = slices.Clone(labels)
	next := labelLimit(labels)
	parentOf, others := pad(nil, int(next), None), map[[2]int32]int32{}
	for v, label := range labels {
		if label == None || parents[v] == None {
			continue
		}
		if parentOf[label] == None {
			parentOf[label] = parents[v]
		}
		if parentOf[label] == parents[v] {
			continue
		}
		key := [2]int32{label, parents[v]}
		if _, ok := others[key]; !ok {
			others[key] = next
			next++
		}
		labels[v] = others[key]
	}
	return labels
}

// Nest follows the moves that the level above has made in this epoch. Vertices that went together
// stay together, in a cluster of their own if they left others behind. Call it before that level's Finish.
func (c *Clustering) Nest(above *Clustering) {
	var groups [][]int32
	index := map[[2]int32]int{}
	for _, v := range above.moved.vertices {
		if c.parents[v] == above.labels[v] {
			continue
		}
		c.parents[v] = above.labels[v]
		if c.labels[v] == None {
			continue
		}
		key := [2]int32{c.labels[v], c.parents[v]}
		if _, ok := index[key]; !ok {
			index[key], groups = len(groups), append(groups, nil)
		}
		groups[index[key]] = append(groups[index[key]], v)
	}
	for _, group := range groups {
		label := c.labels[group[0]]
		if len(group) < int(c.clusters[label].size) {
			label = c.create(len(group))
			for _, v := range group {
				c.move(v, label)
			}
		}
		for _, v := range group {
			c.queue.add(v)
			c.wake(v)
		}
		c.watchSize(label)
		if len(group) > 1 {
			c.reviews.urgent = append(c.reviews.urgent, label)
		}
	}
	c.reconnect()
}
