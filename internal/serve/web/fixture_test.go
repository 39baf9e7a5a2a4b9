package web

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/serve/metrics"
	"github.com/starling-graph/starling/internal/serve/view"
	"github.com/starling-graph/starling/snapshot"
)

// A fixture is a running Server, and stands in for the daemon behind it.
type fixture struct {
	t      *testing.T
	url    string
	view   *view.View
	levels []*view.View

	mu        sync.Mutex
	status    Status
	graph     *snapshot.Graph
	busy      bool
	reads     int
	afterRead func(reads int) // may be nil
	clusters  map[string]message.ClusterID
	finer     map[string]message.ClusterID // for each of the levels
	epoch     int64
}

func start(t *testing.T, opts Options) *fixture {
	t.Helper()
	f := &fixture{
		t: t, view: view.New(), levels: opts.Levels, status: Status{Role: "leader"},
		graph: snapshot.NewGraph(snapshot.Options{}), clusters: map[string]message.ClusterID{}, finer: map[string]message.ClusterID{},
	}
	registry := prometheus.NewRegistry()
	metrics.New(registry).Role("starting")
	opts.Addr, opts.View, opts.Source, opts.Gatherer = "127.0.0.1:0", f.view, f, registry
	server, err := Listen(opts)
	if err != nil {
		t.Fatal(err)
	}
	f.url = "http://" + server.Addr()
	served := make(chan error)
	go func() { served <- server.Serve(t.Context()) }()
	t.Cleanup(func() {
		if err := <-served; err != nil {
			t.Error(err)
		}
	})
	return f
}

func (f *fixture) Status() Status {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.status
}

func (f *fixture) ReadGraph(_ context.Context, read func(*snapshot.Graph)) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.busy {
		return context.DeadlineExceeded
	}
	read(f.graph)
	f.reads++
	if f.afterRead != nil {
		f.afterRead(f.reads)
	}
	return nil
}

func (f *fixture) change(change func()) {
	f.mu.Lock()
	defer f.mu.Unlock()
	change()
}

func (f *fixture) apply(event snapshot.Event) {
	f.change(func() { f.graph.Apply([]snapshot.Event{event}) })
}

func (f *fixture) link(u, v string) { f.weigh(u, v, 1) }

func (f *fixture) weigh(u, v string, weight float64) {
	f.apply(snapshot.Event{Op: snapshot.Add, U: u, V: v, Weight: weight})
}

func (f *fixture) unlink(u, v string) { f.apply(snapshot.Event{Op: snapshot.Remove, U: u, V: v}) }

// edges returns a vertex's edges in the graph.
func (f *fixture) edges(vertex string) map[string]float64 {
	f.mu.Lock()
	defer f.mu.Unlock()
	edges := map[string]float64{}
	if v, ok := f.graph.Lookup(vertex); ok {
		ids, weights := f.graph.Neighbors(v)
		for i, id := range ids {
			edges[f.graph.Name(id)] = 1
			if weights != nil {
				edges[f.graph.Name(id)] = weights[i]
			}
		}
	}
	return edges
}

// star makes a cluster of a hub and so many leaves.
func (f *fixture) star(cluster message.ClusterID, hub string, leaves int) {
	f.put(cluster, hub)
	for i := range leaves {
		f.put(cluster, name(cluster, i))
		f.link(hub, name(cluster, i))
	}
}

// put assigns vertices to a cluster in the next epoch.
func (f *fixture) put(cluster message.ClusterID, vertices ...string) {
	for _, vertex := range vertices {
		f.clusters[vertex] = cluster
	}
}

// ring makes a cluster whose members are linked in a circle.
func (f *fixture) ring(cluster message.ClusterID, size int) {
	for i := range size {
		f.put(cluster, name(cluster, i))
		f.link(name(cluster, i), name(cluster, (i+1)%size))
	}
}

func name(cluster message.ClusterID, i int) string { return fmt.Sprintf("c%d-%d", cluster, i) }

// publish makes an epoch at every level.
func (f *fixture) publish(history ...message.History) {
	f.epoch++
	for _, level := range f.levels {
		f.publishTo(level, f.finer, nil)
	}
	f.publishTo(f.view, f.clusters, history)
}

// publishTo gives a view the clusters, and as a leader their measures.
func (f *fixture) publishTo(v *view.View, clusters map[string]message.ClusterID, history []message.History) {
	var changes []message.Assignment
	var measures []message.ClusterMeasures
	sums := map[message.ClusterID]message.ClusterMeasures{}
	for vertex, cluster := range clusters {
		changes = append(changes, message.Assignment{Vertex: vertex, Cluster: cluster})
		m := sums[cluster]
		for other, weight := range f.edges(vertex) {
			m.Volume += weight
			if other < vertex && clusters[other] == cluster {
				m.Edges, m.Inside = m.Edges+1, m.Inside+weight
			}
		}
		m.Cluster, m.Weight = cluster, m.Volume
		sums[cluster] = m
	}
	if f.Status().Role == "leader" {
		measures = slices.Collect(maps.Values(sums))
	}
	record := message.Epoch{Epoch: f.epoch, Measures: message.Measures{Vertices: len(changes)}, InputOffsets: message.Offsets{}, OutputOffsets: message.Offsets{}}
	v.Apply(record, changes, history, measures)
}

type reply struct {
	status int
	header http.Header
	body   string
}

func (f *fixture) request(method, path, authorization string) reply {
	f.t.Helper()
	request, err := http.NewRequestWithContext(f.t.Context(), method, f.url+path, http.NoBody)
	if err != nil {
		f.t.Fatal(err)
	}
	request.Header.Set("Authorization", authorization)
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		f.t.Fatal(err)
	}
	defer func() { _ = response.Body.Close() }()
	body, err := io.ReadAll(response.Body)
	if err != nil {
		f.t.Fatal(err)
	}
	return reply{response.StatusCode, response.Header, strings.TrimSpace(string(body))}
}

// expect checks the status of a GET, and that its body contains part.
func (f *fixture) expect(path string, status int, part string) {
	f.t.Helper()
	if got := f.request(http.MethodGet, path, ""); got.status != status || !strings.Contains(got.body, part) {
		f.t.Errorf("GET %s\n got %d %.400s\nwant %d %s", path, got.status, got.body, status, part)
	}
}

func get[T any](f *fixture, path string) (answer T) {
	f.t.Helper()
	got := f.request(http.MethodGet, path, "")
	if err := json.Unmarshal([]byte(got.body), &answer); err != nil || got.status != http.StatusOK {
		f.t.Fatalf("GET %s: %d %s: %v", path, got.status, got.body, err)
	}
	return answer
}
