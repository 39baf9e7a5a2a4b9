package web

import (
	"context"
	"net/http"
	"net/http/httptest"
	"strconv"
	"testing"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/serve/view"
)

// A lattice is that many numbered vertices, each linked to 20 others.
type lattice int

func (lattice) Status() Status { return Status{} }

func (l lattice) Neighborhoods(_ context.Context, vertices []string, limit int) ([]Neighborhood, error) {
	neighborhoods := make([]Neighborhood, len(vertices))
	for i, vertex := range vertices {
		v, err := strconv.Atoi(vertex)
		if err != nil {
			return nil, err
		}
		var all []string
		for step := 1; len(all) < 20; step *= 3 {
			all = append(all, strconv.Itoa((v+step)%int(l)), strconv.Itoa((v-step+int(l))%int(l)))
		}
		neighborhoods[i] = Neighborhood{Degree: len(all), Neighbors: all[:min(limit, len(all))]}
	}
	return neighborhoods, nil
}

// clusters puts a tenth of the vertices in clusters of 5,000, and the rest in pairs.
func (l lattice) clusters(yield func(string, message.ClusterID) bool) {
	for v := range int(l) {
		cluster := v / 2
		if v < int(l)/10 {
			cluster = v / 5000
		}
		if !yield(strconv.Itoa(v), message.ClusterID(1+cluster)) {
			return
		}
	}
}

// BenchmarkRoutes includes the rests between reads of the live graph.
func BenchmarkRoutes(b *testing.B) {
	graph, v := lattice(1_000_000), view.New()
	v.Reset(nil, graph.clusters, nil)
	handler := routes(Options{View: v, Source: graph, Gatherer: prometheus.NewRegistry()})
	for _, path := range []string{"v1/vertices/777777", "v1/clusters", "v1/clusters/1", "ui/map", "ui/drawing/1"} {
		b.Run(path, func(b *testing.B) {
			for b.Loop() {
				w := httptest.NewRecorder()
				handler.ServeHTTP(w, httptest.NewRequestWithContext(b.Context(), http.MethodGet, "/"+path, http.NoBody))
				if w.Code != http.StatusOK {
					b.Fatal(w.Body)
				}
				b.ReportMetric(float64(w.Body.Len()), "B/answer")
			}
		})
	}
}
