package incremental

import "github.com/starling-graph/starling/internal/objective"

// Totals add up the clusters in three ways.
type Totals struct {
	// Whole describes the whole graph, and Scored the graph without the edges of hubs.
	Whole, Scored objective.Totals
	// Core is the part of Scored that lies outside tiny components.
	Core objective.Totals
}

// Totals adds up the clusters as of New, or the last Recount or Finish.
func (c *Clustering) Totals() Totals {
	t := Totals{Core: c.core.root()}
	t.Scored = t.Core.Plus(c.crowd.root())
	t.Whole = t.Scored
	if c.hubs != nil {
		t.Whole = c.whole.root()
	}
	return t
}

// Recount brings the totals up to date.
func (c *Clustering) Recount() { c.recount(c.changed) }

func (c *Clustering) recount(labels []int32) {
	c.classify(labels)
	c.core.update(len(c.clusters), c.sumsIf(inCore))
	c.crowd.update(len(c.clusters), c.sumsIf(inCrowd))
	if c.hubs != nil {
		for _, label := range labels {
			c.whole.invalidate(label)
		}
		c.whole.update(len(c.clusters), c.Sums)
	}
}

func (c *Clustering) sumsIf(class class) func(label int32) objective.Sums {
	return func(label int32) objective.Sums {
		if cl := &c.clusters[label]; cl.class == class && cl.ends > 0 {
			return cl.sums()
		}
		return objective.Sums{}
	}
}

// A sumTree is a binary tree of totals over blocks of clusters. A node is always added up
// afresh from its children and never corrected, so no error builds up in it.
type sumTree struct {
	nodes []objective.Totals // node i has children 2i and 2i+1; the second half are the blocks
	stale accumulator        // nodes; between updates only blocks
}

const blockSize = 8

func (t *sumTree) root() objective.Totals { return t.nodes[1] }

func (t *sumTree) invalidate(label int32) {
	if node := len(t.nodes)/2 + int(label/blockSize); node < len(t.nodes) { // otherwise the tree is about to be made anew
		t.stale.add(int32(node), 1)
	}
}

func (t *sumTree) update(clusters int, sums func(label int32) objective.Sums) {
	blocks := max(len(t.nodes)/2, 1)
	for blocks*blockSize < clusters {
		blocks *= 2
	}
	if len(t.nodes) < 2*blocks {
		t.nodes = make([]objective.Totals, 2*blocks)
		t.stale.clear()
		t.stale.fit(2 * blocks)
		for block := range blocks {
			t.stale.add(int32(blocks+block), 1)
		}
	}
	// Parents join the end of the list, so each level is done before the one above.
	for i := 0; i < len(t.stale.keys); i++ { //nolint:intrange // the list grows
		node := int(t.stale.keys[i])
		if block := node - blocks; block >= 0 {
			t.nodes[node] = objective.Totals{}
			for label := block * blockSize; label < min((block+1)*blockSize, clusters); label++ {
				t.nodes[node] = t.nodes[node].Plus(sums(int32(label)).Totals())
			}
		} else {
			t.nodes[node] = t.nodes[2*node].Plus(t.nodes[2*node+1])
		}
		if node > 1 {
			t.stale.add(int32(node/2), 1)
		}
	}
	t.stale.clear()
}
