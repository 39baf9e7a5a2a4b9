package web

import (
	"context"
	"net/http"
	"net/http/httptest"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/serve/view"
	"github.com/starling-graph/starling/snapshot"
)

// A timedGraph adds up how long it is read.
type timedGraph struct {
	graph *snapshot.Graph
	held  atomic.Int64
}

func (*timedGraph) Status() Status { return Status{} }

func (g *timedGraph) ReadGraph(_ context.Context, read func(*snapshot.Graph)) error {
	began := time.Now()
	read(g.graph)
	g.held.Add(int64(time.Since(began)))
	return nil
}

// BenchmarkRoutes has a hub with an edge to each of a million vertices, which form a circle. A tenth
// of them are in clusters of 5,000, and the rest in clusters of 9. The times include the rests.
func BenchmarkRoutes(b *testing.B) {
	const n = 1_000_000
	source, v := &timedGraph{graph: snapshot.NewGraph(snapshot.Options{})}, view.New()
	changes := []message.Assignment{{Vertex: "hub", Cluster: 1}}
	var measures []message.ClusterMeasures
	for i := range n {
		vertex, cluster := strconv.Itoa(i), message.ClusterID(1+i/9)
		if i < n/10 {
			cluster = message.ClusterID(1 + i/5000)
		}
		source.graph.Apply([]snapshot.Event{
			{Op: snapshot.Add, U: vertex, V: "hub", Weight: 1}, {Op: snapshot.Add, U: vertex, V: strconv.Itoa((i + 1) % n), Weight: 1},
		})
		changes = append(changes, message.Assignment{Vertex: vertex, Cluster: cluster})
		measures = append(measures, message.ClusterMeasures{Cluster: cluster, Edges: i % 31, Inside: 8, Volume: 27, Weight: 27})
	}
	v.Apply(message.Epoch{Epoch: 1}, changes, nil, measures)
	opts := Options{View: v, Source: source, Gatherer: prometheus.NewRegistry()}
	handler := handler(newHost(b.Context(), opts), opts)

	for _, path := range []string{
		"v1/vertices/777777", "v1/vertices/hub", "v1/vertices/hub/neighbors", "v1/vertices?prefix=77",
		"v1/clusters", "v1/clusters?sort=density&min_size=5", "v1/clusters/1", "v1/clusters/2/edges.csv",
		"ui/map", "ui/roster/1", "ui/drawing/1?around=hub",
	} {
		b.Run(path, func(b *testing.B) {
			source.held.Store(0)
			for b.Loop() {
				w := httptest.NewRecorder()
				handler.ServeHTTP(w, httptest.NewRequestWithContext(b.Context(), http.MethodGet, "/"+path, http.NoBody))
				if w.Code != http.StatusOK {
					b.Fatal(w.Body)
				}
				b.ReportMetric(float64(w.Body.Len()), "B/answer")
			}
			b.ReportMetric(float64(source.held.Load())/float64(b.Elapsed()), "graph-share")
		})
	}
}
