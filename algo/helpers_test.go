package algo

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/starling-graph/starling/internal/unionfind"
)

type edge struct {
	u, v   int32
	weight float64
}

// build makes a graph of n vertices. Without weights, all edges must weigh 1.
func build(n int, edges []edge, weighted bool) *Graph {
	g := &Graph{Offsets: make([]int, n+1), Neighbors: make([]int32, 2*len(edges))}
	for _, e := range edges {
		g.Offsets[e.u+1]++
		g.Offsets[e.v+1]++
	}
	for v := range n {
		g.Offsets[v+1] += g.Offsets[v]
	}
	next, weights := slices.Clone(g.Offsets), make([]float64, 2*len(edges))
	for _, e := range edges {
		g.Neighbors[next[e.u]], g.Neighbors[next[e.v]] = e.v, e.u
		weights[next[e.u]], weights[next[e.v]] = e.weight, e.weight
		next[e.u]++
		next[e.v]++
	}
	if weighted {
		g.EdgeWeights = weights
	}
	return g
}

func edgesOf(g *Graph) (edges []edge) {
	for v := range int32(g.slots()) {
		for i, u := range g.neighbors(v) {
			if v < u {
				edges = append(edges, edge{v, u, g.edgeWeight(g.Offsets[v] + i)})
			}
		}
	}
	return edges
}

// tree links each vertex but the first to its parent.
func tree(n int, parent func(v int32) int32) *Graph {
	var edges []edge
	for v := int32(1); int(v) < n; v++ {
		edges = append(edges, edge{parent(v), v, 1})
	}
	return build(n, edges, false)
}

func path(n int) *Graph      { return tree(n, func(v int32) int32 { return v - 1 }) }
func starGraph(n int) *Graph { return tree(n, func(int32) int32 { return 0 }) }

// cliques is a ring of count cliques, each linked to the next by one edge.
func cliques(count, size int32) *Graph {
	var edges []edge
	for v := range count * size {
		for u := v / size * size; u < v; u++ {
			edges = append(edges, edge{u, v, 1})
		}
		if v%size == 0 {
			edges = append(edges, edge{v, (v + size + 1) % (count * size), 1})
		}
	}
	return build(int(count*size), edges, false)
}

// forSeeds runs a property on seeded generators. The name of a failing subtest holds its seed.
func forSeeds(t *testing.T, seeds uint64, property func(t *testing.T, rng *rand.Rand)) {
	t.Helper()
	for seed := range seeds {
		t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) { property(t, rand.New(rand.NewPCG(seed, 1))) })
	}
}

// connectedGraph draws an unweighted connected graph of 3 to maxVertices vertices.
func connectedGraph(rng *rand.Rand, maxVertices int) *Graph {
	n := 3 + rng.IntN(maxVertices-2)
	density := rng.Float64() * min(1, 8/float64(n))
	var edges []edge
	for v := int32(1); int(v) < n; v++ {
		parent := rng.Int32N(v)
		for u := range v {
			if u == parent || rng.Float64() < density*density {
				edges = append(edges, edge{u, v, 1})
			}
		}
	}
	return build(n, edges, false)
}

// anyProblem draws a graph that may have weights, several components and free slots, and options
// with any λ and any kind of vertex weight.
func anyProblem(rng *rand.Rand, maxVertices int) (*Graph, Options) {
	g := connectedGraph(rng, maxVertices)
	edges := edgesOf(g)
	if rng.IntN(2) == 0 {
		edges = append(edges[:1], slices.DeleteFunc(edges[1:], func(edge) bool { return rng.IntN(3) == 0 })...)
	}
	g = decorate(rng, g.slots(), edges, rng.IntN(2) == 0)
	o := Options{Lambda: 2*rng.Float64() - 1.3, VertexWeight: VertexWeight(rng.IntN(3)), Seed: rng.Uint64()}
	if rng.IntN(4) == 0 {
		o.Lambda = 0
	}
	return g, o
}

// decorate builds a graph with random keys and vertex weights, and random edge weights if asked.
func decorate(rng *rand.Rand, n int, edges []edge, weighted bool) *Graph {
	for i := 0; weighted && i < len(edges); i++ {
		edges[i].weight = math.Exp(rng.NormFloat64())
	}
	g := build(n, edges, weighted)
	for range n {
		g.Keys, g.VertexWeights = append(g.Keys, rng.Uint64()), append(g.VertexWeights, math.Exp(rng.NormFloat64()))
	}
	return g
}

// model is the naive twin of the package: the objective straight from its definition.
type model struct {
	edges  []edge
	weight []float64 // 0: a free slot
}

func newModel(g *Graph, kind VertexWeight) model {
	m := model{edgesOf(g), make([]float64, g.slots())}
	for _, e := range m.edges {
		for _, v := range []int32{e.u, e.v} {
			switch {
			case kind == DegreeWeight:
				m.weight[v] += e.weight
			case kind == GivenWeight && g.VertexWeights != nil:
				m.weight[v] = g.VertexWeights[v]
			default:
				m.weight[v] = 1
			}
		}
	}
	return m
}

func (m model) objective(labels []int32, lambda float64) (sum float64) {
	inner, weight := map[int32]float64{}, map[int32]float64{}
	for v, w := range m.weight {
		if w > 0 {
			weight[labels[v]] += w
		}
	}
	for _, e := range m.edges {
		if labels[e.u] == labels[e.v] {
			inner[labels[e.u]] += 2 * e.weight
		}
	}
	for c, w := range weight {
		sum += lambda + inner[c]/w
	}
	return sum
}

// function is the objective of o from its definition, as the term of a set of vertices. The graph
// must have no hubs.
func (m model) function(o Options, totalWeight float64) func(member func(v int32) bool) float64 {
	resolution := cmp.Or(o.Resolution, 1)
	return func(member func(int32) bool) float64 {
		var inside, volume, weight, size float64
		for v, w := range m.weight {
			if w > 0 && member(int32(v)) {
				weight, size = weight+w, size+1
			}
		}
		for _, e := range m.edges {
			ends := oneIf(member(e.u)) + oneIf(member(e.v))
			volume, inside = volume+float64(ends)*e.weight, inside+float64(ends/2)*e.weight
		}
		normalized := o.Lambda + 2*inside/weight
		share := volume / 2 / totalWeight
		modularity := inside/totalWeight - resolution*share*share
		return [...]float64{normalized, normalized + 300*modularity, modularity, inside - resolution*size*(size-1)/2}[o.Objective]
	}
}

// score adds up the terms of function over the clusters.
func (m model) score(labels []int32, o Options, totalWeight float64) (sum float64) {
	term, seen := m.function(o, totalWeight), map[int32]bool{}
	for v, label := range labels {
		if m.weight[v] > 0 && !seen[label] {
			seen[label] = true
			sum += term(func(u int32) bool { return labels[u] == label })
		}
	}
	return sum
}

// anyObjective is anyProblem under any of the objectives.
func anyObjective(rng *rand.Rand, maxVertices int) (*Graph, Options) {
	g, o := anyProblem(rng, maxVertices)
	o.Objective = Objective(rng.IntN(4))
	if o.Objective != Normalized {
		o.VertexWeight, o.Resolution = DegreeWeight, []float64{0, 0.2, 0.6, 1.7}[rng.IntN(4)]
	}
	if !o.Objective.hasLambda() {
		o.Lambda = 0
	}
	return g, o
}

// quality is q(C) for a set of vertices given as bits.
func (m model) quality(set uint) float64 {
	var inner, weight float64
	for v, w := range m.weight {
		weight += w * float64(set>>v&1)
	}
	for _, e := range m.edges {
		inner += 2 * e.weight * float64(set>>e.u&(set>>e.v)&1)
	}
	return inner / weight
}

// bestPartition maximizes the sum of term over all partitions of the vertices, by brute force.
func (m model) bestPartition(term func(set uint) float64) float64 {
	var all uint
	for v, w := range m.weight {
		all |= uint(oneIf(w > 0)) << v
	}
	terms, best := make([]float64, all+1), make([]float64, all+1)
	for set := uint(1); set <= all; set++ {
		if set&^all != 0 {
			continue
		}
		terms[set], best[set] = term(set), math.Inf(-1)
		for part := set; part > 0; part = (part - 1) & set {
			if part&(set&-set) != 0 {
				best[set] = max(best[set], terms[part]+best[set&^part])
			}
		}
	}
	return best[all]
}

func (m model) optimum(lambda float64) float64 {
	return m.bestPartition(func(set uint) float64 { return lambda + m.quality(set) })
}

// pieces counts the connected parts of all clusters.
func (m model) pieces(labels []int32) (count int) {
	parts := unionfind.New(len(labels))
	for _, w := range m.weight {
		count += oneIf(w > 0)
	}
	for _, e := range m.edges {
		count -= oneIf(labels[e.u] == labels[e.v] && parts.Join(e.u, e.v))
	}
	return count
}

func near(a, b, tolerance float64) bool { return math.Abs(a-b) <= tolerance*(1+math.Abs(b)) }

func mustProblem(tb testing.TB, g *Graph, o Options) *problem {
	tb.Helper()
	p, err := newProblem(context.Background(), g, o)
	if err != nil {
		tb.Fatal(err)
	}
	return p
}

// mustSolver has the whole graph.
func mustSolver(tb testing.TB, g *Graph, o Options) *solver {
	tb.Helper()
	_, p, err := newProblems(context.Background(), g, o)
	if err != nil {
		tb.Fatal(err)
	}
	p.seed()
	return p.newSolver(p.workers, p.order)
}

// mustCluster also checks what every result promises.
func mustCluster(tb testing.TB, g *Graph, o Options) *Result {
	tb.Helper()
	r, err := Cluster(context.Background(), g, o)
	if err != nil {
		tb.Fatal(err)
	}
	checkResult(tb, g, o, r)
	return r
}

func checkResult(tb testing.TB, g *Graph, o Options, r *Result) {
	tb.Helper()
	m, sizes := newModel(g, o.VertexWeight), make([]int32, r.Clusters)
	for v, c := range r.Cluster {
		if (c < 0) != (m.weight[v] == 0) {
			tb.Fatalf("vertex %d of weight %v is in cluster %d", v, m.weight[v], c)
		}
		if c >= 0 {
			sizes[c]++
		}
	}
	if slices.ContainsFunc(sizes, func(size int32) bool { return size == 0 || size > o.sizeLimit() }) {
		tb.Errorf("sizes %v, limit %d", sizes, o.MaxClusterSize)
	}
	if pieces := m.pieces(r.Cluster); pieces != r.Clusters {
		tb.Errorf("%d clusters are in %d pieces", r.Clusters, pieces)
	}
	if want := m.objective(r.Cluster, r.Lambda); !near(r.Objective, want, 1e-9) {
		tb.Errorf("objective %v, recomputed %v", r.Objective, want)
	}
}
