package distributed

import (
	"slices"

	"github.com/starling-graph/starling/algo"
	"github.com/starling-graph/starling/internal/engine/identity"
	"github.com/starling-graph/starling/internal/objective"
)

// chargeTolls takes back those changes from start to found that gain less than their tolls. The
// optimiser takes every gain, and would move many vertices for very little.
func (n *network) chargeTolls(g *goal, start, found []int32) []int32 {
	start, _ = n.connected(start)
	// What moved, moved in pieces that are connected and share both their clusters.
	pieceOf, count := n.components(func(a, b int32) bool { return start[a] == start[b] && found[a] == found[b] })
	pieces := n.contract(pieceOf, count)
	r := &retreat{network: pieces, goal: g, f: g.function(), arrays: pieces.graph(), homes: make([]int32, count), labels: make([]int32, count)}
	heirs := heirsOf(start, found)
	for v, piece := range pieceOf {
		r.homes[piece], r.labels[piece] = heirs[start[v]], found[v]
	}
	r.run()
	kept := make([]int32, len(start))
	for v, piece := range pieceOf {
		kept[v] = r.labels[piece]
	}
	kept, _ = n.connected(kept)

	moved := int64(0)
	heirs = heirsOf(start, kept)
	for v, payers := range n.payers {
		if kept[v] != heirs[start[v]] {
			moved += payers
		}
	}
	if n.score(g, kept)-g.Toll*float64(moved) < n.score(g, start) {
		return start
	}
	return kept
}

// heirsOf returns, by old label, the new one that would get its id, or else one that is not in use.
func heirsOf(old, next []int32) []int32 {
	heirs := slices.Repeat([]int32{-1}, int(slices.Max(old))+1)
	for label, from := range identity.Match(old, next) {
		if from >= 0 {
			heirs[from] = int32(label)
		}
	}
	unused := slices.Max(next)
	for from, heir := range heirs {
		if heir < 0 {
			unused++
			heirs[from] = unused
		}
	}
	return heirs
}

// A retreat sends pieces home.
type retreat struct {
	*network
	goal          *goal
	f             objective.Function
	arrays        *algo.Graph
	homes, labels []int32
	clusters      []objective.Sums
}

func (r *retreat) run() {
	r.clusters = make([]objective.Sums, max(slices.Max(r.homes), slices.Max(r.labels))+1)
	copy(r.clusters, r.sumsOf(r.goal, r.labels))
	const passes = 20
	for pass, moved := 0, true; moved && pass < passes; pass++ {
		moved = false
		for piece := range int32(len(r.labels)) {
			moved = r.sendHome(piece) || moved
		}
	}
}

// sendHome moves a piece if that loses less than its toll, and leaves both clusters connected.
func (r *retreat) sendHome(piece int32) bool {
	from, home := r.labels[piece], r.homes[piece]
	if from == home {
		return false
	}
	var left, joined float64
	for arc := r.arrays.Offsets[piece]; arc < r.arrays.Offsets[piece+1]; arc++ {
		weight := 1.0
		if r.arrays.EdgeWeights != nil {
			weight = r.arrays.EdgeWeights[arc]
		}
		switch r.labels[r.arrays.Neighbors[arc]] {
		case from:
			left += weight
		case home:
			joined += weight
		}
	}
	s := r.goal.sums(r.sums[piece])
	source, target := r.clusters[from].Minus(s, left), r.clusters[home].Plus(s, joined)
	loss := r.f.Term(r.clusters[from]) + r.f.Term(r.clusters[home]) - r.f.Term(source) - r.f.Term(target)
	if joined == 0 && r.clusters[home].Size > 0 || loss >= r.goal.Toll*float64(r.payers[piece]) || r.isBridge(piece) {
		return false
	}
	r.labels[piece], r.clusters[from], r.clusters[home] = home, source, target
	return true
}

// isBridge reports whether a piece's cluster may fall apart without it. It looks only so far.
func (r *retreat) isBridge(piece int32) bool {
	const reach = 1 << 14
	neighbors := func(v int32) []int32 { return r.arrays.Neighbors[r.arrays.Offsets[v]:r.arrays.Offsets[v+1]] }
	label, sought := r.labels[piece], map[int32]bool{}
	var queue []int32
	for _, v := range neighbors(piece) {
		if r.labels[v] != label {
			continue
		}
		if queue == nil {
			queue = []int32{v}
		} else {
			sought[v] = true
		}
	}
	seen, work := map[int32]bool{piece: true}, 0
	for ; len(queue) > 0 && len(sought) > 0 && work < reach; queue = queue[1:] {
		for _, v := range neighbors(queue[0]) {
			if r.labels[v] == label && !seen[v] {
				seen[v], queue = true, append(queue, v)
				delete(sought, v)
			}
			work++
		}
	}
	return len(sought) > 0
}
