package web

import (
	"math"
	"net/http"
	"slices"
	"testing"

	"github.com/starling-graph/starling/internal/message"
)

func TestMapOfASmallGraphIsExact(t *testing.T) {
	f := start(t, Options{})
	f.expect("/ui/map", http.StatusOK, `"clusters":[],"links":[]`)
	f.ring(1, 5)
	f.ring(2, 4)
	f.ring(3, 3)
	f.link("c1-2", "c2-0")
	f.link("c1-2", "c2-1")
	f.link("c3-0", "c2-3")
	f.link("c3-0", "not yet published")
	f.publish()

	m := get[clusterMap](f, "/ui/map")
	if want := []mapLink{{A: 1, B: 2, Weight: 2}, {A: 2, B: 3, Weight: 1}}; !slices.Equal(m.Links, want) {
		t.Errorf("links are %+v, want %+v", m.Links, want)
	}
	if c := m.Clusters[0]; len(m.Clusters) != 3 || c.Cluster != 1 || c.Size != 5 || c.Hub != "c1-2" {
		t.Errorf("clusters are %+v", m.Clusters)
	}
}

func TestMapOfALargeGraphIsBoundedAndEstimated(t *testing.T) {
	f := start(t, Options{})
	f.ring(1, 6000)
	f.ring(2, 3000)
	for i := range 1500 {
		f.link(name(1, 4*i), name(2, 2*i))
	}
	for id := range message.ClusterID(2 * mapClusters) {
		f.ring(id+3, 3)
	}
	f.link("c1-1", "c3-0")
	f.publish()

	m := get[clusterMap](f, "/ui/map")
	if len(m.Clusters) != mapClusters || m.TotalClusters != 2*mapClusters+2 || len(m.Links) != 2 {
		t.Fatalf("%d of %d clusters, with the links %+v", len(m.Clusters), m.TotalClusters, m.Links)
	}
	if link := m.Links[0]; !link.Estimated || math.Abs(link.Weight-1500) > 250 {
		t.Errorf("the link of weight 1500 is %+v", link)
	}
	if want := (mapLink{A: 1, B: 3, Weight: 1}); m.Links[1] != want {
		t.Errorf("the small cluster's link is %+v, want %+v", m.Links[1], want)
	}
}

func TestDrawing(t *testing.T) {
	f := start(t, Options{})
	f.ring(1, 100)
	f.ring(2, 1000)
	f.put(3, "hub")
	for i := range 1000 {
		f.put(3, name(3, i))
		f.link("hub", name(3, i))
	}
	f.link("c1-0", "c2-500")
	f.publish()

	const reach = 2 * (drawingRounds - 1)
	for _, test := range []struct {
		path, first     string
		vertices, edges int
		partial         bool
	}{
		{path: "1?around=c1-7", vertices: 100, edges: 100},
		{path: "2?around=c2-500", first: "c2-500", vertices: reach + 1, edges: reach},
		{path: "2?around=c1-0", vertices: reach + 1, edges: reach},
		{path: "3?around=c3-999", first: "c3-999", vertices: drawingVertices, edges: drawingVertices - 1, partial: true},
	} {
		d := get[drawing](f, "/ui/drawing/"+test.path)
		if len(d.Vertices) != test.vertices || len(d.Edges) != test.edges || d.Partial != test.partial {
			t.Errorf("%s: %d vertices, %d edges, partial %v; want %+v", test.path, len(d.Vertices), len(d.Edges), d.Partial, test)
		}
		if first := d.Vertices[0].Vertex; test.first != "" && first != test.first {
			t.Errorf("%s is drawn around %s", test.path, first)
		}
		for _, edge := range d.Edges {
			if u, v := d.Vertices[edge[0]].Vertex, d.Vertices[edge[1]].Vertex; !slices.Contains(f.edges[u], v) || f.clusters[u] != f.clusters[v] {
				t.Errorf("%s links %s and %s", test.path, u, v)
			}
		}
	}
}

func TestBusyDaemonCostsOnlyTheEdges(t *testing.T) {
	f := start(t, Options{})
	f.ring(1, 3)
	f.publish()
	f.change(func() { f.busy = true })
	f.expect("/ui/map", http.StatusOK, `"clusters":[{"cluster":1,"size":3,"hub":""}],"links":[],"busy":true`)
	f.expect("/ui/drawing/1", http.StatusOK, `"edges":[],"partial":false,"busy":true`)
	f.expect("/v1/clusters/1", http.StatusOK, `"members":["c1-0","c1-1","c1-2"]`)
}
