package demo

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/starling-graph/starling/subscriber"
)

const (
	mostLines = 6  // of changes in one telling
	mostNames = 3  // in one line
	mostRunes = 24 // of one name
)

// A narrator folds updates, and tells what they did to the clusters in a few lines.
type narrator struct {
	clusters map[string]subscriber.ClusterID
	sizes    map[subscriber.ClusterID]int

	// Since the last telling: where the vertices that changed were, and the sizes then.
	origins     map[string]subscriber.ClusterID
	sizesBefore map[subscriber.ClusterID]int

	moves, merges, splits int // told or not, since the start
}

func newNarrator() *narrator {
	return &narrator{
		clusters: map[string]subscriber.ClusterID{},
		sizes:    map[subscriber.ClusterID]int{},
		origins:  map[string]subscriber.ClusterID{},
	}
}

func (n *narrator) note(changes []subscriber.Assignment) {
	for _, c := range changes {
		previous := n.clusters[c.Vertex]
		if _, noted := n.origins[c.Vertex]; !noted {
			n.origins[c.Vertex] = previous
		}
		n.sizes[previous]--
		if n.sizes[previous] <= 0 {
			delete(n.sizes, previous)
		}
		if c.Cluster == subscriber.NoCluster {
			delete(n.clusters, c.Vertex)
			continue
		}
		n.clusters[c.Vertex] = c.Cluster
		n.sizes[c.Cluster]++
	}
}

// A flow is the vertices that went from one cluster to another.
type flow struct {
	from, to subscriber.ClusterID
	vertices []string
}

// A line of narration.
type line struct{ verb, text string }

// tell returns how many vertices changed since the last telling, and lines on the largest flows.
func (n *narrator) tell() (changed int, lines []line) {
	flows := n.flows()
	untold := 0
	for i, f := range flows {
		l := n.describe(f)
		changed += len(f.vertices)
		if i < mostLines-1 || len(flows) == mostLines {
			lines = append(lines, l)
		} else {
			untold += len(f.vertices)
		}
		switch l.verb {
		case "merged":
			n.merges++
		case "split":
			n.splits++
		}
	}
	if untold > 0 {
		lines = append(lines, line{"", fmt.Sprintf("and %s in %s", count(untold, "more vertex", "more vertices"),
			count(len(flows)-len(lines), "group", "groups"))})
	}
	n.moves += changed
	n.sizesBefore = maps.Clone(n.sizes)
	clear(n.origins)
	return changed, lines
}

func (n *narrator) flows() []flow {
	byEnds := map[[2]subscriber.ClusterID][]string{}
	for vertex, from := range n.origins {
		if ends := [2]subscriber.ClusterID{from, n.clusters[vertex]}; ends[0] != ends[1] {
			byEnds[ends] = append(byEnds[ends], vertex)
		}
	}
	flows := make([]flow, 0, len(byEnds))
	for ends, vertices := range byEnds {
		flows = append(flows, flow{ends[0], ends[1], vertices})
	}
	slices.SortFunc(flows, func(a, b flow) int {
		return cmp.Or(cmp.Compare(len(b.vertices), len(a.vertices)), cmp.Compare(a.to, b.to), cmp.Compare(a.from, b.from))
	})
	return flows
}

// describe speaks of a whole cluster only where the flow is most of it.
func (n *narrator) describe(f flow) line {
	creates := n.sizesBefore[f.to] == 0 && 2*len(f.vertices) > n.sizes[f.to]
	empties := n.sizes[f.from] == 0 && 2*len(f.vertices) > n.sizesBefore[f.from]
	names := sample(f.vertices)
	switch {
	case f.from == subscriber.NoCluster && creates:
		return line{"born", fmt.Sprintf("cluster %d: %s", f.to, names)}
	case f.from == subscriber.NoCluster:
		return line{"joined", fmt.Sprintf("cluster %d: %s", f.to, names)}
	case f.to == subscriber.NoCluster && empties:
		return line{"ended", fmt.Sprintf("cluster %d: %s", f.from, names)}
	case f.to == subscriber.NoCluster:
		return line{"left", fmt.Sprintf("cluster %d: %s", f.from, names)}
	case empties:
		return line{"merged", fmt.Sprintf("cluster %d into %d: %s", f.from, f.to, names)}
	case creates:
		return line{"split", fmt.Sprintf("cluster %d from %d: %s", f.to, f.from, names)}
	}
	return line{"moved", fmt.Sprintf("from cluster %d to %d: %s", f.from, f.to, names)}
}

// largest returns lines on the largest clusters.
func (n *narrator) largest(limit int) []string {
	ids := slices.SortedFunc(maps.Keys(n.sizes), func(a, b subscriber.ClusterID) int {
		return cmp.Or(cmp.Compare(n.sizes[b], n.sizes[a]), cmp.Compare(a, b))
	})
	ids = ids[:min(limit, len(ids))]
	members := make([][]string, len(ids))
	for vertex, id := range n.clusters {
		if i := slices.Index(ids, id); i >= 0 {
			members[i] = append(members[i], vertex)
		}
	}
	lines := make([]string, len(ids))
	for i, id := range ids {
		lines[i] = fmt.Sprintf("cluster %d: %s", id, sample(members[i]))
	}
	return lines
}

// sample names a few of the vertices, from across their sorted order so that a mix shows.
func sample(vertices []string) string {
	slices.Sort(vertices)
	names := make([]string, min(mostNames, len(vertices)))
	for i := range names {
		names[i] = harmless(vertices[i*(len(vertices)-1)/max(1, len(names)-1)])
	}
	list := strings.Join(names, ", ")
	if rest := len(vertices) - len(names); rest > 0 {
		return fmt.Sprintf("%s +%d", list, rest)
	}
	return list
}

// harmless shortens a name, and quotes it if it could steer a terminal or pass for two names.
func harmless(name string) string {
	if runes := []rune(name); len(runes) > mostRunes {
		name = string(runes[:mostRunes-1]) + "…"
	}
	if quoted := strconv.Quote(name); len(quoted) != len(name)+2 || strings.Contains(name, ",") {
		return quoted
	}
	return name
}

func count(n int, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return strconv.Itoa(n) + " " + many
}
