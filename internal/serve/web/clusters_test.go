package web

import (
	"fmt"
	"math"
	"net/http"
	"slices"
	"testing"

	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/serve/view"
)

func (f *fixture) listed(query string) (ids []message.ClusterID) {
	f.t.Helper()
	for cursor := new(""); cursor != nil; {
		page := get[clustersAnswer](f, "/v1/clusters?limit=1&"+query+"&cursor="+*cursor)
		for _, c := range page.Clusters {
			ids = append(ids, c.Cluster)
		}
		cursor = page.Next
	}
	return ids
}

func TestClustersAreSortedAndFiltered(t *testing.T) {
	f := start(t, Options{})
	for id, size := range []int{5, 3, 6, 4} {
		f.ring(message.ClusterID(id+1), size)
	}
	f.weigh("c2-0", "c3-0", 10)
	f.link("c4-0", "c3-0")
	f.publish()
	for query, want := range map[string][]message.ClusterID{
		"sort=size":                          {3, 1, 4, 2},
		"sort=newest":                        {4, 3, 2, 1},
		"sort=density":                       {2, 4, 1, 3},
		"sort=conductance":                   {1, 4, 3, 2},
		"min_size=4&max_size=5":              {1, 4},
		"sort=density&min_size=4&max_size=5": {4, 1},
		"min_size=7":                         nil,
	} {
		if got := f.listed(query); !slices.Equal(got, want) {
			t.Errorf("%s lists %v, want %v", query, got, want)
		}
	}
	f.expect("/v1/clusters?max_size=4&limit=1", http.StatusOK, `"total":2`)
}

func TestAStandbySaysWhatItCannotSortBy(t *testing.T) {
	f := start(t, Options{})
	f.ring(1, 3)
	f.ring(2, 4)
	f.publish()
	f.change(func() { f.status.Role = "standby" })
	f.view.Reset(nil, nil, nil)
	f.publish()

	f.expect("/v1/clusters?sort=density", http.StatusServiceUnavailable, "only the leader knows each cluster's density")
	f.expect("/v1/clusters?sort=conductance", http.StatusServiceUnavailable, "ask the leader")
	f.expect("/v1/clusters?sort=newest&max_size=3", http.StatusOK, `[{"cluster":1,"size":3,"measures":null`)
}

func TestAClustersScoreFollowsTheObjective(t *testing.T) {
	f := start(t, Options{})
	const modularity = 3.0/10 - 2*(8.0/20)*(8.0/20)
	for name, want := range map[string]float64{
		"":           -0.25 + 6.0/8,
		"normalized": -0.25 + 6.0/8,
		"modularity": modularity,
		"balanced":   -0.25 + 6.0/8 + 300*modularity,
		"cpm":        3 - 2*1,
	} {
		f.view.Apply(
			message.Epoch{Measures: message.Measures{ObjectiveName: name, Lambda: -0.25, Resolution: 2, HeldWeight: 10}},
			[]message.Assignment{{Vertex: "a", Cluster: 1}, {Vertex: "b", Cluster: 1}}, nil,
			[]message.ClusterMeasures{{Cluster: 1, Edges: 1, Inside: 3, Volume: 8, Weight: 8}},
		)
		if got := get[clusterAnswer](f, "/v1/clusters/1").Measures.Score; math.Abs(got-want) > 1e-9 {
			t.Errorf("under %q the score is %v, want %v", name, got, want)
		}
	}
}

// nested starts a server whose cluster 1 divides into 11 and 12, and 2 into 13 alone.
func nested(t *testing.T) *fixture {
	f := start(t, Options{Levels: []*view.View{view.NewLevel()}})
	f.ring(1, 5)
	f.ring(2, 3)
	f.link("c1-0", "c2-0")
	for vertex := range f.clusters {
		f.finer[vertex] = 13
	}
	for i, child := range []message.ClusterID{11, 11, 12, 12, 12} {
		f.finer[name(1, i)] = child
	}
	return f
}

func TestLevels(t *testing.T) {
	f := nested(t)
	f.publishTo(f.view, f.clusters, nil)
	f.expect("/v1/vertices/c1-0", http.StatusOK, `"levels":[null],"levels_pending":true`)
	f.expect("/v1/clusters/11", http.StatusServiceUnavailable, "not loaded yet")
	f.expect("/v1/clusters?level=1", http.StatusServiceUnavailable, "not loaded yet")

	f.publish()
	for path, want := range map[string]string{
		"/v1/status":                          `"levels":1`,
		"/v1/vertices/c1-0":                   `"cluster":1,"cluster_size":5,"epoch":1,"levels":[11],"degree"`,
		"/v1/vertices/c1-0/neighbors?level=1": `{"vertex":"c1-4","weight":1,"cluster":12}`,
		"/v1/clusters/1":                      `"level":0,"parent":null,"children":[12,11],"members"`,
		"/v1/clusters/11":                     `"level":1,"parent":1,"children":[],"members":["c1-0","c1-1"]`,
		"/v1/clusters/11/edges.csv":           "c1-0,c2-0,1,11,13\n",
		"/ui/children/1":                      `[{"cluster":12,"size":3`,
	} {
		f.expect(path, http.StatusOK, want)
	}
	if got := fmt.Sprint(f.listed("level=1"), f.listed("level=0")); got != "[12 13 11] [1 2]" {
		t.Errorf("the levels list %s", got)
	}

	f.epoch++
	f.finer["c1-0"], f.finer["c1-1"] = 12, 12
	f.publishTo(f.levels[0], f.finer, []message.History{{Event: message.Merged, Cluster: 11, Into: 12, Epoch: 2}})
	f.expect("/v1/clusters/1", http.StatusOK, `"children":[12],"levels_pending":true`)
	f.expect("/v1/clusters/11", http.StatusNotFound, `"successor":12`)
	f.expect("/v1/history?level=1", http.StatusOK, `"cluster":11`)
}
