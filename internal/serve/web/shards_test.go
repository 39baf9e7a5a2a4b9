package web

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/starling-graph/starling/internal/message"
)

// A group stands in for one instance's view of the consumer group.
type group struct {
	mu       sync.Mutex
	count    int
	graphs   map[int32]Graph
	failures map[int32]string
	owners   map[int32]string
	err      error
}

func (g *group) Local() LocalShards {
	g.mu.Lock()
	defer g.mu.Unlock()
	return LocalShards{Count: g.count, Graphs: g.graphs, Failures: g.failures}
}

func (g *group) Owners(context.Context) (map[int32]string, error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.owners, g.err
}

func (g *group) change(change func()) {
	g.mu.Lock()
	defer g.mu.Unlock()
	change()
}

func (f *fixture) asGraph() Graph { return Graph{f.view, f.levels, f} }

func hostOf(url string) string { return strings.TrimPrefix(url, "http://") }

// firstID is the first cluster id of a shard.
func firstID(shard int32) message.ClusterID { return 1 + message.ClusterID(shard)*message.IDsPerTerm }

// shardGraph returns a graph in which "a//b" and so many others form the shard's first cluster.
func shardGraph(t *testing.T, shard int32, role string, others int) Graph {
	f := start(t, Options{})
	f.change(func() { f.status = Status{Role: role, Events: 10, Lag: message.Offsets{shard: 2}, Rejected: 1} })
	f.star(firstID(shard), "a//b", others)
	f.publish()
	return f.asGraph()
}

// twoInstances lead shard 0 and shard 1, of three. The first has had to stop shard 2.
func twoInstances(t *testing.T, token string) (first *fixture, shards *group) {
	second := start(t, Options{Token: token, Shards: &group{count: 3, graphs: map[int32]Graph{1: shardGraph(t, 1, "leader", 4)}}})
	shards = &group{
		count: 3, graphs: map[int32]Graph{0: shardGraph(t, 0, "leader", 2)},
		owners: map[int32]string{1: hostOf(second.url)}, failures: map[int32]string{2: "the store is damaged"},
	}
	return start(t, Options{Token: token, Shards: shards}), shards
}

func TestAnInstanceAnswersForEveryShard(t *testing.T) {
	f, _ := twoInstances(t, "")
	for path, want := range map[string]string{
		"/readyz":                                    "ok",
		"/v1/vertices/a//b?shard=0":                  `"cluster":1,"cluster_size":3`,
		"/v1/vertices/a//b?shard=1":                  fmt.Sprintf(`"cluster":%d,"cluster_size":5`, firstID(1)),
		"/v1/vertices/a%2F%2Fb/neighbors?shard=1":    `"degree":4`,
		"/v1/status?shard=1":                         `"partition_lag":{"1":2}`,
		fmt.Sprint("/v1/clusters/", firstID(1)):      `"size":5`,
		"/v1/clusters/1?shard=0&limit=1":             `"size":3`,
		"/v1/vertices?prefix=a%2F&shard=1&limit=100": `"total":1`,
		"/v1/status": `"shard_count":3,"shards":[{"shard":0,"role":"leader","ready":true,"lag":2,"events":10,"epoch":1,"rejected":1,"last_rejection":null},` +
			`{"shard":2,"role":"failed","ready":false,"reason":"the store is damaged"`,
	} {
		f.expect(path, http.StatusOK, want)
	}
	file := f.request(http.MethodGet, fmt.Sprintf("/v1/clusters/%d/edges.csv", firstID(1)), "")
	if h := file.header; strings.Count(file.body, "\n") != 4 || h.Get("Content-Disposition") == "" || h.Get(shardHeader) != "1" || h.Get(roleHeader) != "leader" {
		t.Errorf("the file is %+v", file)
	}
	f.expect("/v1/vertices/nobody?shard=1", http.StatusNotFound, "no vertex")
	f.expect("/v1/clusters/1?shard=1", http.StatusNotFound, `belongs to shard 0, not to shard 1","shard":0`)
	f.expect("/v2", http.StatusNotFound, "no such route")
	f.expect("/v1/vertices/a", http.StatusBadRequest, "add shard=N, from 0 to 2")
	f.expect("/v1/clusters?shard=3", http.StatusBadRequest, "from 0 to 2")
	f.expect("/v1/clusters/x", http.StatusBadRequest, "not a cluster id")
	f.expect("/v1/clusters?shard=2", http.StatusServiceUnavailable, "no instance publishes it now; on this instance it has stopped: the store is damaged")
}

func TestTheTokenGuardsWhatIsPassedOn(t *testing.T) {
	f, shards := twoInstances(t, "secret")
	f.expect("/v1/clusters?shard=1", http.StatusUnauthorized, "needs the HTTP token")
	if got := f.request(http.MethodGet, "/v1/clusters?shard=1", "Bearer secret"); got.status != http.StatusOK {
		t.Errorf("with the token: %+v", got)
	}
	start(t, Options{Shards: shards}).expect("/v1/clusters?shard=1", http.StatusServiceUnavailable, "answered with status 401")
}

func TestACopyAnswersWhenTheOwnerDoesNot(t *testing.T) {
	elsewhere := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { t.Error("a redirect was followed") }))
	defer elsewhere.Close()
	redirects := httptest.NewServer(http.RedirectHandler(elsewhere.URL, http.StatusFound))
	defer redirects.Close()
	gone := httptest.NewServer(nil)
	gone.Close()

	f, shards := twoInstances(t, "")
	owner, own, standby := shards.owners[1], shards.graphs, map[int32]Graph{1: shardGraph(t, 1, "standby", 3)}
	for reason, state := range map[string]func(){
		"does not answer":                func() { shards.owners = map[int32]string{1: hostOf(gone.URL)} },
		"answered with status 302":       func() { shards.owners = map[int32]string{1: hostOf(redirects.URL)} },
		"this instance does not hold it": func() { shards.owners = map[int32]string{1: hostOf(f.url)} }, // a loop
		"advertises the address":         func() { shards.owners = map[int32]string{1: "a/b@c"} },
		"serves no HTTP":                 func() { shards.owners = map[int32]string{1: ""} },
		"no broker":                      func() { shards.err = errors.New("no broker") },
	} {
		shards.change(func() { shards.graphs, shards.err = own, nil; state() })
		f.expect("/v1/clusters?shard=1", http.StatusServiceUnavailable, reason)
		shards.change(func() { shards.graphs = standby })
		if got := f.request(http.MethodGet, "/v1/clusters?shard=1", ""); !strings.Contains(got.body, `"size":4`) || got.header.Get(roleHeader) != "standby" {
			t.Errorf("%s: the copy answered %+v", reason, got)
		}
	}
	shards.change(func() { shards.owners, shards.err = map[int32]string{1: owner}, nil })
	f.expect("/v1/clusters?shard=1", http.StatusOK, `"size":5`)
}

func TestAnOwnerThatStallsOrBreaksOffIsNoAnswer(t *testing.T) {
	owner := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/stalls" {
			<-r.Context().Done()
			return
		}
		w.Header().Set(shardHeader, "1")
		_, _ = w.Write(make([]byte, 1<<16))
		panic(http.ErrAbortHandler)
	}))
	defer owner.Close()

	forwarder := newForwarder("")
	forwarder.patience = time.Millisecond
	err := forwarder.forward(httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, "/stalls", http.NoBody), hostOf(owner.URL), 1, false)
	if err == nil || !strings.Contains(err.Error(), "did not answer within") {
		t.Errorf("a stall gave %v", err)
	}

	f := start(t, Options{Shards: &group{count: 2, owners: map[int32]string{1: hostOf(owner.URL)}}})
	response, err := http.Get(f.url + "/v1/clusters?shard=1")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = response.Body.Close() }()
	if _, err := io.ReadAll(response.Body); err == nil {
		t.Errorf("part of an answer passed for whole, with status %d", response.StatusCode)
	}
}

func TestAShardThatLeavesIsLetGo(t *testing.T) {
	g := shardGraph(t, 0, "leader", 2)
	shards := &group{count: 1, graphs: map[int32]Graph{0: g}}
	h := newShardHost(t.Context(), shards, "")
	h.apiOf(0, g)
	h.tick(time.Now())
	kept := len(h.opened)
	shards.graphs = nil
	h.tick(time.Now())
	if kept != 1 || len(h.opened) != 0 {
		t.Errorf("%d graphs were open, and then %d", kept, len(h.opened))
	}
}

func TestPageOfShards(t *testing.T) {
	f, _ := twoInstances(t, "")
	b := OpenTab(t)
	defer b.Close()
	b.Do(chromedp.Navigate(f.url))
	b.Await("#cluster-figures", "Members\n3")
	b.Await("#warnings", "shard 2 has stopped on this instance: the store is damaged")
	b.Do(chromedp.SendKeys("#shard", kb.ArrowDown))
	b.Await("#cluster-figures", "Members\n5")
	b.Search("a//b")
	b.Await("#vertex-summary", "It has 4 edges")
	b.Search("#1")
	b.Await("#cluster-figures", "Members\n3")
	b.AwaitValue("document.querySelector('#shard').value", "0")
}
