package web

import (
	"cmp"
	"context"
	"math"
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
	Hub     string            `json:"hub"` // the most important member, if it is known

	members []string // all, or none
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

func (a *api) clusterMap(r *http.Request) (any, error) {
	m := &clusterMap{Clusters: []mapCluster{}, Links: []mapLink{}}
	if err := a.scan(r.Context(), func(l levels) error { m.sample(l[0]); return nil }); err != nil {
		return nil, err
	}
	m.Busy = m.nameHubs(r.Context(), a.graph) != nil || m.weigh(r.Context(), a) != nil
	return m, nil
}

// sample picks the clusters and some members of each. What a small cluster leaves of its share goes
// to the larger ones. The smaller clusters also list all their members, as far as the budget goes.
func (m *clusterMap) sample(epoch view.Reader) {
	m.Epoch, m.TotalClusters, m.TotalVertices = epoch.Epoch, epoch.Clusters(), epoch.Vertices()
	ranks, _, _ := epoch.Ranks(view.Query{Order: view.BySize, MaxSize: math.MaxInt, Limit: mapClusters})
	m.Clusters = make([]mapCluster, len(ranks))
	samplesLeft, membersLeft := mapSample, memberBudget
	for i, rank := range slices.Backward(ranks) {
		c := mapCluster{Cluster: rank.Cluster, Size: rank.Size}
		c.sample, _ = epoch.Members(c.Cluster, 0, samplesLeft/(i+1))
		c.partial = len(c.sample) < c.Size
		if c.Size <= membersLeft {
			c.members, _ = epoch.Members(c.Cluster, 0, c.Size)
		}
		m.Clusters[i], samplesLeft, membersLeft = c, samplesLeft-len(c.sample), membersLeft-len(c.members)
	}
}

// nameHubs names a hub only where all members can be compared: the best of a sample is no hub.
func (m *clusterMap) nameHubs(ctx context.Context, graph *liveGraph) error {
	var members []string
	for _, c := range m.Clusters {
		members = append(members, c.members...)
	}
	degrees, err := graph.degrees(ctx, members)
	if err != nil {
		return err
	}
	for i, c := range m.Clusters {
		if len(c.members) > 0 {
			m.Clusters[i].Hub = slices.MinFunc(degrees[:len(c.members)], byImportance).Vertex
			degrees = degrees[len(c.members):]
		}
	}
	return nil
}

// weigh finds the links from the edges of each cluster's sample.
func (m *clusterMap) weigh(ctx context.Context, a *api) error {
	var sample []string
	drawn := make(map[message.ClusterID]int, len(m.Clusters))
	for i, c := range m.Clusters {
		sample, drawn[c.Cluster] = append(sample, c.sample...), i
	}
	neighborhoods, err := a.graph.neighborhoods(ctx, readPatience, sample, edgeBudget)
	if err != nil {
		return err
	}
	for i := range m.Clusters {
		c := &m.Clusters[i]
		c.weights = make([]float64, len(m.Clusters))
		a.views[0].Read(func(epoch view.Reader) { c.weigh(epoch, neighborhoods[:len(c.sample)], drawn) })
		neighborhoods = neighborhoods[len(c.sample):]
	}
	m.link()
	return nil
}

func (c *mapCluster) weigh(epoch view.Reader, neighborhoods []neighborhood, drawn map[message.ClusterID]int) {
	for _, n := range neighborhoods {
		c.partial = c.partial || n.partial()
		scale := float64(c.Size) / float64(len(c.sample)) * n.scale()
		for _, e := range n.neighbors {
			if other, ok := drawn[epoch.ClusterOf(e.Vertex)]; ok {
				c.weights[other] += scale * e.Weight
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
