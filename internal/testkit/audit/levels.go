package audit

import (
	"maps"
	"slices"
)

// checkNesting requires, at each epoch that both levels have, one graph and each cluster
// within one cluster of the level above. A crash can keep an epoch from some levels, but not the last.
func checkNesting(report *Report, above, states map[int64]*state, last *state) {
	if above[last.Epoch.Epoch] == nil {
		report.problem("the level above lacks the last epoch, %d", last.Epoch.Epoch)
	}
	for _, epoch := range slices.Sorted(maps.Keys(states)) {
		fine, coarse := states[epoch], above[epoch]
		if coarse == nil {
			continue
		}
		report.Nestings++
		if fine.Term != coarse.Term || !fine.InputOffsets.equal(coarse.InputOffsets) || !maps.EqualFunc(fine.SourceOffsets, coarse.SourceOffsets, Offsets.equal) {
			report.problem("epoch %d has another term or input than at the level above", epoch)
		}
		for id, members := range fine.members {
			parent := coarse.cluster[members[0]]
			if slices.ContainsFunc(members, func(vertex string) bool { return coarse.cluster[vertex] != parent }) {
				report.problem("epoch %d: cluster %d lies in several clusters of the level above", epoch, id)
			}
		}
	}
}

// checkOwnIDs requires that the level has never used an id of the others, not even in an epoch that was cut short.
func checkOwnIDs(report *Report, others []Level, level Level) {
	own := level.ids()
	for n, other := range others {
		for id := range other.ids() {
			if own[id] {
				report.problem("level %d has the id %d too", n, id)
			}
		}
	}
}

func (l Level) ids() map[int64]bool {
	ids := make(map[int64]bool)
	for _, output := range l.Outputs {
		for _, record := range slices.Concat(output.Committed, output.Uncommitted) {
			if a, err := parseAssignment(record); err == nil && a.Cluster != 0 {
				ids[a.Cluster] = true
			}
		}
	}
	return ids
}
