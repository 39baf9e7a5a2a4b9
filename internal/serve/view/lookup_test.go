package view

import (
	"cmp"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/starling-graph/starling/internal/message"
)

func (m model) checkSearch(t *testing.T, r Reader, prefixes ...string) {
	t.Helper()
	for _, prefix := range prefixes {
		want := slices.DeleteFunc(slices.Sorted(maps.Keys(m)), func(vertex string) bool { return !strings.HasPrefix(vertex, prefix) })
		got, total, more := r.Search(prefix, "", 40)
		for more {
			var page []string
			page, _, more = r.Search(prefix, got[len(got)-1], 40)
			got = append(got, page...)
		}
		if !slices.Equal(got, want) || total != len(want) {
			t.Fatalf("%d ids start with %q: %q, want %q", total, prefix, got, want)
		}
	}
}

func TestSearchOrdersIDsOfAnyBytesAndLength(t *testing.T) {
	rng, m := rand.New(rand.NewPCG(1, 0)), model{}
	for range 2000 {
		id := strings.Repeat("a", 1+rng.IntN(16))
		for range rng.IntN(9) {
			id += []string{"\x00", "a", "\xff"}[rng.IntN(3)]
		}
		m[id] = 1
	}
	v := New()
	v.Reset(nil, maps.All(m), nil)
	v.Read(func(r Reader) {
		m.checkSearch(t, r, "", "a\x00", "a\xff", "aaaaaaa", "aaaaaaa\x00", "aaaaaaaaaaaaaa\xff\xff")
	})
}

func allRanks(t *testing.T, r Reader, q Query) []Rank {
	t.Helper()
	all, total, next := r.Ranks(q)
	for next != nil {
		var page []Rank
		q.From = next
		page, _, next = r.Ranks(q)
		all = append(all, page...)
	}
	if total != len(all) {
		t.Fatalf("%+v: the total is %d, and the pages hold %d", q, total, len(all))
	}
	return all
}

// measuredClusters returns a View of n clusters with many ties in every order.
func measuredClusters(n int) (*View, []message.ClusterMeasures) {
	rng, v := rand.New(rand.NewPCG(1, 0)), New()
	var changes []message.Assignment
	var measures []message.ClusterMeasures
	for id := range message.ClusterID(n) {
		size := 1 + rng.IntN(6)
		for range size {
			changes = append(changes, message.Assignment{Vertex: strconv.Itoa(len(changes)), Cluster: id + 1})
		}
		edges := rng.IntN(1 + size*(size-1)/2)
		measures = append(measures, message.ClusterMeasures{Cluster: id + 1, Edges: edges, Inside: float64(edges), Volume: float64(2*edges + 1 + rng.IntN(4))})
	}
	v.Apply(message.Epoch{Epoch: 1}, changes, nil, measures)
	return v, measures
}

func TestEveryOrderPagesThroughARangeOfSizes(t *testing.T) {
	v, measures := measuredClusters(500)
	v.Read(func(r Reader) {
		size := func(m message.ClusterMeasures) int { return r.Size(m.Cluster) }
		for order, key := range map[Order]func(message.ClusterMeasures) float64{
			BySize:   func(message.ClusterMeasures) float64 { return 0 },
			ByNewest: func(m message.ClusterMeasures) float64 { return -float64(m.Cluster) },
			ByDensity: func(m message.ClusterMeasures) float64 {
				return -float64(m.Edges) / float64(max(1, size(m)*(size(m)-1)/2))
			},
			ByConductance: func(m message.ClusterMeasures) float64 { return (m.Volume - 2*m.Inside) / m.Volume },
		} {
			for _, q := range []Query{{order, 0, math.MaxInt, nil, 7}, {order, 3, 5, nil, 1}, {order, 4, 4, nil, 1000}, {order, 7, 9, nil, 5}} {
				want := slices.DeleteFunc(slices.Clone(measures), func(m message.ClusterMeasures) bool { return size(m) < q.MinSize || size(m) > q.MaxSize })
				slices.SortStableFunc(want, func(a, b message.ClusterMeasures) int { return cmp.Or(cmp.Compare(key(a), key(b)), size(b)-size(a)) })
				got := allRanks(t, r, q)
				if !slices.EqualFunc(got, want, func(rank Rank, m message.ClusterMeasures) bool { return rank.Cluster == m.Cluster }) {
					t.Errorf("%+v gave %v, want %v", q, got, want)
				}
			}
		}
	})
}

func TestMovesAreWholeSinceTheEpochThatTheyName(t *testing.T) {
	rng, v := rand.New(rand.NewPCG(1, 0)), New()
	clusters, all := model{}, map[string][]Move{}
	for epoch, size := range []int{10, 40_000, 3, 40_000, 40_000, 40_000, 5, moveLogLength + 1, 20} {
		var changes []message.Assignment
		for _, i := range rng.Perm(2 * size)[:size] {
			vertex, cluster := strconv.Itoa(i), message.ClusterID(rng.IntN(20))
			if cluster != clusters[vertex] {
				all[vertex] = slices.Insert(all[vertex], 0, Move{int64(epoch + 1), clusters[vertex], cluster})
			}
			changes, clusters[vertex] = append(changes, message.Assignment{Vertex: vertex, Cluster: cluster}), cluster
		}
		v.Apply(message.Epoch{Epoch: int64(epoch + 1)}, changes, nil, nil)

		v.Read(func(r Reader) {
			for i := range 1000 {
				vertex := strconv.Itoa(i)
				got, since := r.Moves(vertex, 3)
				want := slices.DeleteFunc(slices.Clone(all[vertex]), func(m Move) bool { return m.Epoch < since })
				if !slices.Equal(got, want) || since > r.Epoch && size <= moveLogLength {
					t.Fatalf("epoch %d: the moves of %s since %d are %v, want %v", r.Epoch, vertex, since, got, want)
				}
			}
			if len(r.moves.latest) > moveLogLength {
				t.Fatalf("%d vertices are remembered", len(r.moves.latest))
			}
		})
	}
}

func BenchmarkRanksByDensity(b *testing.B) {
	for _, n := range []int{100_000, 1_000_000} {
		b.Run(strconv.Itoa(n)+" clusters", func(b *testing.B) {
			v, _ := measuredClusters(n)
			for b.Loop() {
				v.Read(func(r Reader) { r.Ranks(Query{Order: ByDensity, MinSize: 3, MaxSize: math.MaxInt, Limit: 100}) })
			}
		})
	}
}
