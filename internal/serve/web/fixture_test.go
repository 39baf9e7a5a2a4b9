package web

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"
	"testing"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/serve/metrics"
	"github.com/starling-graph/starling/internal/serve/view"
)

// A fixture is a running Server, and stands in for the daemon behind it.
type fixture struct {
	t    *testing.T
	url  string
	view *view.View

	mu       sync.Mutex
	status   Status
	edges    map[string][]string
	busy     bool
	clusters map[string]message.ClusterID
	epoch    int64
}

func start(t *testing.T, opts Options) *fixture {
	t.Helper()
	f := &fixture{
		t: t, view: view.New(), status: Status{Role: "leader"},
		edges: map[string][]string{}, clusters: map[string]message.ClusterID{},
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

func (f *fixture) Neighborhoods(_ context.Context, vertices []string, limit int) ([]Neighborhood, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if len(vertices)*limit > edgeBudget {
		f.t.Errorf("asked for %d edges of each of %d vertices", limit, len(vertices))
	}
	if f.busy {
		return nil, context.DeadlineExceeded
	}
	neighborhoods := make([]Neighborhood, len(vertices))
	for i, vertex := range vertices {
		all := f.edges[vertex]
		neighborhoods[i] = Neighborhood{Degree: len(all), Neighbors: all[:min(limit, len(all))]}
	}
	return neighborhoods, nil
}

func (f *fixture) change(change func()) {
	f.mu.Lock()
	defer f.mu.Unlock()
	change()
}

func (f *fixture) link(u, v string) {
	f.change(func() { f.edges[u], f.edges[v] = append(f.edges[u], v), append(f.edges[v], u) })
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

func (f *fixture) publish(history ...message.History) {
	f.epoch++
	var changes []message.Assignment
	for vertex, cluster := range f.clusters {
		changes = append(changes, message.Assignment{Vertex: vertex, Cluster: cluster})
	}
	f.view.Apply(message.Epoch{Epoch: f.epoch, Measures: message.Measures{Vertices: len(changes)}}, changes, history, nil)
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
