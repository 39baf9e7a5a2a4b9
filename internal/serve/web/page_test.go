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
	f.publish()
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
	f.star(3, "hub", 1000)
	f.weigh("c1-0", "c2-500", 2.5)
	f.publish()

	const reach = 2 * (drawingRounds - 1)
	for _, test := range []struct {
		path, first     string
		vertices, edges int
		partial         bool
	}{
		{path: "1?around=c1-7", vertices: 100 + 1, edges: 100 + 1},
		{path: "2?around=c2-500", first: "c2-500", vertices: reach + 2, edges: reach + 1},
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
			u, v := d.Vertices[edge.Ends[0]], d.Vertices[edge.Ends[1]]
			if f.edges(u.Vertex)[v.Vertex] != edge.Weight || u.Cluster != f.clusters[u.Vertex] || v.Cluster != f.clusters[v.Vertex] {
				t.Errorf("%s links %v and %v by %v", test.path, u, v, edge.Weight)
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
	f.expect("/ui/drawing/1", http.StatusOK, `"edges":[],"leaving":0,"partial":false,"busy":true`)
	f.expect("/ui/roster/1", http.StatusOK, `"busy":true`)
	f.expect("/v1/vertices/c1-0", http.StatusOK, `"cluster":1,"cluster_size":3,"epoch":1,"levels":[],"degree":null,"weighted_degree":null,"linked_clusters":null,"links":null`)
	f.expect("/v1/vertices/c1-0/neighbors", http.StatusServiceUnavailable, "busy")
	f.expect("/v1/clusters/1/edges.csv", http.StatusServiceUnavailable, "busy")
	f.expect("/v1/clusters/1", http.StatusOK, `"members":["c1-0","c1-1","c1-2"]`)
}

func TestTheHubIsTheBestOfAllMembersOrIsNotNamed(t *testing.T) {
	f := start(t, Options{})
	f.ring(1, memberBudget+1)
	f.ring(2, 5*mapSample)
	f.link("c2-1234", "c2-7")
	f.weigh("c2-1234", "c1-0", 3)
	f.publish()

	if m := get[clusterMap](f, "/ui/map"); m.Clusters[0].Hub != "" || m.Clusters[1].Hub != "c2-1234" {
		t.Errorf("the clusters are %+v", m.Clusters)
	}
	f.expect("/ui/roster/2", http.StatusOK, `{"members":[{"vertex":"c2-1234","degree":4,"weighted_degree":6,"leaving":1},{"vertex":"c2-7",`)
	f.expect("/ui/roster/2", http.StatusOK, `"ranked":5000,"leaving":[{"member":"c2-1234","vertex":"c1-0","weight":3,"cluster":1}],"leaving_count":1,"partial":false`)
	if r := get[roster](f, "/ui/roster/1"); r.Ranked != memberBudget || !r.Partial || len(r.Members) != listedMembers {
		t.Errorf("%d members of %d ranked, partial %v", len(r.Members), r.Ranked, r.Partial)
	}
}
