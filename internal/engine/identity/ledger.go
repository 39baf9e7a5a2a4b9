// Package identity gives clusters their lasting ids.
package identity

import (
	"cmp"
	"iter"
	"slices"

	"github.com/starling-graph/starling/internal/message"
)

// A Partition puts densely numbered vertices under dense labels. Labels carry no identity:
// they may be reused, or all be renumbered between two updates of a Ledger.
type Partition interface {
	// Label returns the label of v, or a negative number if v is not in the graph.
	Label(v int32) int32
	// Size returns the number of vertices under a label, which may be out of use.
	Size(label int32) int
	// Members yields the vertices under a label.
	Members(label int32) iter.Seq[int32]
}

// A Ledger gives stable ids to the clusters of a changing Partition.
//
// Old ids go to new clusters in the order of how many vertices they share, so on a merge or
// a split the larger part keeps the id. A cluster that inherits none gets one never used before.
type Ledger struct {
	labels []int32             // by vertex, as of the last update
	ids    []message.ClusterID // by label
	next   message.ClusterID
	places []int32 // by label: its index among the touched ones, during an update
}

// absent is the label of a vertex that has no cluster.
const absent int32 = -1

// NewLedger starts from what was published: vertex v is in cluster ids[labels[v]], or in none
// if its label is negative. It keeps both slices. New ids start at first, or above those given.
func NewLedger(labels []int32, ids []message.ClusterID, first message.ClusterID) *Ledger {
	l := &Ledger{labels: labels, ids: ids, next: max(first, 1)}
	if len(ids) > 0 {
		l.next = max(l.next, slices.Max(ids)+1)
	}
	return l
}

// ID returns the id of the cluster under a label, as of the last update.
func (l *Ledger) ID(label int32) message.ClusterID {
	if label < 0 || int(label) >= len(l.ids) {
		return message.NoCluster
	}
	return l.ids[label]
}

// NextID returns the id that the next new cluster will get.
func (l *Ledger) NextID() message.ClusterID { return l.next }

// Reserve keeps l from giving out ids below next, so that several ledgers can share one counter.
func Reserve(l *Ledger, next message.ClusterID) { l.next = max(l.next, next) }

// Update follows the partition to its present state, and calls changed once for each vertex
// whose id differs. moved must list, once each, all vertices whose label differs.
//
// The work is at most that of sorting moved. A vertex that kept its label changes id only when
// it was outvoted by at least as many that moved.
func (l *Ledger) Update(p Partition, moved []int32, changed func(v int32, previous, id message.ClusterID)) {
	touched := l.count(p, moved)
	ids := l.inherit(touched, l.overlaps(p, moved, touched))
	for i, t := range touched {
		if ids[i] == message.NoCluster && p.Size(t.label) > 0 {
			ids[i] = l.next
			l.next++
		}
		if t.stayed == 0 || ids[i] == l.ID(t.label) {
			continue
		}
		for v := range p.Members(t.label) {
			if l.label(v) == t.label {
				changed(v, l.ID(t.label), ids[i])
			}
		}
	}
	for some := range slices.Chunk(moved, movesAtOnce) {
		l.move(p, some, ids, changed)
	}
	for i, t := range touched {
		l.ids = extend(l.ids, t.label, message.NoCluster)
		l.ids[t.label] = ids[i]
	}
}

// movesAtOnce is how many vertices' ids are looked up before any is reported, so that their cache misses overlap.
const movesAtOnce = 64

// move gives some vertices their present labels. ids are the new ones of the touched labels.
func (l *Ledger) move(p Partition, some []int32, ids []message.ClusterID, changed func(v int32, previous, id message.ClusterID)) {
	var labels [movesAtOnce]int32
	var before, after [movesAtOnce]message.ClusterID
	for i, v := range some {
		labels[i] = max(p.Label(v), absent)
	}
	for i, v := range some {
		from, to := l.label(v), labels[i]
		if from != to {
			before[i] = l.ID(from)
		}
		if from != to && to != absent {
			after[i] = ids[l.places[to]]
		}
	}
	for i, v := range some {
		if before[i] != after[i] {
			changed(v, before[i], after[i])
		}
		l.labels = extend(l.labels, v, absent)
		l.labels[v] = labels[i]
	}
}

func (l *Ledger) label(v int32) int32 {
	if int(v) >= len(l.labels) {
		return absent
	}
	return max(l.labels[v], absent)
}

// A touchedLabel gained or lost a vertex.
type touchedLabel struct {
	label  int32
	stayed int
}

// count finds the labels that gained or lost a vertex, and how many vertices stayed under each.
func (l *Ledger) count(p Partition, moved []int32) []touchedLabel {
	var labels []int32
	for _, v := range moved {
		from, to := l.label(v), max(p.Label(v), absent)
		if from == to {
			continue
		}
		for _, label := range [...]int32{from, to} {
			if label != absent && !l.listed(label, labels) {
				l.places[label], labels = int32(len(labels)), append(labels, label)
			}
		}
	}
	slices.Sort(labels)
	touched := make([]touchedLabel, len(labels))
	for i, label := range labels {
		l.places[label], touched[i] = int32(i), touchedLabel{label, p.Size(label)}
	}
	for _, v := range moved {
		if to := p.Label(v); to >= 0 && to != l.label(v) {
			touched[l.places[to]].stayed--
		}
	}
	return touched
}

// listed reports whether a label is at its place among some labels. Places are never cleared.
func (l *Ledger) listed(label int32, labels []int32) bool {
	l.places = extend(l.places, label, 0)
	place := int(l.places[label])
	return place < len(labels) && labels[place] == label
}

// overlaps counts the vertices that went from one touched label to another, each given by its index.
func (l *Ledger) overlaps(p Partition, moved []int32, touched []touchedLabel) []overlap {
	var overlaps []overlap
	for i, t := range touched {
		if t.stayed > 0 {
			overlaps = append(overlaps, overlap{int32(i), int32(i), t.stayed})
		}
	}
	var routes []uint64
	for _, v := range moved {
		if from, to := l.label(v), p.Label(v); from != to && from >= 0 && to >= 0 {
			routes = append(routes, pack(from, to))
		}
	}
	for route, n := range countEach(routes) {
		from, to := unpack(route)
		overlaps = append(overlaps, overlap{l.places[from], l.places[to], n})
	}
	return overlaps
}

// inherit returns the old id that each touched label gets, if any. Of equal overlaps
// the older id goes first, and to the part that stayed.
func (l *Ledger) inherit(touched []touchedLabel, overlaps []overlap) []message.ClusterID {
	id := func(place int32) message.ClusterID { return l.ID(touched[place].label) }
	ids := make([]message.ClusterID, len(touched))
	for to, from := range match(overlaps, len(touched), func(a, b int32) int { return cmp.Compare(id(a), id(b)) }) {
		if from != absent {
			ids[to] = id(from)
		}
	}
	return ids
}

// extend pads s until it has the index.
func extend[T any](s []T, index int32, padding T) []T {
	for len(s) <= int(index) {
		s = append(s, padding)
	}
	return s
}
