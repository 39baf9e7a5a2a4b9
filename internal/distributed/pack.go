package distributed

import (
	"cmp"
	"math"
	"slices"

	"github.com/starling-graph/starling/internal/unionfind"
)

// pack gives each group its part, and returns the number of parts. A cluster stays whole unless it
// is spanning, and strongly linked groups share a part, above all those that were apart in the last round.
func (p *plan) pack(n *network, params *planParams) (parts int) {
	// An edge within a part adds to the loads of both its ends, and a tie to a spanning cluster to one.
	capacity := 2 * int64(params.Layout.MaxEdges)
	if p.Spanning > 0 {
		capacity /= 2
	}
	heaps := heaps{unionfind.New(len(n.sums)), make([]int64, len(n.sums))}
	for v, s := range n.sums {
		heaps.loads[v] = s.Load
	}
	firsts := map[int32]int32{}
	for v, cluster := range p.Merged {
		first, seen := firsts[cluster]
		switch {
		case cluster == noCluster || p.spans(cluster):
		case seen:
			heaps.joinWithin(first, int32(v), math.MaxInt64)
		default:
			firsts[cluster] = int32(v)
		}
	}
	// Heaps grow in step, or the first would fill up with the neighbours of all the others.
	links := p.byUrgency(n, params.Salt)
	for _, share := range [...]int64{64, 16, 4, 2, 1} {
		for _, l := range links {
			heaps.joinWithin(l.A, l.B, capacity/share)
		}
	}

	var roots []int32
	for v := range int32(len(n.sums)) {
		if heaps.Root(v) == v {
			roots = append(roots, v)
		}
	}
	slices.SortStableFunc(roots, func(a, b int32) int { return cmp.Compare(heaps.loads[b], heaps.loads[a]) })
	p.First, p.Spread = make([]int32, len(n.sums)), slices.Repeat([]int32{1}, len(n.sums))
	var room []int64
	for _, root := range roots {
		load := heaps.loads[root]
		if load > capacity { // a single group, whose vertices go by their hashes
			spread := int(math.Ceil(float64(load) / (params.Room * float64(capacity))))
			p.First[root], p.Spread[root], room = int32(len(room)), int32(spread), append(room, make([]int64, spread)...)
			continue
		}
		part := slices.IndexFunc(room, func(r int64) bool { return r >= load })
		if part < 0 {
			part, room = len(room), append(room, capacity)
		}
		p.First[root] = int32(part)
		room[part] -= load
	}
	for v := range int32(len(n.sums)) {
		p.First[v] = p.First[heaps.Root(v)]
	}
	return len(room)
}

// byUrgency returns the links with their urgency for a weight, the greatest first.
func (p *plan) byUrgency(n *network, salt uint64) []link {
	const apartFactor = 4
	links := slices.Clone(n.links)
	for i, l := range links {
		links[i].Weight = n.strength(l, salt)
		if refinedIn(p.Groups[l.A]) != refinedIn(p.Groups[l.B]) {
			links[i].Weight *= apartFactor
		}
	}
	slices.SortFunc(links, func(a, b link) int { return cmp.Compare(b.Weight, a.Weight) })
	return links
}

// heaps are sets of groups that will share a part.
type heaps struct {
	unionfind.Forest
	loads []int64 // by root
}

func (h heaps) joinWithin(a, b int32, limit int64) {
	a, b = h.Root(a), h.Root(b)
	if a != b && h.loads[a]+h.loads[b] <= limit {
		h.Join(a, b)
		h.loads[min(a, b)] += h.loads[max(a, b)]
	}
}
