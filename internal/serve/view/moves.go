package view

import (
	"hash/maphash"

	"github.com/starling-graph/starling/internal/message"
)

// moveLogLength is how many moves are remembered, of all vertices together.
const moveLogLength = 100_000

// A Move is a vertex's change of cluster.
type Move struct {
	Epoch    int64             `json:"epoch"`
	Previous message.ClusterID `json:"previous"` // NoCluster when the vertex was new
	Cluster  message.ClusterID `json:"cluster"`  // NoCluster when it left
}

// A moveLog keeps the latest moves in a ring, each linked to the vertex's move before. Its size
// does not depend on the number of vertices, nor on the length of their ids.
type moveLog struct {
	seed   maphash.Seed
	ring   ring[loggedMove]
	count  int64            // of all moves logged; move n is ring.items[(n-1) % limit]
	latest map[uint64]int64 // by the hash of a vertex's id
	since  int64            // the first epoch of which no move is missing
}

type loggedMove struct {
	Move
	vertex uint64
	before int64 // 0: none
}

func newMoveLog(since int64) *moveLog {
	return &moveLog{seed: maphash.MakeSeed(), ring: ring[loggedMove]{limit: moveLogLength}, latest: map[uint64]int64{}, since: since}
}

// at returns move n, unless it has been forgotten.
func (l *moveLog) at(n int64) (loggedMove, bool) {
	if n <= max(0, l.count-moveLogLength) {
		return loggedMove{}, false
	}
	return l.ring.items[(n-1)%moveLogLength], true
}

func (l *moveLog) add(change message.Assignment, previous message.ClusterID) {
	if change.Cluster == previous || change.Epoch < l.since {
		return
	}
	oldest := l.count - moveLogLength + 1
	if overwritten, ok := l.at(oldest); ok {
		l.since = max(l.since, overwritten.Epoch+1)
		if l.latest[overwritten.vertex] == oldest {
			delete(l.latest, overwritten.vertex)
		}
	}
	vertex := maphash.String(l.seed, change.Vertex)
	l.ring.push(loggedMove{Move{change.Epoch, previous, change.Cluster}, vertex, l.latest[vertex]})
	l.count++
	l.latest[vertex] = l.count
}

// Moves returns up to limit of a vertex's moves, newest first, and the epoch from which none is left out.
func (r Reader) Moves(vertex string, limit int) (moves []Move, since int64) {
	l := r.moves
	moves = []Move{}
	for m, ok := l.at(l.latest[maphash.String(l.seed, vertex)]); ok && m.Epoch >= l.since; m, ok = l.at(m.before) {
		if len(moves) == limit {
			return moves, m.Epoch + 1
		}
		moves = append(moves, m.Move)
	}
	return moves, l.since
}
