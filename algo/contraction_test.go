package algo

import (
	"errors"
	"math"
	"strings"
	"testing"
)

// contracted has a vertex for each cluster of labels.
func contracted(g *Graph, labels []int32, count int) (*Graph, *Contraction) {
	groups, links := make([]Group, count), make([]map[int32]float64, count)
	for v, a := range labels {
		if a < 0 {
			continue
		}
		if links[a] == nil {
			links[a] = map[int32]float64{}
		}
		groups[a].Size++
		for i, u := range g.neighbors(int32(v)) {
			w := g.edgeWeight(g.Offsets[v] + i)
			groups[a].Volume += w
			if labels[u] == a {
				groups[a].Inside += w / 2
			} else {
				links[a][labels[u]] += w
			}
		}
	}
	coarse := &Graph{Offsets: []int{0}}
	for _, link := range links {
		for b, w := range link {
			coarse.Neighbors, coarse.EdgeWeights = append(coarse.Neighbors, b), append(coarse.EdgeWeights, w)
		}
		coarse.Offsets = append(coarse.Offsets, len(coarse.Neighbors))
	}
	return coarse, &Contraction{Groups: groups}
}

func TestAContractionScoresAsTheGraphItStandsFor(t *testing.T) {
	g := planted(2000, 16000)
	stars, err := Cluster(t.Context(), g, Options{Algorithm: Paper})
	if err != nil {
		t.Fatal(err)
	}
	coarse, contraction := contracted(g, stars.Cluster, stars.Clusters)
	for _, o := range []Options{
		{Objective: Balanced, AutoLambda: true},
		{Objective: Modularity, MaxClusterSize: 40},
		{Objective: CPM, Resolution: 0.05},
		{Lambda: -2, VertexWeight: UnitWeight},
		{MaxClusterSize: 12},
	} {
		o.Contraction = contraction
		r, err := Cluster(t.Context(), coarse, o)
		if err != nil {
			t.Fatal(err)
		}
		labels, sizes := make([]int32, g.slots()), map[int32]int{}
		for v, star := range stars.Cluster {
			if star >= 0 {
				labels[v] = r.Cluster[star]
				sizes[labels[v]]++
			}
		}
		o.Lambda, o.Contraction = r.Lambda, nil
		if fine := Measure(g, labels, o); math.Abs(fine.Score-r.Score) > 1e-9*math.Abs(fine.Score) || fine.Vertices != r.Vertices {
			t.Errorf("%+v: the contraction measures %+v, and the graph %+v", o, r.Measures, fine)
		}
		if start := Measure(g, stars.Cluster, o); r.Score <= start.Score {
			t.Errorf("%+v: the score %v is no better than the groups' %v", o, r.Score, start.Score)
		}
		for _, size := range sizes {
			if size > int(o.sizeLimit()) {
				t.Errorf("%+v: a cluster has %d members", o, size)
			}
		}
	}
}

func TestWrongGroupsAreRefused(t *testing.T) {
	g := path(2)
	c := &Contraction{Groups: []Group{{Volume: 1, Size: 1}, {Inside: 1, Volume: 2, Size: 2}}}
	if _, err := Cluster(t.Context(), g, Options{Contraction: c}); err == nil || !strings.Contains(err.Error(), "vertex 1 ") {
		t.Errorf("a volume below that of the edges gave %v", err)
	}
	c.Groups[1].Volume = 3
	if _, err := Cluster(t.Context(), g, Options{Algorithm: Paper, Contraction: c}); !errors.Is(err, errContraction) {
		t.Errorf("Paper gave %v", err)
	}
	if _, err := UpperBound(t.Context(), g, Options{Contraction: c}); !errors.Is(err, errContraction) {
		t.Errorf("UpperBound gave %v", err)
	}
}
