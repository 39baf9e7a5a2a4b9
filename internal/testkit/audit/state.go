package audit

import (
	"math"
	"slices"
)

// tolerance allows for rounding in a record's figures.
const tolerance = 1e-6

// A state is the clustering that a subscriber holds at an epoch record.
type state struct {
	Epoch
	cluster map[string]int64
	members map[int64][]string
	// disturbed are the vertices that, since the state before, were written by another
	// epoch than this one: one cut short, or a deposed leader's.
	disturbed map[string]bool
	// joined are the clusters that those records named. If the newcomers outnumber the
	// old members and part from them again, they take the id along.
	joined map[int64]bool
}

func newState(epoch Epoch, cluster map[string]int64, disturbed map[string]bool, joined map[int64]bool) *state {
	s := &state{Epoch: epoch, cluster: cluster, members: make(map[int64][]string), disturbed: disturbed, joined: joined}
	for vertex, id := range cluster {
		s.members[id] = append(s.members[id], vertex)
	}
	return s
}

// checkAgainst requires the graph's vertices, connected clusters, and the record's figures.
func (s *state) checkAgainst(report *Report, g *graph) {
	degree := make(map[string]float64)
	for edge, weight := range g.weights {
		degree[edge[0]] += weight
		degree[edge[1]] += weight
	}
	for vertex := range degree {
		if s.cluster[vertex] == 0 {
			report.problem("epoch %d: %q has an edge but no cluster", s.Epoch.Epoch, vertex)
			return
		}
	}
	for vertex, id := range s.cluster {
		if degree[vertex] == 0 {
			report.problem("epoch %d: %q has no edge but is in cluster %d", s.Epoch.Epoch, vertex, id)
			return
		}
	}
	s.checkConnected(report, g)
	s.checkFigures(report, g)
}

func (s *state) checkConnected(report *Report, g *graph) {
	within := make(map[string][]string)
	for edge := range g.weights {
		if u, v := edge[0], edge[1]; s.cluster[u] == s.cluster[v] {
			within[u], within[v] = append(within[u], v), append(within[v], u)
		}
	}
	seen := make(map[string]bool)
	for id, members := range s.members {
		reached := []string{members[0]}
		seen[members[0]] = true
		for i := 0; i < len(reached); i++ {
			for _, neighbor := range within[reached[i]] {
				if !seen[neighbor] {
					seen[neighbor] = true
					reached = append(reached, neighbor)
				}
			}
		}
		if len(reached) != len(members) {
			report.problem("epoch %d: cluster %d is not connected", s.Epoch.Epoch, id)
		}
	}
}

// checkFigures assumes the default vertex weight, the degree.
func (s *state) checkFigures(report *Report, g *graph) {
	var total, nassoc, modularity, nmod float64
	inside, volume := make(map[int64]float64), make(map[int64]float64)
	for edge, weight := range g.weights {
		a, b := s.cluster[edge[0]], s.cluster[edge[1]]
		total += weight
		volume[a] += weight
		volume[b] += weight
		if a == b {
			inside[a] += weight
		}
	}
	for id, vol := range volume {
		share := (inside[id] - vol*vol/(4*total)) / total
		nassoc += 2 * inside[id] / vol
		modularity += share
		nmod += share / vol
	}
	clusters := float64(len(s.members))
	for _, figure := range []struct {
		name      string
		got, want float64
	}{
		{"vertices", float64(s.Vertices), float64(len(s.cluster))},
		{"edges", float64(s.Edges), float64(len(g.weights))},
		{"clusters", float64(s.Clusters), clusters},
		{"objective", s.Objective, nassoc + s.Lambda*clusters},
		{"nassoc", s.NAssoc, nassoc},
		{"ncut", s.NCut, clusters - nassoc},
		{"nmod", s.NMod, nmod},
		{"modularity", s.Modularity, modularity},
	} {
		if math.Abs(figure.got-figure.want) > tolerance {
			report.problem("epoch %d: the record has %s %v, the model %v", s.Epoch.Epoch, figure.name, figure.got, figure.want)
		}
	}
	s.checkScore(report, g, inside, volume)
}

// follows reports whether no epoch lies between the two.
func (s *state) follows(before *state) bool { return s.Epoch.Epoch == before.Epoch.Epoch+1 }

// checkDeadIDs requires that no id of dead returns, and adds those that have just died.
func (s *state) checkDeadIDs(report *Report, before *state, dead map[int64]bool) {
	for id := range s.members {
		if dead[id] {
			report.problem("epoch %d: the dead id %d returns", s.Epoch.Epoch, id)
			delete(dead, id)
		}
	}
	for id := range before.members {
		if s.members[id] == nil {
			dead[id] = true
		}
	}
}

// checkLastingIDs requires that a cluster with the same members has the same id.
func (s *state) checkLastingIDs(report *Report, before *state) {
	for id, members := range before.members {
		heir := s.cluster[members[0]]
		changed := len(s.members[heir]) != len(members) || slices.ContainsFunc(members, func(vertex string) bool {
			return s.cluster[vertex] != heir || s.disturbed[vertex]
		})
		if takenAlong := s.joined[id] && s.members[id] != nil; !changed && !takenAlong && heir != id {
			report.problem("epoch %d: cluster %d has the same members but became %d", s.Epoch.Epoch, id, heir)
		}
	}
}
