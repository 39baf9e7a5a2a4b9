package web

import (
	"cmp"
	"context"
	"net/http"
	"slices"

	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/serve/view"
)

const (
	mapClusters = 60
	mapSample   = 1000 // vertices whose edges are read, over all drawn clusters
)

// A clusterMap is the largest clusters and the links between them.
type clusterMap struct {
	Epoch         int64        `json:"epoch"`
	TotalClusters int          `json:"total_clusters"`
	TotalVertices int          `json:"total_vertices"`
	Clusters      []mapCluster `json:"clusters"`
	Links         []mapLink    `json:"links"`
	Busy          bool         `json:"busy"` // the edges could not be read in time
}

type mapCluster struct {
	Cluster message.ClusterID `json:"cluster"`
	Size    int               `json:"size"`
	Hub     string            `json:"hub"` // the sampled member with the most edges

	sample  []string
	partial bool      // some of its edges were not read
	weights []float64 // to each drawn cluster, scaled up from the sample
}

type mapLink struct {
	A         message.ClusterID `json:"a"`
	B         message.ClusterID `json:"b"`
	Weight    float64           `json:"weight"`
	Estimated bool              `json:"estimated"`
}

func (p page) clusterMap(r *http.Request) (any, error) {
	m := &clusterMap{Links: []mapLink{}}
	p.view.Read(m.sample)
	var sample []string
	for _, c := range m.Clusters {
		sample = append(sample, c.sample...)
	}
	if len(sample) == 0 {
		return m, nil
	}

	ctx, cancel := context.WithTimeout(r.Context(), liveTimeout)
	defer cancel()
	neighborhoods, err := p.graph.neighborhoods(ctx, sample, edgeBudget/len(sample))
	m.Busy = err != nil
	if !m.Busy {
		m.weigh(p.view, neighborhoods)
		m.link()
	}
	return m, nil
}

// sample picks the clusters and some members of each. What a small cluster leaves of
// its share goes to the larger ones.
func (m *clusterMap) sample(epoch view.Reader) {
	m.Epoch, m.TotalClusters, m.TotalVertices = epoch.Epoch, epoch.Clusters(), epoch.Vertices()
	ranks, _ := epoch.Ranks(view.Top(), mapClusters)
	m.Clusters = make([]mapCluster, len(ranks))
	left := mapSample
	for i, rank := range slices.Backward(ranks) {
		members, _ := epoch.Members(rank.Cluster, 0, left/(i+1))
		m.Clusters[i] = mapCluster{Cluster: rank.Cluster, Size: rank.Size, sample: members, partial: len(members) < rank.Size}
		left -= len(members)
	}
}

// weigh adds up each cluster's edges. neighborhoods are those of the samples, in order.
func (m *clusterMap) weigh(v *view.View, neighborhoods []Neighborhood) {
	drawn := make(map[message.ClusterID]int, len(m.Clusters))
	for i, c := range m.Clusters {
		drawn[c.Cluster] = i
	}
	for i := range m.Clusters {
		c := &m.Clusters[i]
		own := neighborhoods[:len(c.sample)]
		neighborhoods = neighborhoods[len(c.sample):]
		c.nameHub(own)
		c.weights = make([]float64, len(m.Clusters))
		v.Read(func(epoch view.Reader) { c.weigh(epoch, own, drawn) }) // one at a time, to let the writer in
	}
}

func (c *mapCluster) nameHub(neighborhoods []Neighborhood) {
	hub := 0
	for i, n := range neighborhoods {
		if n.Degree > neighborhoods[hub].Degree {
			hub = i
		}
	}
	c.Hub = c.sample[hub]
}

func (c *mapCluster) weigh(epoch view.Reader, neighborhoods []Neighborhood, drawn map[message.ClusterID]int) {
	for _, n := range neighborhoods {
		c.partial = c.partial || n.partial()
		scale := float64(c.Size) / float64(len(c.sample)) * float64(n.Degree) / float64(max(1, len(n.Neighbors)))
		for i, neighbor := range n.Neighbors {
			if other, ok := drawn[epoch.ClusterOf(neighbor)]; ok {
				c.weights[other] += scale * n.weight(i)
			}
		}
	}
}

// link joins the two ends' views of each link: an exact one if there is one, else their mean.
func (m *clusterMap) link() {
	for i, a := range m.Clusters {
		for j, b := range m.Clusters[:i] {
			link := mapLink{A: min(a.Cluster, b.Cluster), B: max(a.Cluster, b.Cluster)}
			switch {
			case !a.partial:
				link.Weight = a.weights[j]
			case !b.partial:
				link.Weight = b.weights[i]
			default:
				link.Weight, link.Estimated = a.weights[j]/2+b.weights[i]/2, true
			}
			if link.Weight > 0 {
				m.Links = append(m.Links, link)
			}
		}
	}
	slices.SortStableFunc(m.Links, func(a, b mapLink) int { return cmp.Compare(b.Weight, a.Weight) })
}
