package web

import (
	"cmp"
	"net/http"
	"slices"
	"strings"

	"github.com/starling-graph/starling/internal/message"
)

const (
	listedMembers = 200
	listedOutside = 100 // edges that leave a cluster, of all its members or of one
)

// A roster is a cluster's most important members, and the heaviest edges that leave it.
type roster struct {
	Members []rosterMember `json:"members"`
	Ranked  int            `json:"ranked"` // members among whom these were chosen

	Leaving      []leavingEdge `json:"leaving"`
	LeavingCount int           `json:"leaving_count"` // of the edges that were read
	Partial      bool          `json:"partial"`       // some edges were not read

	Busy bool `json:"busy"` // the graph could not be read in time
}

type rosterMember struct {
	vertexDegree
	Leaving *int `json:"leaving"` // edges; nil unless all of the member's were read
}

type leavingEdge struct {
	Member string `json:"member"`
	neighbor
}

func (e leavingEdge) compare(other leavingEdge) int {
	return cmp.Or(cmp.Compare(other.Weight, e.Weight), strings.Compare(e.Member, other.Member), strings.Compare(e.Vertex, other.Vertex))
}

// leaving returns the edges that end outside a cluster.
func (n neighborhood) leaving(cluster message.ClusterID) []leavingEdge {
	edges := []leavingEdge{}
	for _, e := range n.neighbors {
		if e.Cluster != cluster {
			edges = append(edges, leavingEdge{n.Vertex, e})
		}
	}
	return edges
}

func (a *api) roster(r *http.Request) (any, error) {
	m, err := a.membership(r, memberBudget)
	if err != nil {
		return nil, err
	}
	answer := roster{Members: []rosterMember{}, Leaving: []leavingEdge{}, Ranked: len(m.members)}
	ranked, err := a.graph.degrees(r.Context(), m.members)
	var neighborhoods []neighborhood
	if err == nil {
		slices.SortFunc(ranked, byImportance)
		neighborhoods, err = a.graph.neighborhoods(r.Context(), readPatience, withinBudget(ranked), edgeBudget)
	}
	if err != nil {
		answer.Busy = true
		for _, vertex := range m.members[:min(len(m.members), listedMembers)] {
			answer.Members = append(answer.Members, rosterMember{vertexDegree: vertexDegree{Vertex: vertex}})
		}
		return answer, nil
	}

	m.locate(neighborhoods)
	answer.Partial = len(neighborhoods) < m.size
	exits := make(map[string]int, len(neighborhoods))
	for i, n := range neighborhoods {
		leaving := n.leaving(m.cluster)
		answer.Leaving, exits[n.Vertex] = append(answer.Leaving, leaving...), len(leaving)
		member := rosterMember{n.vertexDegree, new(len(leaving))}
		if n.partial() {
			answer.Partial, member.Leaving = true, nil
		}
		if i < listedMembers {
			answer.Members = append(answer.Members, member)
		}
	}
	// Among equal weights, the member with the most ways out comes first.
	slices.SortFunc(answer.Leaving, func(a, b leavingEdge) int {
		return cmp.Or(cmp.Compare(b.Weight, a.Weight), cmp.Compare(exits[b.Member], exits[a.Member]), a.compare(b))
	})
	answer.Leaving, answer.LeavingCount = answer.Leaving[:min(len(answer.Leaving), listedOutside)], len(answer.Leaving)
	return answer, nil
}

// withinBudget returns the members that are listed, and as many of the next as one read has edges for.
func withinBudget(ranked []vertexDegree) (vertices []string) {
	edges := 0
	for i, m := range ranked {
		edges += m.Degree
		if edges > edgeBudget && i >= listedMembers {
			break
		}
		vertices = append(vertices, m.Vertex)
	}
	return vertices
}

// children describes the largest clusters that lie in one.
func (a *api) children(r *http.Request) (any, error) {
	id, err := parseClusterID(r.PathValue("id"))
	if err != nil {
		return nil, err
	}
	summaries := []clusterSummary{}
	return &summaries, a.scan(r.Context(), func(l levels) error {
		level, err := a.findCluster(l, id)
		children, _ := l.children(level, id)
		for _, child := range children[:min(len(children), defaultLimit)] {
			summary := l.summarize(level+1, child)
			summary.Examples, _ = l[level+1].Members(child, 0, 3)
			summaries = append(summaries, summary)
		}
		return err
	})
}

// A profile is a vertex, with its heaviest edges out of its cluster at one level.
type profile struct {
	vertexAnswer
	Leaving      []leavingEdge `json:"leaving"`
	LeavingCount int           `json:"leaving_count"` // of the edges that were read
}

func (a *api) profile(r *http.Request) (any, error) {
	p := parseParams(r, "id", "level")
	vertex, level := p.vertex(), p.level(len(a.views))
	if p.err != nil {
		return nil, p.err
	}
	answer, n, err := a.describeVertex(r.Context(), vertex, level, true)
	if err != nil {
		return nil, err
	}
	leaving := n.leaving(append([]message.ClusterID{answer.Cluster}, answer.Levels...)[level])
	slices.SortFunc(leaving, leavingEdge.compare)
	return profile{answer, leaving[:min(len(leaving), listedOutside)], len(leaving)}, nil
}
