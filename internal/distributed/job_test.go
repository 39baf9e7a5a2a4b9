package distributed

import (
	"fmt"
	"maps"
	"math/bits"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/cespare/xxhash/v2"

	"github.com/starling-graph/starling/config"
	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/testkit/planted"
)

func plantedRows(vertices, edges int) []row {
	return rowsOf(planted.New(vertices, 10, 100).Grow(edges))
}

func star(hub string, leaves int) (rows []row) {
	for i := range leaves {
		rows = append(rows, row{hub, fmt.Sprint(hub, ".", i), 1})
	}
	return rows
}

func clique(prefix string, size int) (rows []row) {
	for u := range size {
		for v := range u {
			rows = append(rows, row{fmt.Sprint(prefix, u), fmt.Sprint(prefix, v), 1})
		}
	}
	return rows
}

func pairs(count int) (rows []row) {
	for i := range count {
		rows = append(rows, row{fmt.Sprint("a", i), fmt.Sprint("b", i), 1})
	}
	return rows
}

// withHub links a new vertex to the first so many.
func withHub(rows []row, hub string, degree int) []row {
	for v := range degree {
		rows = append(rows, row{hub, strconv.Itoa(v), 1})
	}
	return rows
}

func weighed(rows []row, weight func(*rand.Rand) float64) []row {
	rows, random := slices.Clone(rows), rand.New(rand.NewPCG(1, 1))
	for i := range rows {
		rows[i].weight = weight(random)
	}
	return rows
}

func anyWeight(r *rand.Rand) float64  { return 0.01 + r.ExpFloat64() }
func tiedWeight(r *rand.Rand) float64 { return 0.1 * float64(1+r.IntN(3)) }

func samePartition(a, b []int32) bool {
	forth, back := map[int32]int32{}, map[int32]int32{}
	for v := range a {
		forth[a[v]], back[b[v]] = b[v], a[v]
	}
	for v := range a {
		if forth[a[v]] != b[v] || back[b[v]] != a[v] {
			return false
		}
	}
	return true
}

func TestPaperGivesThePartitionOfOneProcess(t *testing.T) {
	hubs := append(withHub(withHub(plantedRows(600, 1500), "x", 500), "y", 400), row{"x", "y", 1})
	graphs := map[string][]row{
		"planted": plantedRows(400, 2000), "weighted": weighed(plantedRows(400, 2000), anyWeight), "tied": weighed(plantedRows(400, 1200), tiedWeight),
		"clique": clique("", 60), "hubs": hubs, "weighted hubs": weighed(hubs, tiedWeight),
	}
	settings := []func(*config.Config){
		func(*config.Config) {},
		func(c *config.Config) { c.VertexWeight = "unit" },
		func(c *config.Config) { c.MaxClusterSize = 2 },
		func(c *config.Config) { c.Lambda = config.Lambda{Value: 0.9} },
		func(*config.Config) {},
	}
	for name, rows := range graphs {
		w := wholeOf(rows)
		for seed, set := range settings {
			o := optionsWith(t, 300, func(c *config.Config) {
				c.Algorithm, c.Seed = "paper", uint64(seed)
				set(c)
			})
			h := newHost(rows, nil).run(t, o)
			w.check(t, h, o)
			if !samePartition(w.labels(t, h.clusters), w.cluster(t, o).Cluster) {
				t.Errorf("%s, seed %d: another partition", name, seed)
			}
		}
	}
}

func TestScoreIsNearThatOfOneProcess(t *testing.T) {
	base := plantedRows(1500, 9000)
	normalized := func(c *config.Config) { c.Lambda = config.Lambda{Value: -0.4} }
	modularity := func(c *config.Config) { c.Objective = "modularity" }
	for name, c := range map[string]struct {
		rows     []row
		maxEdges int
		set      func(*config.Config)
	}{
		"default":                   {base, 1800, nil},
		"weighted":                  {weighed(base, anyWeight), 1800, nil},
		"normalized":                {base, 1800, normalized},
		"modularity":                {base, 1800, modularity},
		"cpm":                       {base, 1800, func(c *config.Config) { c.Objective, c.Resolution = "cpm", new(0.05) }},
		"unit weights":              {base, 1800, func(c *config.Config) { c.VertexWeight, c.Lambda = "unit", config.Lambda{Value: -2} }},
		"a hub above max-edges":     {withHub(slices.Clone(base), "hub", 1500), 1400, nil},
		"stars above max-edges":     {slices.Concat(star("x", 3000), star("y", 2000), []row{{"x", "y", 1}}), 500, nil},
		"clusters above max-edges":  {slices.Concat(clique("x", 70), clique("y", 60), []row{{"x0", "y0", 1}}), 500, modularity},
		"more groups than a plan's": {slices.Concat(base, pairs(6000)), 1800, nil},
	} {
		t.Run(name, func(t *testing.T) {
			if testing.Short() && name != "default" {
				t.Skip("the race detector makes the optimiser too slow")
			}
			w, o := wholeOf(c.rows), optionsWith(t, c.maxEdges, c.set)
			h, one := newHost(c.rows, nil).run(t, o), w.cluster(t, o)
			w.check(t, h, o)
			score := w.measure(t, h, o, one.Lambda).Score
			if score < 0.98*one.Score {
				t.Errorf("scores %v with %d clusters; one process scores %v with %d", score, h.report.Clusters, one.Score, one.Clusters)
			}
		})
	}
}

func TestTheSmallestPartsStillGiveConnectedClusters(t *testing.T) {
	if testing.Short() {
		t.Skip("the race detector makes so many parts too slow")
	}
	var path []row
	for i := range 300 {
		path = append(path, row{strconv.Itoa(i), strconv.Itoa(i + 1), 1})
	}
	for _, rows := range [][]row{path, clique("", 20), withHub(plantedRows(100, 200), "hub", 90), slices.Concat(star("x", 300), pairs(200))} {
		for _, set := range []func(*config.Config){nil, func(c *config.Config) { c.Lambda = config.Lambda{Value: -1} }} {
			o := optionsWith(t, leastMaxEdges, set)
			h := newHost(rows, nil).run(t, o)
			wholeOf(rows).check(t, h, o)
			wholeOf(rows[20:]).check(t, h.resume(t, rows[20:], o), o)
		}
	}
}

func TestAGraphThatFitsGetsTheClustersOfOneProcess(t *testing.T) {
	rows := weighed(plantedRows(300, 1500), anyWeight)
	w, o := wholeOf(rows), optionsWith(t, 1500, nil)
	for _, table := range [][]row{rows, slices.Concat(rows, rows)} {
		h := newHost(table, nil).run(t, o)
		w.check(t, h, o)
		if !samePartition(w.labels(t, h.clusters), w.cluster(t, o).Cluster) {
			t.Errorf("%d rows give another partition", len(table))
		}
	}
}

func TestAGraphWithoutEdgesHasNoClusters(t *testing.T) {
	for _, algorithm := range []string{"refined", "paper"} {
		o := optionsWith(t, 100, func(c *config.Config) { c.Algorithm = algorithm })
		h := newHost(pairs(3), nil).run(t, o).resume(t, []row{{"a0", "a0", 1}}, o)
		if len(h.clusters) != 0 || h.report.Changed != 6 {
			t.Errorf("%s: %v, %+v", algorithm, h.clusters, h.report)
		}
	}
}

func TestTheOrderOfTheRowsDoesNotMatter(t *testing.T) {
	rows, o := weighed(plantedRows(400, 2000), anyWeight), optionsWith(t, 500, nil)
	first := newHost(rows, nil).run(t, o)
	slices.Reverse(rows)
	for i, r := range rows {
		rows[i] = row{r.v, r.u, r.weight}
	}
	if !maps.Equal(first.clusters, newHost(rows, nil).run(t, o).clusters) {
		t.Error("the clusters or their ids differ")
	}
}

func TestASecondRunMovesFewVertices(t *testing.T) {
	g := planted.New(1500, 10, 100)
	before := rowsOf(g.Grow(9000))
	g.Churn(90)
	after := rowsOf(g.Edges)
	for _, maxEdges := range []int{1800, 9000} {
		o := optionsWith(t, maxEdges, nil)
		first := newHost(before, nil).run(t, o)
		second, w := first.resume(t, after, o), wholeOf(after)
		w.check(t, second, o)
		one := w.cluster(t, o)
		share, ratio := moved(first.clusters, second.clusters), w.measure(t, second, o, one.Lambda).Score/one.Score
		if share > 0.02 || ratio < 0.98 {
			t.Errorf("max-edges %d: %v of the vertices moved, for %v of the score", maxEdges, share, ratio)
		}
	}
}

// The paper's algorithm ignores the previous clusters, so these may be anything.
func TestIDsFollowTheDaemonsRule(t *testing.T) {
	rows, random := plantedRows(500, 2000), rand.New(rand.NewPCG(3, 4))
	w, o := wholeOf(rows), optionsWith(t, 100, func(c *config.Config) { c.Algorithm = "paper" })
	previous := map[string]message.ClusterID{"departed": 700}
	for v, label := range w.cluster(t, o).Cluster {
		if random.IntN(10) > 0 {
			previous[w.live.Name(int32(v))] = message.ClusterID(1 + label/2 + random.Int32N(2))
		}
	}
	o.Previous = &Previous{}
	h := newHost(rows, previous).run(t, o)

	// Overlaps are taken by falling size, and then by rising id. So each must be taken, or come after one that was.
	overlaps, ids := map[[2]message.ClusterID]int{}, map[message.ClusterID]bool{}
	for name, id := range h.clusters {
		ids[id] = true
		if previous[name] != message.NoCluster {
			overlaps[[2]message.ClusterID{previous[name], id}]++
		}
	}
	taken := func(id message.ClusterID) int { return overlaps[[2]message.ClusterID{id, id}] }
	for pair, size := range overlaps {
		from, to := pair[0], pair[1]
		if taken(from) < size && (taken(to) < size || taken(to) == size && to > from) {
			t.Errorf("cluster %d should inherit the id %d, of %d of its vertices", to, from, size)
		}
	}
	inherited := 0
	for id := range ids {
		if taken(id) > 0 {
			inherited++
		} else if id <= 700 {
			t.Errorf("cluster %d has an old id, and none of its vertices", id)
		}
	}
	if inherited == 0 || inherited == len(ids) || h.steps["match"] < 6 {
		t.Errorf("%d of %d clusters inherit, in %d slices: the test shows too little", inherited, len(ids), h.steps["match"])
	}
}

func TestTheIDOfAnEndedClusterIsNotGivenAgain(t *testing.T) {
	o := optionsWith(t, 100, nil)
	grown := newHost(pairs(1), nil).run(t, o).resume(t, pairs(2), o)
	again := grown.resume(t, pairs(1), o).resume(t, pairs(2), o)
	if again.clusters["a0"] != 1 || again.clusters["a1"] <= grown.clusters["a1"] {
		t.Errorf("first %v, then %v", grown.clusters, again.clusters)
	}
}

func TestRepeatedPairsMakeOneEdge(t *testing.T) {
	rows := []row{{"a", "b", 2}, {"b", "a", 5}, {"a", "b", 1}, {"c", "c", 9}, {"b", "d", 3}}
	for i, c := range []struct {
		set    func(*config.Config)
		weight float64
	}{
		{func(*config.Config) {}, 5 + 3},
		{func(c *config.Config) { c.Repeats = "sum" }, 8 + 3},
		{func(c *config.Config) { c.Directed = true }, 2 + 5 + 3},
		{func(c *config.Config) { c.MinWeight = new(4.0) }, 5},
		{func(c *config.Config) { c.UPrefix, c.Repeats = "u", "sum" }, 20},
	} {
		weight := newHost(rows, nil).run(t, optionsWith(t, 100, c.set)).report.HeldWeight
		if weight != c.weight {
			t.Errorf("case %d: the edges weigh %v, want %v", i, weight, c.weight)
		}
	}
}

// collidingNames solves xxHash64's round for the second word of a name of 16 bytes.
func collidingNames() (a, b string) {
	const prime1, prime2, prime4, prime5 = 0x9E3779B185EBCA87, 0xC2B2AE3D27D4EB4F, 0x85EBCA77C2B2AE63, 0x27D4EB2F165667C5
	inverse := func(x uint64) uint64 {
		y := x
		for range 6 {
			y *= 2 - x*y
		}
		return y
	}
	word := func(s string) (w uint64) {
		for i := range 8 {
			w |= uint64(s[i]) << (8 * i)
		}
		return w
	}
	round := func(w uint64) uint64 { return bits.RotateLeft64(w*prime2, 31) * prime1 }
	after := func(s string) uint64 { return bits.RotateLeft64(prime5+16^round(word(s)), 27)*prime1 + prime4 }
	a = "the first vertex"
	for i := 0; ; i++ {
		b = fmt.Sprintf("%08d", i)
		w := bits.RotateLeft64((after(a)^round(word(a[8:]))^after(b))*inverse(prime1), -31) * inverse(prime2)
		if w&0x8080808080808080 == 0 {
			for j := range 8 {
				b += string(rune(byte(w >> (8 * j))))
			}
			return a, b
		}
	}
}

func TestNamesWithOneHashAreTwoVertices(t *testing.T) {
	a, b := collidingNames()
	if xxhash.Sum64String(a) != xxhash.Sum64String(b) {
		t.Fatalf("%q and %q do not collide", a, b)
	}
	rows, o := append(pairs(40), row{a, "a1", 1}, row{b, "a2", 1}), optionsWith(t, 20, nil)
	h := newHost(rows, nil).run(t, o)
	wholeOf(rows).check(t, h, o)
	if !maps.Equal(h.clusters, h.resume(t, rows, o).clusters) {
		t.Error("a second run moves vertices")
	}
}

func TestUnsupportedSettingsAreNamed(t *testing.T) {
	for want, set := range map[string]func(*config.Config){
		"levels":           func(c *config.Config) { c.Levels = []float64{0} },
		"vertex-weight":    func(c *config.Config) { c.VertexWeight = "given" },
		"min-cluster-size": func(c *config.Config) { c.MinClusterSize = 3 },
		"max-cluster-size": func(c *config.Config) { c.MaxClusterSize = 3 },
		"max-degree":       func(c *config.Config) { c.MaxDegree = 3 },
		"edge-ttl":         func(c *config.Config) { c.EdgeTTL = 1e9 },
		"sharded":          func(c *config.Config) { c.Sharded = true },
		"no order":         func(c *config.Config) { c.Repeats = "last" },
		"the fields":       func(c *config.Config) { c.IDField = "id" },
	} {
		o := optionsWith(t, 100, set)
		err := o.Check()
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", want, err)
		}
	}
}

func TestAColumnThatAFileWouldHeedIsRefused(t *testing.T) {
	for columns, refused := range map[string]bool{
		"u v op": true, "u v is_deleted": true, "u v weights": true, "u v Weight weights": false, "id u v type time": false,
	} {
		o := optionsWith(t, 100, nil)
		o.Columns = strings.Fields(columns)
		if err := o.Check(); (err != nil) != refused {
			t.Errorf("%s: %v", columns, err)
		}
	}
}
