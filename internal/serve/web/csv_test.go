package web

import (
	"context"
	"encoding/csv"
	"io"
	"net/http"
	"strings"
	"testing"
)

func TestFilesKeepIDsAsText(t *testing.T) {
	f := start(t, Options{})
	f.put(1, "007", "=1+1", `a,"b"`, "é")
	f.put(2, "12345678901234567890")
	f.weigh("007", "=1+1", 1234567.5)
	f.weigh("007", `a,"b"`, 3)
	f.weigh("007", "é", 2)
	f.weigh("é", "12345678901234567890", 0.5)
	f.publish()
	f.weigh(`a,"b"`, "@new", 1)

	for path, want := range map[string]string{
		"members.csv":          "\ufeffvertex,cluster,degree,weighted_degree\n'007,1,3,1234572.5\n'=1+1,1,1,1234567.5\n\"a,\"\"b\"\"\",1,2,4\né,1,2,2.5",
		"members.csv?raw=true": "vertex,cluster,degree,weighted_degree\n007,1,3,1234572.5\n=1+1,1,1,1234567.5\n\"a,\"\"b\"\"\",1,2,4\né,1,2,2.5",
		"edges.csv": "\ufeffu,v,weight,u_cluster,v_cluster\n'007,'=1+1,1234567.5,1,1\n'007,\"a,\"\"b\"\"\",3,1,1\n'007,é,2,1,1\n" +
			"\"a,\"\"b\"\"\",'@new,1,1,\né,'12345678901234567890,0.5,1,2",
	} {
		got := f.request(http.MethodGet, "/v1/clusters/1/"+path, "")
		if got.body != want || !strings.Contains(got.header.Get("Content-Disposition"), `"cluster-1-epoch-1-`) {
			t.Errorf("%s is\n%s\nwant\n%s\nwith the header %v", path, got.body, want, got.header)
		}
	}
	f.expect("/v1/clusters/3/members.csv", http.StatusNotFound, "no cluster 3")
}

func TestAFileIsWholeOrRefused(t *testing.T) {
	f := start(t, Options{})
	const leaves = edgeBudget + 100
	f.star(1, "hub", leaves)
	f.publish()
	rows, err := csv.NewReader(strings.NewReader(f.request(http.MethodGet, "/v1/clusters/1/edges.csv?raw=true", "").body)).ReadAll()
	ends := map[string]bool{}
	for _, row := range rows[1:] {
		ends[row[1]] = row[0] == "hub"
	}
	if err != nil || len(rows) != 1+leaves || len(ends) != leaves {
		t.Errorf("%d rows with %d ends: %v", len(rows), len(ends), err)
	}

	f.change(func() { f.afterRead = func(reads int) { f.busy = reads >= 3 }; f.reads = 0 }) // two for the degrees, one of the edges
	response, err := http.Get(f.url + "/v1/clusters/1/edges.csv")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = response.Body.Close() }()
	if _, err := io.ReadAll(response.Body); err == nil {
		t.Errorf("a file that broke off passed for whole, with status %d", response.StatusCode)
	}

	for i := range csvMembers {
		f.put(1, name(1, i))
	}
	f.publish()
	f.expect("/v1/clusters/1/members.csv", http.StatusUnprocessableEntity, "page through /v1/clusters/1")
}

func TestAWalkRepeatsNoEdgeOfAChangingHub(t *testing.T) {
	f := start(t, Options{})
	f.star(1, "hub", edgeBudget+100)
	graph := newLiveGraph(f)
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	go graph.serve(ctx)

	seen := map[string]int{}
	err := graph.walk(ctx, []vertexDegree{{Vertex: "hub"}}, func(batch []neighborhood) error {
		for _, e := range batch[0].neighbors {
			seen[e.Vertex]++
		}
		f.unlink("hub", name(1, 0)) // moves an edge that was read to where the walk has yet to go
		return nil
	})
	if last := name(1, edgeBudget+99); err != nil || len(seen) != edgeBudget+99 || seen[last] != 1 {
		t.Errorf("%d edges, %s %d times: %v", len(seen), last, seen[last], err)
	}
}
