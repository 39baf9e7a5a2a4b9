package audit

import (
	"cmp"
	"math"
)

// balance is the weight of modularity in the balanced objective.
const balance = 300

// checkScore recomputes the record's score for the objective that it names.
func (s *state) checkScore(report *Report, g *graph, inside, volume map[int64]float64) {
	var a, association, squares, pairs, total float64
	for id, vol := range volume {
		size := float64(len(s.members[id]))
		a += inside[id]
		association += s.Lambda + 2*inside[id]/vol
		squares += vol * vol
		pairs += size * (size - 1) / 2
		total += vol / 2
	}

	var low, high float64
	switch s.ObjectiveName {
	case "": // a version that had only Q^λ, and no score
	case "normalized":
		low, high = association, association
	case "cpm":
		low = a - s.Resolution*pairs
		high = low
	case "modularity":
		low, high = s.modularityRange(g, a, squares, total)
	case "balanced":
		low, high = s.modularityRange(g, a, squares, total)
		low, high = association+balance*low, association+balance*high
	default:
		report.problem("epoch %d: the objective %q is unknown", s.Epoch.Epoch, s.ObjectiveName)
	}
	if !(s.Score >= low-tolerance && s.Score <= high+tolerance) {
		report.problem("epoch %d: the record has the %s score %v, the model from %v to %v", s.Epoch.Epoch, s.ObjectiveName, s.Score, low, high)
	}
}

// modularityRange is a single value, at the weight m of all edges. But a crowd of tiny components
// is left out of m, by an estimate that lasts until the leader counts again. So in a term that has
// seen a crowd, m is known only to be such that held_weight is within a fifth of it.
func (s *state) modularityRange(g *graph, inside, squares, total float64) (low, high float64) {
	if total == 0 {
		return 0, 0
	}
	if g.hasCrowd() {
		g.crowdedTerm = s.Term
	}
	least, most := total, total
	if g.crowdedTerm == s.Term {
		least, most = s.HeldWeight/1.2, s.HeldWeight/0.8
	}
	gamma := cmp.Or(s.Resolution, 1)
	at := func(m float64) float64 { return inside/m - gamma*squares/(4*m*m) }
	peak := gamma * squares / (2 * inside)
	return math.Min(at(least), at(most)), at(min(max(peak, least), most))
}

// hasCrowd reports whether the components of at most √n vertices, where the largest has n,
// weigh more than a tenth of the others.
func (g *graph) hasCrowd() bool {
	parent := make(map[string]string)
	var root func(string) string
	root = func(vertex string) string {
		if up, ok := parent[vertex]; ok && up != vertex {
			parent[vertex] = root(up)
			return parent[vertex]
		}
		parent[vertex] = vertex
		return vertex
	}
	for edge := range g.weights {
		u, v := root(edge[0]), root(edge[1])
		parent[u] = v
	}
	sizes, largest := make(map[string]int), 0
	for vertex := range parent {
		sizes[root(vertex)]++
		largest = max(largest, sizes[root(vertex)])
	}
	var tiny, rest float64
	for edge, weight := range g.weights {
		if size := sizes[root(edge[0])]; size*size <= largest {
			tiny += weight
		} else {
			rest += weight
		}
	}
	return tiny > 0.1*rest
}
