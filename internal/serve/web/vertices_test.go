package web

import (
	"math"
	"math/rand/v2"
	"net/http"
	"slices"
	"testing"
)

func TestAVertexSaysWhyItIsThere(t *testing.T) {
	f := start(t, Options{})
	f.ring(1, 3)
	f.ring(2, 3)
	f.put(1, "x")
	f.link("x", "c1-0")
	f.publish()
	f.weigh("x", "c2-0", 2)
	f.weigh("x", "c2-1", 1.5)
	f.put(2, "x")
	f.publish()
	f.weigh("x", "unpublished", 0.25)

	f.expect("/v1/vertices/x", http.StatusOK, `{"vertex":"x","cluster":2,"cluster_size":4,"epoch":2,"levels":[],`+
		`"degree":4,"weighted_degree":4.75,"linked_clusters":3,`+
		`"links":[{"cluster":2,"weight":3.5,"edges":2},{"cluster":1,"weight":1,"edges":1},{"cluster":null,"weight":0.25,"edges":1}],`+
		`"moves":[{"epoch":2,"previous":1,"cluster":2},{"epoch":1,"previous":null,"cluster":1}],"moves_since":1}`)
	f.expect("/v1/vertices/x?edges=false", http.StatusOK, `"degree":null`)
	f.expect("/v1/vertices/x/neighbors", http.StatusOK, `{"epoch":2,"vertex":"x","degree":4,"weighted_degree":4.75,"neighbors":[`+
		`{"vertex":"c2-0","weight":2,"cluster":2},{"vertex":"c2-1","weight":1.5,"cluster":2},`+
		`{"vertex":"c1-0","weight":1,"cluster":1},{"vertex":"unpublished","weight":0.25,"cluster":null}],"next":null}`)
	f.expect("/ui/profile?id=x", http.StatusOK, `"leaving":[{"member":"x","vertex":"c1-0","weight":1,"cluster":1},{"member":"x","vertex":"unpublished"`)
	f.expect("/v1/vertices/nobody/neighbors", http.StatusNotFound, `no vertex \"nobody\"`)
	f.expect("/v1/vertices/x%2Fneighbors", http.StatusNotFound, `no vertex \"x/neighbors\"`)
}

func TestTheLinksOfAHubAreEstimatedFromAllOverItsEdges(t *testing.T) {
	f := start(t, Options{})
	f.star(1, "hub", edgeBudget)
	f.star(2, "hub", edgeBudget/4)
	f.publish()

	got := get[vertexAnswer](f, "/v1/vertices/hub")
	if *got.Degree != edgeBudget*5/4 || !got.LinksEstimated || len(got.Links) != 2 || math.Abs(got.Links[1].Weight-edgeBudget/4) > 10 {
		t.Errorf("degree %d, estimated %v, links %+v", *got.Degree, got.LinksEstimated, got.Links)
	}
}

func TestPagesOfNeighborsMissNoneThatStays(t *testing.T) {
	f := start(t, Options{})
	const leaves = 1000
	f.star(1, "hub", leaves)
	f.publish()
	list := func(between func()) map[string]int {
		seen := map[string]int{}
		for cursor := new(""); cursor != nil; between() {
			page := get[neighborsAnswer](f, "/v1/vertices/hub/neighbors?limit=30&cursor="+*cursor)
			for _, n := range page.Neighbors {
				seen[n.Vertex]++
			}
			cursor = page.Next
		}
		return seen
	}

	still := list(func() {})
	rng := rand.New(rand.NewPCG(1, 0))
	changing := list(func() {
		for range 40 {
			f.unlink("hub", name(1, 1+2*rng.IntN(leaves/2)))
		}
		f.link("hub", name(2, rng.IntN(leaves)))
	})
	for i := range leaves {
		if leaf := name(1, i); still[leaf] != 1 || i%2 == 0 && changing[leaf] == 0 {
			t.Errorf("%s was listed %d times, and %d times amid changes", leaf, still[leaf], changing[leaf])
		}
	}
}

func TestSearchByPrefixIsPaged(t *testing.T) {
	f := start(t, Options{})
	f.put(1, "account:7", "account:70", "account:7/é", "account:8")
	f.put(2, "account:71", "Account:7", "device:7")
	f.publish()

	var got []vertexSummary
	for cursor := new(""); cursor != nil; {
		page := get[searchAnswer](f, "/v1/vertices?prefix=account:7&limit=2&cursor="+*cursor)
		if page.Total != 4 {
			t.Errorf("the total is %d", page.Total)
		}
		got, cursor = append(got, page.Vertices...), page.Next
	}
	if want := []vertexSummary{{"account:7", 1, 4}, {"account:7/é", 1, 4}, {"account:70", 1, 4}, {"account:71", 2, 3}}; !slices.Equal(got, want) {
		t.Errorf("found %v, want %v", got, want)
	}
	f.expect("/v1/vertices?prefix=", http.StatusOK, `"total":7`)
	f.expect("/v1/vertices?prefix=z", http.StatusOK, `"total":0,"vertices":[],"next":null`)
}
