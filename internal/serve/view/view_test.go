package view

import (
	"fmt"
	"iter"
	"maps"
	"math/rand/v2"
	"runtime"
	"slices"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/objective"
)

type model map[string]message.ClusterID

// churn changes n random vertices of m, some of them twice, and returns the changes.
func (m model) churn(rng *rand.Rand, n int) []message.Assignment {
	changes := make([]message.Assignment, n)
	for i := range changes {
		c := message.Assignment{Vertex: "v" + strconv.Itoa(rng.IntN(300)), Cluster: message.ClusterID(rng.IntN(1 + rng.IntN(60))), Previous: 999}
		changes[i], m[c.Vertex] = c, c.Cluster
		if c.Cluster == message.NoCluster {
			delete(m, c.Vertex)
		}
	}
	return changes
}

func (m model) check(t *testing.T, r Reader) {
	t.Helper()
	members := map[message.ClusterID][]string{}
	for _, vertex := range slices.Sorted(maps.Keys(m)) {
		members[m[vertex]] = append(members[m[vertex]], vertex)
	}
	if r.Vertices() != len(m) || r.Clusters() != len(members) {
		t.Fatalf("%d vertices in %d clusters, want %d in %d", r.Vertices(), r.Clusters(), len(m), len(members))
	}
	for i := range 300 {
		if vertex := "v" + strconv.Itoa(i); r.ClusterOf(vertex) != m[vertex] {
			t.Fatalf("%s is in %d, want %d", vertex, r.ClusterOf(vertex), m[vertex])
		}
	}

	var want []Rank
	for id, vertices := range members {
		want = append(want, Rank{Size: len(vertices), Cluster: id})
		if got := allMembers(r, id); !slices.Equal(got, vertices) || r.Size(id) != len(vertices) {
			t.Fatalf("cluster %d of size %d has %v, want %v", id, r.Size(id), got, vertices)
		}
	}
	slices.SortFunc(want, func(a, b Rank) int { return (b.Size-a.Size)*1000 + int(a.Cluster-b.Cluster) })
	got := allRanks(t, r, Query{Order: BySize, MaxSize: 300, Limit: 7})
	if !slices.Equal(got, want) {
		t.Fatalf("ranks are %v, want %v", got, want)
	}
	m.checkSearch(t, r, "", "v", "v1", "v29", "v299", "v3000", "u", "w")
}

func allMembers(r Reader, id message.ClusterID) (members []string) {
	for next := new(Place); next != nil; {
		var page []string
		page, next = r.Members(id, *next, 3)
		members = append(members, page...)
	}
	slices.Sort(members)
	return members
}

func TestViewFollowsAModel(t *testing.T) {
	for seed := range uint64(10) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			rng, v, m := rand.New(rand.NewPCG(seed, 0)), New(), model{}
			for epoch := range int64(100) {
				changes := m.churn(rng, rng.IntN(1<<rng.IntN(9))) // both small epochs and rebuilds
				if rng.IntN(20) == 0 {
					v.Reset(&message.Epoch{Epoch: epoch}, maps.All(m), nil)
				} else {
					v.Apply(message.Epoch{Epoch: epoch}, changes, nil, nil)
				}
				v.Read(func(r Reader) { m.check(t, r) })
			}
		})
	}
}

func TestPagingAcrossEpochsListsEachStayerOnce(t *testing.T) {
	rng, v, m := rand.New(rand.NewPCG(1, 0)), New(), model{}
	for i := range 200 {
		m["stayer"+strconv.Itoa(i)] = 1
	}
	v.Reset(nil, maps.All(m), nil)

	seen := map[string]int{}
	for next := new(Place); next != nil; {
		v.Apply(message.Epoch{}, m.churn(rng, rng.IntN(100)), nil, nil)
		var page []string
		v.Read(func(r Reader) { page, next = r.Members(1, *next, 5) })
		for _, vertex := range page {
			seen[vertex]++
		}
	}
	for i := range 200 {
		if n := seen["stayer"+strconv.Itoa(i)]; n != 1 {
			t.Errorf("stayer%d was listed %d times", i, n)
		}
	}
}

func TestSlotsReturnWhenTheClusteringShrinks(t *testing.T) {
	for _, step := range []int{1, 20_000} { // by updates of the sets, and by a rebuild
		v, m := New(), model{}
		var arrivals, departures []message.Assignment
		for i := range 20_000 {
			arrivals = append(arrivals, message.Assignment{Vertex: "passing" + strconv.Itoa(i), Cluster: 1})
			departures = append(departures, message.Assignment{Vertex: arrivals[i].Vertex})
		}
		v.Apply(message.Epoch{}, append(arrivals, m.churn(rand.New(rand.NewPCG(1, 0)), 500)...), nil, nil)
		for changes := range slices.Chunk(departures, step) {
			v.Apply(message.Epoch{}, changes, nil, nil)
		}
		v.Read(func(r Reader) { m.check(t, r) })
		if slots := len(v.index.clusterOf); slots > len(m)+minFreeSlots {
			t.Errorf("%d slots are left for %d vertices", slots, len(m))
		}
	}
}

func TestMeasuresLastAsLongAsTheirCluster(t *testing.T) {
	v := New()
	want := message.ClusterMeasures{Cluster: 1, Inside: 1, Volume: 3, Weight: 2}
	known := func(id message.ClusterID) (ok bool) {
		v.Read(func(r Reader) {
			got := r.Cluster(id)
			ok = got.Measured
			if ok && got.Sums != (objective.Sums{Inside: 1, Volume: 3, Weight: 2, Size: 1}) {
				t.Errorf("measures are %+v, want %+v", got, want)
			}
		})
		return ok
	}
	v.Apply(message.Epoch{}, []message.Assignment{{Vertex: "a", Cluster: 1}}, nil, []message.ClusterMeasures{want, {Cluster: 9, Volume: 1}})
	v.Apply(message.Epoch{}, []message.Assignment{{Vertex: "b", Cluster: 2}}, nil, nil)
	if !known(1) || known(2) || known(9) {
		t.Errorf("known: %v %v %v, want only the first", known(1), known(2), known(9))
	}
	v.Reset(nil, maps.All(model{"a": 1}), nil)
	if known(1) {
		t.Error("measures outlived a Reset")
	}
}

func TestReadersSeeWholeEpochs(t *testing.T) {
	v := New()
	var writer sync.WaitGroup
	writer.Go(func() {
		for epoch := int64(1); epoch <= 500; epoch++ {
			id := message.ClusterID(epoch)
			v.Apply(message.Epoch{Epoch: epoch}, []message.Assignment{{Vertex: "a", Cluster: id}, {Vertex: "b", Cluster: id}}, nil, nil)
		}
	})
	for range 500 {
		v.Read(func(r Reader) {
			if a, b := r.ClusterOf("a"), r.ClusterOf("b"); a != b || int64(a) != r.Epoch {
				t.Errorf("epoch %d has a in %d and b in %d", r.Epoch, a, b)
			}
		})
	}
	writer.Wait()
}

func TestHistory(t *testing.T) {
	first := message.History{Event: message.Merged, Cluster: 1, Into: 2, Epoch: 1}
	second := message.History{Event: message.Merged, Cluster: 2, Into: 3, Epoch: 2}
	split := message.History{Event: message.Split, Cluster: 6, From: 3, Epoch: 3}
	v := New()
	v.Reset(nil, maps.All(model{"a": 3}), []message.History{
		first, {Event: message.Merged, Cluster: 4, Into: 5, Epoch: 1}, second, {Event: message.Ended, Cluster: 5, Epoch: 2}, split,
	})
	var flood []message.History
	for i := range 2 * historyLength {
		flood = append(flood, message.History{Event: message.Born, Cluster: message.ClusterID(100 + i), Epoch: 4})
	}
	v.Apply(message.Epoch{Epoch: 4}, nil, flood, nil)

	v.Read(func(r Reader) {
		if fate, _ := r.Fate(1); fate != first {
			t.Errorf("fate of 1 is %+v", fate)
		}
		if fate, ok := r.Fate(3); ok {
			t.Errorf("live cluster 3 has the fate %+v", fate)
		}
		if r.Successor(1) != 3 || r.Successor(4) != message.NoCluster {
			t.Errorf("successors are %d and %d, want 3 and none", r.Successor(1), r.Successor(4))
		}
		if got := r.History(Kinds(), 3, 10); !slices.Equal(got, []message.History{split, second}) {
			t.Errorf("history of 3 is %+v", got)
		}
		born := r.History([]string{message.Born}, message.NoCluster, 3*historyLength)
		if len(born) != historyLength || born[0] != flood[len(flood)-1] {
			t.Errorf("%d births kept, the newest being %+v", len(born), born[0])
		}
	})
}

func TestTimelineKeepsTheLatestSamples(t *testing.T) {
	v := New()
	v.Apply(message.Epoch{Epoch: 7, Measures: message.Measures{Modularity: 0.5}}, []message.Assignment{{Vertex: "a", Cluster: 1}}, nil, nil)
	for i := range int64(timelineLength + 50) {
		v.Sample(time.UnixMilli(i+1), 3, i)
	}
	if all := v.Timeline(0); len(all) != timelineLength || all[0].Time != 51 {
		t.Errorf("%d samples from %d on", len(all), all[0].Time)
	}
	want := Sample{Time: timelineLength + 50, Lag: 3, Events: timelineLength + 49, Changes: 1, Epoch: 7, Measures: message.Measures{Modularity: 0.5}}
	if got := v.Timeline(timelineLength + 49); !slices.Equal(got, []Sample{want}) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

// randomAssignment puts one of n vertices in a cluster of about two.
func randomAssignment(rng *rand.Rand, vertex, n int) message.Assignment {
	return message.Assignment{Vertex: "account-" + strconv.Itoa(vertex), Cluster: message.ClusterID(1 + rng.IntN(n*6/10))}
}

func clustering(n int) iter.Seq2[string, message.ClusterID] {
	rng, all := rand.New(rand.NewPCG(1, 0)), make([]message.Assignment, n)
	for i := range all {
		all[i] = randomAssignment(rng, i, n)
	}
	return func(yield func(string, message.ClusterID) bool) {
		for _, a := range all {
			if !yield(a.Vertex, a.Cluster) {
				return
			}
		}
	}
}

func liveHeap() float64 {
	runtime.GC()
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

func BenchmarkReset(b *testing.B) {
	const n = 1_000_000
	all := clustering(n)
	before, v := liveHeap(), New()
	for b.Loop() {
		v.Reset(nil, all, nil)
	}
	b.ReportMetric((liveHeap()-before)/n, "B/vertex")
	runtime.KeepAlive(v)
	runtime.KeepAlive(all)
}

func BenchmarkApply1000(b *testing.B) {
	for _, n := range []int{100_000, 1_000_000} {
		b.Run(fmt.Sprint(n, " vertices"), func(b *testing.B) {
			rng, v := rand.New(rand.NewPCG(2, 0)), New()
			v.Reset(nil, clustering(n), nil)
			changes := make([]message.Assignment, 1000)
			for b.Loop() {
				for i := range changes {
					changes[i] = randomAssignment(rng, rng.IntN(n), n)
				}
				v.Apply(message.Epoch{}, changes, nil, nil)
			}
		})
	}
}
