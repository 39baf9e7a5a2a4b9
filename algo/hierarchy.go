package algo

// hierarchy is a stack of networks, each a contraction of the one below.
//
// Contraction removes few edges at first, so a full stack would take several times the memory of
// the graph. All coarse edges share one arena instead, about the size of the base. When it runs
// out, the top levels are dropped and the next one is contracted from further down.
type hierarchy struct {
	levels  []*level // levels[0] is the base; those past top are kept for their buffers
	top     int
	heads   []int32
	weights []float32
	// While contracting, the members of coarse node g are members[first[g]:first[g+1]].
	first, members []int32
}

type level struct {
	network
	parent []int32 // by node, the node above that holds it; never above its own index
	end    int     // of its edges in the arena
}

// spareArcs lets a small graph keep all its levels.
const spareArcs = 1 << 20

func newHierarchy(base *network) hierarchy {
	arcs := len(base.heads) + min(2*len(base.heads), spareArcs)
	return hierarchy{
		levels:  []*level{{network: *base}},
		heads:   make([]int32, arcs),
		weights: make([]float32, arcs),
		members: make([]int32, len(base.nodes)),
	}
}

// contract pushes a level with one node for each cluster of groups, a partition of the top level.
// It returns the new node of each node of groups.
func (h *hierarchy) contract(groups *partition, pool workers, links []linkWeights) (parent []int32) {
	fine := h.levels[h.top]
	number, count := filled(h.members, len(groups.clusters), -1), int32(0)
	fine.parent = resized(fine.parent, len(groups.labels))
	for v, label := range groups.labels {
		if number[label] < 0 {
			number[label] = count
			count++
		}
		fine.parent[v] = number[label]
	}
	parent = fine.parent
	h.makeRoom()
	fine = h.levels[h.top]
	h.top++
	if h.top == len(h.levels) {
		h.levels = append(h.levels, &level{})
	}
	coarse := h.levels[h.top]
	coarse.nodes = resized(coarse.nodes, int(count))
	for label, g := range number {
		if g >= 0 {
			coarse.nodes[g] = groups.clusters[label]
		}
	}
	h.listMembers(fine.parent, int(count))
	h.mergeEdges(fine, coarse, pool, links)
	return parent
}

// makeRoom drops levels until the arena can hold as many edges as the top level has.
func (h *hierarchy) makeRoom() {
	for top := h.levels[h.top]; top.end+len(top.heads) > len(h.heads); top = h.levels[h.top] {
		h.top--
		below := h.levels[h.top].parent
		for v, parent := range below {
			below[v] = top.parent[parent]
		}
	}
}

func (h *hierarchy) listMembers(parent []int32, count int) {
	h.first = filled(h.first, count+2, 0)
	for _, g := range parent {
		h.first[g+2]++
	}
	for g := range count {
		h.first[g+2] += h.first[g+1]
	}
	h.members = h.members[:len(parent)]
	for v, g := range parent {
		h.members[h.first[g+1]] = int32(v)
		h.first[g+1]++
	}
}

// batch is a run of coarse nodes whose edges one worker writes, from arena index start on.
type batch struct {
	from, to   int32
	start, end int
}

// mergeEdges gives coarse its edges. Each batch writes where it would start if no edges merged;
// the gaps are closed afterwards.
func (h *hierarchy) mergeEdges(fine, coarse *level, pool workers, links []linkWeights) {
	const batchArcs = 1 << 16
	batches, at := []batch{{start: fine.end}}, fine.end
	for g := range int32(len(coarse.nodes)) {
		if at-batches[len(batches)-1].start > batchArcs {
			batches = append(batches, batch{from: g, start: at})
		}
		batches[len(batches)-1].to = g + 1
		for _, v := range h.members[h.first[g]:h.first[g+1]] {
			at += len(fine.neighbors(v))
		}
	}
	coarse.offsets = filled(coarse.offsets, len(coarse.nodes)+1, 0)
	pool.tasks(len(batches), func(worker, i int) { h.mergeBatch(&batches[i], fine, coarse, pool, &links[worker]) })
	coarse.end = fine.end
	for _, b := range batches {
		end := max(b.start, b.end) // a batch that was cancelled has no edges
		copy(h.weights[coarse.end:], h.weights[b.start:end])
		coarse.end += copy(h.heads[coarse.end:], h.heads[b.start:end])
	}
	for g := range coarse.nodes {
		coarse.offsets[g+1] += coarse.offsets[g]
	}
	coarse.heads, coarse.weights = h.heads[fine.end:coarse.end], h.weights[fine.end:coarse.end]
}

// mergeBatch writes the edges of a batch, and leaves each node's count of them in coarse.offsets.
func (h *hierarchy) mergeBatch(b *batch, fine, coarse *level, pool workers, t *linkWeights) {
	at := b.start
	for g := b.from; g < b.to; g++ {
		t.reset()
		for i, v := range h.members[h.first[g]:h.first[g+1]] {
			if pool.stoppedAt(i + 1) {
				break
			}
			t.add(fine.neighbors(v), fine.edgeWeights(v), fine.parent)
		}
		start := at
		for _, head := range t.labels {
			if head != g {
				h.heads[at], h.weights[at] = head, t.sums[head]
				at++
			}
		}
		coarse.offsets[g+1] = at - start
	}
	b.end = at
}
