package algo

// hierarchy is a stack of networks, each a contraction of the one below.
//
// Contraction removes few edges at first, so a full stack would take several times the memory of
// the graph. All coarse edges share one arena instead, which for a large graph is the size of the
// base's. When it runs out, the top levels are dropped and the next one is contracted from further down.
type hierarchy struct {
	levels []*level // levels[0] is the base; those past top are kept for their buffers
	top    int
	arena  []int32
	// While contracting, the members of coarse node g are members[first[g]:first[g+1]].
	first, members []int32
	pieces         []piece
}

type level struct {
	network
	parent []int32 // by node, the node above that holds it; never above its own index
	end    int     // of its edges in the arena
}

func newHierarchy(base *network) hierarchy {
	const smallArena = 6 << 20 // lets a small graph keep all its levels
	return hierarchy{
		levels:  []*level{{network: *base}},
		arena:   make([]int32, max(len(base.heads)+len(base.weights), min(6*len(base.heads), smallArena))),
		members: make([]int32, len(base.nodes)),
	}
}

// contract pushes a level with one node for each cluster of groups, a partition of the top level.
// It returns the new node of each node of groups.
func (h *hierarchy) contract(groups *partition, pool workers, links []linkWeights) (parent []int32) {
	fine := h.levels[h.top]
	if h.top+1 == len(h.levels) {
		h.levels = append(h.levels, &level{})
	}
	coarse := h.levels[h.top+1]
	number, count := filled(h.members, len(groups.clusters), -1), int32(0)
	fine.parent = resized(fine.parent, len(groups.labels))
	for v, label := range groups.labels {
		if number[label] < 0 {
			number[label] = count
			count++
		}
		fine.parent[v] = number[label]
	}
	coarse.nodes = resized(coarse.nodes, int(count))
	for label, g := range number {
		if g >= 0 {
			coarse.nodes[g] = groups.clusters[label]
		}
	}
	h.listMembers(int(count))
	h.findEdges(coarse, pool, links)
	h.top++
	return fine.parent
}

// findEdges gives the level above the top its edges. Above a base with weights they always fit. Above
// one without, there may be no room for theirs; parallel edges then stay apart.
func (h *hierarchy) findEdges(coarse *level, pool workers, links []linkWeights) {
	needed := 2 * len(h.levels[h.top].heads)
	if needed > h.room() {
		needed = min(needed, 2*h.estimateArcs(len(coarse.nodes), pool, &links[0]))
	}
	for needed > h.room() || !h.writeEdges(coarse, h.mergeEdges, pool, links) {
		if h.top == 0 {
			h.writeEdges(coarse, h.copyEdges, pool, links)
			return
		}
		h.dropTop()
	}
}

func (h *hierarchy) room() int { return len(h.arena) - h.levels[h.top].end }

// dropTop takes the top level from under the one that is being made.
func (h *hierarchy) dropTop() {
	below, dropped, coarse := h.levels[h.top-1], h.levels[h.top], h.levels[h.top+1]
	for v, parent := range below.parent {
		below.parent[v] = dropped.parent[parent]
	}
	h.levels[h.top], h.levels[h.top+1] = coarse, dropped
	h.top--
	h.listMembers(len(coarse.nodes))
}

func (h *hierarchy) listMembers(count int) {
	parent := h.levels[h.top].parent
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
