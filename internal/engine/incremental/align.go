package incremental

import (
	"slices"

	"github.com/starling-graph/starling/internal/engine/identity"
)

// align renames the clusters of a fresh partition after the current ones whose ids they would
// inherit. The others get names from unused up. It returns the new name of each fresh cluster.
func align(current, fresh []int32, unused int32) []int32 {
	names := identity.Match(current, fresh)
	for label, name := range names {
		if name == None {
			names[label] = unused + int32(label)
		}
	}
	return names
}

// Distance counts the vertices of both partitions whose id would change from the current to the fresh one.
func Distance(current, fresh []int32) (moves int) {
	names := identity.Match(current, fresh)
	for v, label := range fresh[:min(len(fresh), len(current))] {
		if label != None && current[v] != None && names[label] != current[v] {
			moves++
		}
	}
	return moves
}

// Dissolve takes the label from the members of each current cluster that the graph has left behind: its
// inner edges weigh far less than those that a fresh partition gives them. To find that out move by
// move takes several times as long as a full run. Small clusters are left to the moves.
func Dissolve(g Graph, current, fresh []int32) {
	const farLess, smallSize = 4, 8
	type hold struct {
		current, fresh float64
		size           int
	}
	var holds []hold
	for v, label := range current {
		if label == None {
			continue
		}
		holds = pad(holds, int(label)+1-len(holds), hold{})
		h := &holds[label]
		h.size++
		ids, w := g.Neighbors(int32(v))
		for i, u := range ids {
			if int(u) < len(current) && current[u] == label {
				h.current += weights(w).at(i)
			}
			if fresh[u] == fresh[v] {
				h.fresh += weights(w).at(i)
			}
		}
	}
	for v, label := range current {
		if label != None && holds[label].size > smallSize && farLess*holds[label].current < holds[label].fresh {
			current[v] = None
		}
	}
}

// Fill extends the current partition to the vertices of a fresh one: a new vertex joins the cluster
// that its fresh one corresponds to. The result is numbered anew, without gaps.
func Fill(current, fresh []int32) []int32 {
	unused := labelLimit(current)
	names := align(current, fresh, unused)
	labels := pad(nil, len(fresh), None)
	numbers, count := pad(nil, int(unused)+len(names), None), int32(0)
	for v, label := range fresh {
		if label == None {
			continue
		}
		name := names[label]
		if v < len(current) && current[v] != None {
			name = current[v]
		}
		if numbers[name] == None {
			numbers[name] = count
			count++
		}
		labels[v] = numbers[name]
	}
	return labels
}

// labelLimit returns the lowest label above all those given.
func labelLimit(labels []int32) int32 {
	if len(labels) == 0 {
		return 0
	}
	return slices.Max(labels) + 1
}

// groupBy sorts vertices by a key, which is small and not negative, and otherwise keeps their order.
func groupBy(vertices []int32, key func(v int32) int32) groups {
	var limit int32
	for _, v := range vertices {
		limit = max(limit, key(v)+1)
	}
	next := make([]int32, limit+1)
	for _, v := range vertices {
		next[key(v)+1]++
	}
	for k := range limit {
		next[k+1] += next[k]
	}
	sorted := make([]int32, len(vertices))
	for _, v := range vertices {
		k := key(v)
		sorted[next[k]] = v
		next[k]++
	}
	return groups{sorted, next[:limit]}
}

// groups are runs of vertices that share a key.
type groups struct {
	vertices []int32
	ends     []int32 // by key
}

// all yields each group that has vertices, with its key.
func (g groups) all(yield func(key int32, vertices []int32) bool) {
	start := int32(0)
	for key, end := range g.ends {
		if end > start && !yield(int32(key), g.vertices[start:end]) {
			return
		}
		start = end
	}
}
