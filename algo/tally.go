package algo

import "math/bits"

// link is the weight of the edges from some nodes to one cluster.
type link struct {
	to     int32
	slot   uint32 // in the tally's table
	weight float64
}

// tally adds up edges by the label at their far end. Its hash table is sized to the task, so it
// stays in the fastest cache where an array over all labels would not.
type tally struct {
	links []link  // in the order of first sight
	table []int32 // an index into links plus 1, or 0
	shift uint32
	seen  []int32
	_     [64]byte // keeps the tallies of two workers on separate cache lines
}

// reset empties the tally, and makes room for so many labels.
func (t *tally) reset(labels int) {
	for _, l := range t.links {
		t.table[l.slot] = 0
	}
	t.links = t.links[:0]
	width := bits.Len(uint(max(labels, 128))) + 1
	t.table, t.shift = resized(t.table, 1<<width), uint32(32-width)
}

// add counts the edges of node v.
func (t *tally) add(n *network, v int32, labels []int32) {
	// Fetching all labels first lets their cache misses overlap.
	neighbors := n.neighbors(v)
	t.seen = resized(t.seen, len(neighbors))
	seen := t.seen
	for i, u := range neighbors {
		seen[i] = labels[u]
	}
	links, table, shift, first := t.links, t.table, t.shift&31, n.offsets[v]
	for i, label := range seen {
		slot := uint32(label) * 0x9e3779b1 >> shift
		for table[slot] != 0 && links[table[slot]-1].to != label {
			slot = (slot + 1) & uint32(len(table)-1)
		}
		if at := table[slot]; at != 0 {
			links[at-1].weight += n.arcWeight(first + i)
		} else {
			links = append(links, link{label, slot, n.arcWeight(first + i)})
			table[slot] = int32(len(links))
		}
	}
	t.links = links
}

// of returns the links of node v alone. They are valid until the tally's next use.
func (t *tally) of(n *network, v int32, labels []int32) []link {
	t.reset(len(n.neighbors(v)))
	t.add(n, v, labels)
	return t.links
}

func weightTo(links []link, label int32) float64 {
	for _, l := range links {
		if l.to == label {
			return l.weight
		}
	}
	return 0
}
