package snapshot

// A changeLog holds Changes until they are taken. A long step of their reader can leave
// millions waiting, so an edge of weight 1 that came or went takes a third of an EdgeChange.
type changeLog struct {
	edges      []loggedChange
	weights    [][2]float64 // old and new, of the changes that need them
	reweighted []int32
	wholesale  bool
}

// A loggedChange is a pair, with the bits of high inverted if its weight went from 1 to 0,
// and with those of low inverted if its weights are listed. Otherwise it went from 0 to 1.
type loggedChange pair

func (l *changeLog) size() int { return len(l.edges) + len(l.reweighted) }

func (l *changeLog) addEdge(p pair, old, weight float64) {
	switch {
	case old == 0 && weight == 1:
	case old == 1 && weight == 0:
		p.high = ^p.high
	default:
		p.low, l.weights = ^p.low, append(l.weights, [2]float64{old, weight})
	}
	l.edges = append(l.edges, loggedChange(p))
}

// take empties the log, and returns what it held.
func (l *changeLog) take() changeLog {
	taken := *l
	*l = changeLog{}
	return taken
}

// then returns l followed by later changes.
func (l changeLog) then(later changeLog) changeLog {
	switch {
	case l.wholesale || later.wholesale:
		return changeLog{wholesale: true}
	case l.size() == 0:
		return later
	default:
		return changeLog{
			edges: append(l.edges, later.edges...), weights: append(l.weights, later.weights...),
			reweighted: append(l.reweighted, later.reweighted...),
		}
	}
}

func (l changeLog) changes() Changes {
	changes := Changes{Reweighted: l.reweighted, Wholesale: l.wholesale}
	changes.Edges = extended(changes.Edges, len(l.edges))
	weights := l.weights
	for i, c := range l.edges {
		switch {
		case c.high < 0:
			changes.Edges[i] = EdgeChange{U: c.low, V: ^c.high, Old: 1}
		case c.low < 0:
			changes.Edges[i] = EdgeChange{U: ^c.low, V: c.high, Old: weights[0][0], New: weights[0][1]}
			weights = weights[1:]
		default:
			changes.Edges[i] = EdgeChange{U: c.low, V: c.high, New: 1}
		}
	}
	return changes
}
