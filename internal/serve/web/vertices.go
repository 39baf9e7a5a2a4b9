package web

import (
	"cmp"
	"context"
	"encoding/base64"
	"maps"
	"math"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/serve/view"
	"github.com/starling-graph/starling/snapshot"
)

const (
	vertexPrefix    = "/v1/vertices/"
	neighborsSuffix = "/neighbors"

	listedLinks = 1000
	listedMoves = 20
)

// vertexByPath serves all below vertexPrefix. An id may hold slashes, so "a/neighbors" names the
// vertex of that id if there is one, and else the neighbors of "a".
func (a *api) vertexByPath(r *http.Request) (any, error) {
	id := strings.TrimPrefix(r.URL.Path, vertexPrefix)
	owner := strings.TrimSuffix(id, neighborsSuffix)
	if owner != id && strings.HasSuffix(r.URL.EscapedPath(), neighborsSuffix) && a.requireVertex(id) != nil {
		r.SetPathValue("id", owner)
		return a.listNeighbors(r)
	}
	r.SetPathValue("id", id)
	return a.getVertex(r)
}

// vertexByQuery takes the id as a parameter, because browsers and proxies rewrite paths such
// as "..", even when they are percent-encoded.
func (a *api) vertexByQuery(r *http.Request) (any, error) {
	if r.URL.Query().Has("prefix") {
		return a.searchVertices(r)
	}
	return a.getVertex(r)
}

func (a *api) requireVertex(vertex string) error {
	return a.read(func(l levels) error { return checkVertex(l[0], vertex) })
}

func checkVertex(epoch view.Reader, vertex string) error {
	if epoch.ClusterOf(vertex) == message.NoCluster {
		return refuse(http.StatusNotFound, "no vertex %q in epoch %d", vertex, epoch.Epoch)
	}
	return nil
}

type vertexSummary struct {
	Vertex      string            `json:"vertex"`
	Cluster     message.ClusterID `json:"cluster"`
	ClusterSize int               `json:"cluster_size"`
}

func summarizeVertex(epoch view.Reader, vertex string) vertexSummary {
	cluster := epoch.ClusterOf(vertex)
	return vertexSummary{vertex, cluster, epoch.Size(cluster)}
}

type vertexAnswer struct {
	vertexSummary
	Epoch         int64               `json:"epoch"`
	Levels        []message.ClusterID `json:"levels"`
	LevelsPending bool                `json:"levels_pending,omitempty"`

	// These are nil unless the live graph was read.
	Degree         *int     `json:"degree"`
	WeightedDegree *float64 `json:"weighted_degree"`
	LinkedClusters *int     `json:"linked_clusters"`
	Links          []link   `json:"links"`
	LinksEstimated bool     `json:"links_estimated,omitempty"`

	Moves      []view.Move `json:"moves"`
	MovesSince int64       `json:"moves_since"`
}

// A link is a vertex's edges into one cluster.
type link struct {
	Cluster message.ClusterID `json:"cluster"`
	Weight  float64           `json:"weight"`
	Edges   int               `json:"edges"`
}

func (a *api) getVertex(r *http.Request) (any, error) {
	p := parseParams(r, "id", "edges")
	vertex, withEdges := p.vertex(), p.flag("edges", true)
	if p.err != nil {
		return nil, p.err
	}
	answer, _, err := a.describeVertex(r.Context(), vertex, 0, withEdges)
	return answer, err
}

// describeVertex also returns the edges that it read. Their clusters, and the links, are those of a level.
func (a *api) describeVertex(ctx context.Context, vertex string, level int, withEdges bool) (answer vertexAnswer, n neighborhood, err error) {
	if withEdges {
		if err := a.requireVertex(vertex); err != nil {
			return answer, n, err
		}
		read, busy := a.graph.neighborhoods(ctx, lookupPatience, []string{vertex}, edgeBudget)
		n, withEdges = read[0], busy == nil
	}
	err = a.read(func(l levels) error {
		answer = vertexAnswer{vertexSummary: summarizeVertex(l[0], vertex), Epoch: l[0].Epoch, Levels: []message.ClusterID{}, LevelsPending: l.pending()}
		for _, epoch := range l[1:] {
			answer.Levels = append(answer.Levels, epoch.ClusterOf(vertex))
		}
		answer.Moves, answer.MovesSince = l[0].Moves(vertex, listedMoves)
		n.locate(l[level])
		return checkVertex(l[0], vertex)
	})
	if withEdges {
		links := n.links()
		answer.Degree, answer.WeightedDegree, answer.LinkedClusters = &n.Degree, &n.WeightedDegree, new(len(links))
		answer.Links, answer.LinksEstimated = links[:min(len(links), listedLinks)], n.partial()
	}
	return answer, n, err
}

// links adds up the edges by cluster, the heaviest first. A sample is scaled up to the whole.
func (n neighborhood) links() []link {
	byCluster := map[message.ClusterID]link{}
	for _, e := range n.neighbors {
		sum := byCluster[e.Cluster]
		byCluster[e.Cluster] = link{e.Cluster, sum.Weight + e.Weight, sum.Edges + 1}
	}
	links := slices.AppendSeq(make([]link, 0, len(byCluster)), maps.Values(byCluster))
	for i, l := range links {
		links[i].Weight, links[i].Edges = l.Weight*n.scale(), int(math.Round(float64(l.Edges)*n.scale()))
	}
	slices.SortFunc(links, func(a, b link) int { return cmp.Or(cmp.Compare(b.Weight, a.Weight), cmp.Compare(a.Cluster, b.Cluster)) })
	return links
}

type neighborsAnswer struct {
	Epoch int64 `json:"epoch"`
	vertexDegree
	Neighbors []neighbor `json:"neighbors"`
	Next      *string    `json:"next"`
}

func (a *api) listNeighbors(r *http.Request) (any, error) {
	p := parseParams(r, "id", "level", "cursor", "limit")
	vertex, level, limit, position := p.vertex(), p.level(len(a.views)), p.limit(), math.MaxInt
	p.cursor(func(cursor string) (err error) {
		position, err = strconv.Atoi(cursor)
		if position < 1 {
			return strconv.ErrRange
		}
		return err
	})
	if p.err != nil {
		return nil, p.err
	}
	if err := a.requireVertex(vertex); err != nil {
		return nil, err
	}

	var n neighborhood
	err := a.graph.read(r.Context(), readPatience, func(graph *snapshot.Graph) { n, position = edgesBefore(graph, vertex, position, limit) })
	if err != nil {
		return nil, err
	}
	slices.SortFunc(n.neighbors, heavierFirst)
	answer := neighborsAnswer{vertexDegree: n.vertexDegree, Neighbors: n.neighbors}
	if position > 0 {
		answer.Next = new(strconv.Itoa(position))
	}
	err = a.readLevel(level, func(epoch view.Reader) {
		answer.Epoch = epoch.Epoch
		n.locate(epoch)
	})
	return answer, err
}

type searchAnswer struct {
	Epoch    int64           `json:"epoch"`
	Total    int             `json:"total"`
	Vertices []vertexSummary `json:"vertices"`
	Next     *string         `json:"next"`
}

func (a *api) searchVertices(r *http.Request) (any, error) {
	p := parseParams(r, "prefix", "cursor", "limit")
	limit, after := p.limit(), []byte(nil)
	p.cursor(func(cursor string) (err error) {
		after, err = base64.RawURLEncoding.DecodeString(cursor)
		return err
	})
	if p.err != nil {
		return nil, p.err
	}
	answer := searchAnswer{Vertices: []vertexSummary{}}
	err := a.readLevel(0, func(epoch view.Reader) {
		page, total, more := epoch.Search(p.Get("prefix"), string(after), limit)
		answer.Epoch, answer.Total = epoch.Epoch, total
		for _, vertex := range page {
			answer.Vertices = append(answer.Vertices, summarizeVertex(epoch, vertex))
		}
		if more {
			answer.Next = new(base64.RawURLEncoding.EncodeToString([]byte(page[len(page)-1])))
		}
	})
	return answer, err
}
