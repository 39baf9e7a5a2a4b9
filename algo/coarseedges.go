package algo

import (
	"slices"
	"unsafe"
)

// A piece holds the edges of a run of coarse nodes until their place in the arena is known.
type piece struct {
	heads   []int32
	weights []float32
	start   int
}

// copyTo fills the room with heads from its start, and with weights from its middle.
func (p *piece) copyTo(room []int32) {
	copy(room[p.start:], p.heads)
	if len(p.weights) > 0 {
		copy(asWeights(room[len(room)/2+p.start:]), p.weights)
	}
}

// An edgeSource returns the piece with the edges of coarse node g appended.
type edgeSource func(p piece, g int32, pool workers, t *linkWeights) piece

// mergeEdges gives g one edge to each neighbour, with the weight of all that lead there.
func (h *hierarchy) mergeEdges(p piece, g int32, pool workers, t *linkWeights) piece {
	fine := h.levels[h.top]
	t.reset()
	for i, v := range h.members[h.first[g]:h.first[g+1]] {
		if pool.stoppedAt(i + 1) {
			break
		}
		t.add(fine.neighbors(v), fine.edgeWeights(v), fine.parent)
	}
	for _, head := range t.labels {
		if head != g {
			p.heads, p.weights = append(p.heads, head), append(p.weights, t.sums[head])
		}
	}
	return p
}

// copyEdges gives g the edges of its members in an unweighted level, parallel ones too.
func (h *hierarchy) copyEdges(p piece, g int32, _ workers, _ *linkWeights) piece {
	fine := h.levels[h.top]
	for _, v := range h.members[h.first[g]:h.first[g+1]] {
		count, neighbors := len(p.heads), fine.neighbors(v)
		heads := slices.Grow(p.heads, len(neighbors))[:count+len(neighbors)]
		for _, u := range neighbors {
			heads[count] = fine.parent[u]
			count += oneIf(fine.parent[u] != g)
		}
		p.heads = heads[:count]
	}
	return p
}

// estimateArcs tells from a sample how many arcs mergeEdges will give so many coarse nodes.
func (h *hierarchy) estimateArcs(count int, pool workers, t *linkWeights) (arcs int) {
	const samples = 512
	var p piece
	stride := 1 + max(count/samples, 31)
	for g := stride / 2; g < count; g += stride {
		p = h.mergeEdges(piece{heads: p.heads[:0], weights: p.weights[:0]}, int32(g), pool, t)
		arcs += stride * len(p.heads)
	}
	return arcs
}

// writeEdges puts the edges of coarse in the arena, after those of the top level, and reports whether
// they fit. Workers make a few pieces each, which are then placed in order.
func (h *hierarchy) writeEdges(coarse *level, source edgeSource, pool workers, links []linkWeights) bool {
	const pieceCost, piecesPerWorker = 1 << 14, 16
	fine, count := h.levels[h.top], len(coarse.nodes)
	room := h.arena[fine.end:]
	length := max(1, pieceCost*count/fine.cost())
	h.pieces = resized(h.pieces, piecesPerWorker*pool.threads)
	coarse.offsets = filled(coarse.offsets, count+1, 0)
	arcs, weights := 0, 0
	for first := 0; first < count && !pool.stopped(); first += length * len(h.pieces) {
		pieces := h.pieces[:min(len(h.pieces), (count-first+length-1)/length)]
		for i, p := range pieces {
			pieces[i] = piece{heads: p.heads[:0], weights: p.weights[:0]}
		}
		pool.tasks(len(pieces), func(worker, i int) {
			p := pieces[i]
			for g := first + i*length; g < min(first+(i+1)*length, count); g++ {
				before := len(p.heads)
				p = source(p, int32(g), pool, &links[worker])
				coarse.offsets[g+1] = len(p.heads) - before
			}
			pieces[i] = p
		})
		for i, p := range pieces {
			pieces[i].start = arcs
			arcs, weights = arcs+len(p.heads), weights+len(p.weights)
		}
		if arcs+weights > len(room) {
			return false
		}
		pool.tasks(len(pieces), func(_, i int) { pieces[i].copyTo(room) })
	}
	if pool.stopped() {
		clear(coarse.offsets) // some pieces may be missing
	}
	for g := range count {
		coarse.offsets[g+1] += coarse.offsets[g]
	}
	coarse.heads, coarse.weights, coarse.end = room[:arcs], nil, fine.end+arcs+weights
	if weights > 0 {
		copy(room[arcs:], room[len(room)/2:][:weights])
		coarse.weights = asWeights(room[arcs:][:weights])
	}
	return true
}

// asWeights lets heads and weights share the arena.
func asWeights(words []int32) []float32 {
	return unsafe.Slice((*float32)(unsafe.Pointer(unsafe.SliceData(words))), len(words))
}
