package web

import (
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/starling-graph/starling/internal/message"
)

func TestAnswers(t *testing.T) {
	f := start(t, Options{})
	f.change(func() { f.status = Status{Role: "leader", Lag: message.Offsets{0: 2, 1: 3}, Events: 9} })
	f.view.Apply(
		message.Epoch{Epoch: 12, Measures: message.Measures{Lambda: -0.25}},
		[]message.Assignment{{Vertex: "bob", Cluster: 17}, {Vertex: "alice", Cluster: 17}, {Vertex: "carol", Cluster: 4}},
		[]message.History{{Event: message.Split, Cluster: 4, Size: 1, From: 17, OtherSize: 2, Epoch: 12}, {Event: message.Born, Cluster: 5, Size: 2, Epoch: 3}},
		[]message.ClusterMeasures{{Cluster: 17, Edges: 1, Inside: 3, Volume: 8, Weight: 8}},
	)
	const (
		summary = `"cluster":17,"size":2,"measures":{"inside":3,"cut":2,"volume":8,"weight":8,"score":0.5,"edges":1,"density":1,"conductance":0.25},` +
			`"born":null,"level":0,"parent":null`
		split = `{"event":"split","cluster":4,"size":1,"from":17,"other_size":2,"epoch":12}`
	)
	for path, want := range map[string]string{
		"/healthz":                       "ok",
		"/readyz":                        "ok",
		"/metrics":                       `starling_role{role="starting"} 1`,
		"/v1/status":                     `{"role":"leader","ready":true,"lag":5,"partition_lag":{"0":2,"1":3},"events":9,"epoch":{"epoch":12,`,
		"/v1/vertices/alice":             `{"vertex":"alice","cluster":17,"cluster_size":2,"epoch":12,"levels":[],`,
		"/v1/clusters":                   `{"epoch":12,"total":2,"clusters":[{` + summary + `},{"cluster":4,"size":1,"measures":null,"born":12,"level":0,"parent":null}],"next":null}`,
		"/v1/clusters/17":                `{"epoch":12,` + summary + `,"children":[],"members":["alice","bob"],"next":null,"history":[` + split + `]}`,
		"/v1/history":                    `[` + split + `,{"event":"born"`,
		"/v1/history?limit=1":            `[` + split + `]`,
		"/v1/history?event=merged,ended": `"history":[]`,
	} {
		f.expect(path, http.StatusOK, want)
	}
}

func TestBadRequestsSayWhatToDo(t *testing.T) {
	f := start(t, Options{})
	f.ring(1, 3)
	f.publish()
	for path, want := range map[string]string{
		"/v1/vertices/":                         "name a vertex",
		"/v1/vertices?id=100%":                  "percent-encode",
		"/v1/vertices/c1-0?x":                   "unknown parameter",
		"/v1/clusters/alice":                    "not a cluster id",
		"/v1/clusters?offset=100":               "takes cursor, limit",
		"/v1/clusters?limit=0":                  "1 or more",
		"/v1/clusters?limit=ten":                "1 or more",
		"/v1/clusters?cursor=3-1x":              "the page before",
		"/v1/clusters/1?cursor=100":             "the page before",
		"/v1/clusters?sort=age":                 "one of [size density conductance newest]",
		"/v1/clusters?sort=density&cursor=3-1":  "the same sort",
		"/v1/clusters?min_size=5&max_size=4":    "above max_size",
		"/v1/clusters?level=1":                  "from 0 to 0",
		"/v1/clusters/1/edges.csv?raw=maybe":    "true or false",
		"/v1/vertices?prefix=c&id=c1-0":         "takes prefix",
		"/v1/vertices?prefix=c&cursor=*":        "the page before",
		"/v1/vertices/c1-0/neighbors?cursor=-1": "the page before",
		"/v1/neighbors":                         "name a vertex",
		"/v1/history?event=merge":               "choose among merged",
		"/ui/timeline":                          "milliseconds",
	} {
		f.expect(path, http.StatusBadRequest, want)
	}
	f.expect("/v1/vertices/nobody", http.StatusNotFound, `no vertex \"nobody\" in epoch 1`)
	f.expect("/v1/clusters/2", http.StatusNotFound, "no cluster 2 in epoch 1")
	f.expect("/v2", http.StatusNotFound, "try /v1/status")
	f.expect("/page/", http.StatusNotFound, "no such route")
	if got := f.request(http.MethodPost, "/v1/vertices/c1-0", ""); got.status != http.StatusMethodNotAllowed {
		t.Errorf("POST gave %d", got.status)
	}
}

func TestNoVertexIsAbsentBeforeTheClusteringIsLoaded(t *testing.T) {
	f := start(t, Options{})
	f.change(func() { f.status = Status{Role: "starting", Unready: "no broker in reach"} })
	f.expect("/healthz", http.StatusOK, "ok")
	f.expect("/readyz", http.StatusServiceUnavailable, "no broker in reach")
	f.expect("/v1/status", http.StatusOK, `"ready":false,"reason":"no broker in reach","lag":0,"partition_lag":{},"events":0,"epoch":null`)
	f.expect("/v1/vertices/alice", http.StatusServiceUnavailable, "not loaded yet: no broker in reach")

	f.view.Reset(nil, nil, nil)
	f.expect("/v1/vertices/alice", http.StatusNotFound, "no vertex")
	f.expect("/v1/clusters", http.StatusOK, `"clusters":[]`)
}

func TestAnyIDCanBeLookedUp(t *testing.T) {
	ids := []string{
		"a/b", "a//b", "/", "/a", "a/", "a", ".", "..", "a/../b", "b", "100%", "%41", "A", "%2F", "a b", "a+b", " a", "a?b#c", "a;b", "a/neighbors", "/neighbors", `a\b`,
		"https://example.com/x?y=1", "Łącki", "名前", "🐦", "\u202eabc", "a\nb", "a\x00b", "<b>", strings.Repeat("é", 512),
	}
	f := start(t, Options{})
	for i, id := range ids {
		f.put(message.ClusterID(i+1), id)
		f.link(id, "other")
	}
	f.publish()
	for i, id := range ids {
		keepingSlashes := (&url.URL{Path: id}).EscapedPath()
		for _, path := range []string{"/" + url.PathEscape(id), "/" + keepingSlashes, "?id=" + url.QueryEscape(id)} {
			if got := get[vertexAnswer](f, "/v1/vertices"+path); got.Vertex != id || int(got.Cluster) != i+1 {
				t.Errorf("%s gave %+v, want %q in cluster %d", path, got, id, i+1)
			}
		}
		paths := []string{"/v1/neighbors?id=" + url.QueryEscape(id), "/v1/vertices/" + url.PathEscape(id) + "/neighbors"}
		if slices.Contains(ids, id+"/neighbors") {
			paths = paths[:1] // the other is that vertex
		}
		for _, path := range paths {
			if got := get[neighborsAnswer](f, path); got.Vertex != id || len(got.Neighbors) != 1 {
				t.Errorf("%s gave %+v", path, got)
			}
		}
	}
}

func TestPagesCoverEverythingOnce(t *testing.T) {
	f := start(t, Options{})
	const large = maxLimit + 5
	f.ring(50, large)
	want := []message.ClusterID{50}
	for id := range message.ClusterID(20) {
		f.ring(id+1, 30-int(id)/3) // with ties
		want = append(want, id+1)
	}
	f.publish()

	var clusters []message.ClusterID
	for cursor := new(""); cursor != nil; {
		page := get[clustersAnswer](f, "/v1/clusters?limit=4&cursor="+*cursor)
		for _, c := range page.Clusters {
			clusters = append(clusters, c.Cluster)
		}
		cursor = page.Next
	}
	if !slices.Equal(clusters, want) {
		t.Errorf("clusters are %v, want %v", clusters, want)
	}

	first := get[clusterAnswer](f, "/v1/clusters/50?limit=999999")
	second := get[clusterAnswer](f, "/v1/clusters/50?cursor="+*first.Next)
	if len(first.Members) != maxLimit || second.Next != nil {
		t.Errorf("the first page has %d members, and the second is followed by %v", len(first.Members), second.Next)
	}
	maps.DeleteFunc(f.clusters, func(_ string, id message.ClusterID) bool { return id != 50 })
	if got := slices.Sorted(slices.Values(append(first.Members, second.Members...))); !slices.Equal(got, slices.Sorted(maps.Keys(f.clusters))) {
		t.Errorf("the pages hold %d members, which are not the cluster's %d", len(got), large)
	}
}

func TestLookupOfAFormerClusterSaysWhereItWent(t *testing.T) {
	f := start(t, Options{})
	f.ring(3, 6)
	f.publish(message.History{Event: message.Merged, Cluster: 1, Size: 2, Into: 2, OtherSize: 4, Epoch: 1})
	f.publish(message.History{Event: message.Merged, Cluster: 2, Into: 3, Epoch: 2}, message.History{Event: message.Ended, Cluster: 4, Size: 2, Epoch: 2})

	f.expect("/v1/clusters/1", http.StatusNotFound, `{"error":"cluster 1 merged into cluster 2 in epoch 1",`+
		`"fate":{"event":"merged","cluster":1,"size":2,"into":2,"other_size":4,"epoch":1},"successor":3}`)
	f.expect("/v1/clusters/4", http.StatusNotFound, `{"error":"cluster 4 ended in epoch 2","fate":{"event":"ended","cluster":4,"size":2,"epoch":2}}`)
}

func TestStatusTellsWhatGoesWrong(t *testing.T) {
	f := start(t, Options{})
	f.expect("/v1/status", http.StatusOK, `"source_lag":{},"rejected":0,"last_rejection":null,"warnings":[]`)
	f.change(func() { f.status = troubled() })
	f.expect("/v1/status", http.StatusOK, `"lag":9,"partition_lag":{"0":2}`)
	f.expect("/v1/status", http.StatusOK, `"source_lag":{"devices":{"0":3,"1":4},"payments":{"0":2}},"rejected":664,`+
		`"last_rejection":{"reason":"missing_field","detail":"no field \u003cu\u003e","topic":"payments","partition":1,"offset":77,"time":5},`+
		`"warnings":["topic \"devices\" has gone"]`)
}

func troubled() Status {
	return Status{
		Role: "leader", Lag: message.Offsets{0: 2}, SourceLag: map[string]message.Offsets{"payments": {0: 2}, "devices": {0: 3, 1: 4}},
		Rejected: 664, Warnings: []string{`topic "devices" has gone`},
		LastRejection: &message.Rejection{
			Reason: "missing_field", Detail: "no field <u>", Topic: "payments", Partition: 1, Offset: 77, Time: 5, Value: []byte("private"),
		},
	}
}
