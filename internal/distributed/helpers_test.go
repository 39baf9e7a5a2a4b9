package distributed

import (
	"context"
	"math"
	"slices"
	"strconv"
	"testing"

	"go.uber.org/zap"

	"github.com/starling-graph/starling/algo"
	"github.com/starling-graph/starling/config"
	"github.com/starling-graph/starling/internal/distributed/dataflow"
	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/testkit/planted"
	"github.com/starling-graph/starling/internal/unionfind"
	"github.com/starling-graph/starling/internal/wiring"
	"github.com/starling-graph/starling/snapshot"
)

type row struct {
	u, v   string
	weight float64
}

// A testHost has its tables in memory.
type testHost struct {
	dataflow.Memory
	rows     int
	clusters map[string]message.ClusterID
	report   Report
	steps    map[string]int
	// intercept, if set, runs a stage in the host's place.
	intercept func(stage dataflow.Stage, run func() ([][]byte, error)) ([][]byte, error)
}

func newHost(rows []row, previous map[string]message.ClusterID) *testHost {
	h := &testHost{rows: len(rows), steps: map[string]int{}}
	var edges, earlier []dataflow.Row
	for _, r := range rows {
		edges = append(edges, dataflow.Row{Key: []byte(r.u), Data: []byte(r.v), Part: int64(math.Float64bits(r.weight))})
	}
	for name, id := range previous {
		earlier = append(earlier, dataflow.Row{Key: []byte(name), Part: int64(id)})
	}
	h.Tables = map[string][][]dataflow.Row{edgesTable: slices.Collect(slices.Chunk(edges, len(edges)/3+1)), previousTable: {earlier}}
	return h
}

func (h *testHost) Run(ctx context.Context, stage dataflow.Stage) ([][]byte, error) {
	h.steps[stage.Step]++
	run := func() ([][]byte, error) { return h.Memory.Run(ctx, stage) }
	if h.intercept != nil {
		return h.intercept(stage, run)
	}
	return run()
}

func (h *testHost) CountEdges(context.Context, TableRules) (int, error) { return h.rows, nil }

func (h *testHost) Deliver(_ context.Context, rows dataflow.Input, report Report) error {
	h.clusters, h.report = map[string]message.ClusterID{}, report
	for _, r := range h.Rows(rows) {
		h.clusters[string(r.Key)] = message.ClusterID(r.Part)
	}
	return nil
}

func optionsWith(t testing.TB, maxEdges int, set func(*config.Config)) Options {
	t.Helper()
	c := config.Default()
	if set != nil {
		set(&c)
	}
	c, err := c.Resolve()
	if err != nil {
		t.Fatal(err)
	}
	return Options{Config: c, MaxEdges: maxEdges, Logger: zap.NewNop()}
}

func (h *testHost) run(t testing.TB, o Options) *testHost {
	t.Helper()
	if err := Run(t.Context(), h, o); err != nil {
		t.Fatal(err)
	}
	if h.report.HeldEdges > o.MaxEdges {
		t.Errorf("a process held %d edges, of at most %d", h.report.HeldEdges, o.MaxEdges)
	}
	return h
}

// resume runs again from h's result.
func (h *testHost) resume(t testing.TB, rows []row, o Options) *testHost {
	t.Helper()
	o.Previous = &Previous{h.report.Lambda, h.report.Edges, h.report.Settings, h.report.NextID}
	return newHost(rows, h.clusters).run(t, o)
}

// whole is the graph in one process.
type whole struct {
	live   *snapshot.Graph
	arrays *algo.Graph
}

func wholeOf(rows []row) whole {
	live := snapshot.NewGraph(snapshot.Options{})
	for _, r := range rows {
		live.Apply([]snapshot.Event{{Op: snapshot.Add, U: r.u, V: r.v, Weight: r.weight}})
	}
	return whole{live, (*algo.Graph)(live.Freeze())}
}

func (w whole) cluster(t testing.TB, o Options) *algo.Result {
	t.Helper()
	r, err := algo.Cluster(t.Context(), w.arrays, wiring.Algo(o.Config))
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// labels checks that exactly the graph's vertices have clusters, and numbers these.
func (w whole) labels(t testing.TB, clusters map[string]message.ClusterID) []int32 {
	t.Helper()
	if len(clusters) != w.live.Vertices() {
		t.Fatalf("%d vertices have clusters, of %d", len(clusters), w.live.Vertices())
	}
	var ids table[message.ClusterID, struct{}]
	labels := slices.Repeat([]int32{-1}, w.live.Slots())
	for name, id := range clusters {
		slot, ok := w.live.Lookup(name)
		if !ok || id < 1 {
			t.Fatalf("%q is in cluster %d", name, id)
		}
		labels[slot] = ids.place(id)
	}
	return labels
}

func (w whole) measure(t testing.TB, h *testHost, o Options, lambda float64) algo.Measures {
	t.Helper()
	options := wiring.Algo(o.Config)
	options.Lambda = lambda
	return algo.Measure(w.arrays, w.labels(t, h.clusters), options)
}

// check requires connected clusters and a true report.
func (w whole) check(t testing.TB, h *testHost, o Options) {
	t.Helper()
	labels, pieces := w.labels(t, h.clusters), unionfind.New(w.live.Slots())
	count := len(h.clusters)
	for u := range int32(len(labels)) {
		neighbors, _ := w.live.Neighbors(u)
		for _, v := range neighbors {
			if labels[u] == labels[v] && pieces.Join(u, v) {
				count--
			}
		}
	}
	m, r := w.measure(t, h, o, h.report.Lambda), h.report
	if count != m.Clusters {
		t.Errorf("%d clusters are in %d connected pieces", m.Clusters, count)
	}
	near := func(a, b, tolerance float64) bool { return math.Abs(a-b) <= tolerance*(1+math.Abs(a)) }
	if r.Vertices != m.Vertices || r.Edges != m.Edges || r.Clusters != m.Clusters ||
		!near(r.Objective, m.Objective, 1e-9) || !near(r.Modularity, m.Modularity, 1e-9) || !near(r.Score, m.Score, 1e-3) {
		t.Errorf("reported %+v\nmeasured %+v", r, m)
	}
}

func rowsOf(edges []planted.Edge) (rows []row) {
	for _, e := range edges {
		rows = append(rows, row{strconv.Itoa(int(e[0])), strconv.Itoa(int(e[1])), 1})
	}
	return rows
}

func moved(before, after map[string]message.ClusterID) (share float64) {
	for name, id := range after {
		if before[name] != message.NoCluster && before[name] != id {
			share += 1 / float64(len(after))
		}
	}
	return share
}
