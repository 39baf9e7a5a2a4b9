// Package view holds the last published epoch, indexed for lookups.
//
// One goroutine writes and any number read. Every read returns copies, no more than its
// limit, so a slow client never holds up the writer.
package view

import (
	"cmp"
	"iter"
	"sync"

	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/objective"
)

// maxRoom bounds the room that is made on the word of an epoch record, in vertices.
const maxRoom = 1 << 22

// A View is a clustering with its recent past. It is safe for concurrent use.
type View struct {
	main bool // and not a finer level

	mu       sync.RWMutex
	loaded   bool
	last     *message.Epoch
	index    *index
	history  *history
	moves    *moveLog
	changes  int64 // of every epoch applied
	timeline ring[Sample]
}

// New returns a View that is not yet loaded.
func New() *View { return newView(true) }

// NewLevel returns a View for a finer level, which goes without the memory for Search and Moves.
func NewLevel() *View { return newView(false) }

func newView(main bool) *View {
	v := &View{main: main, index: &index{searchable: main}, history: newHistory(), moves: newMoveLog(1), timeline: ring[Sample]{limit: timelineLength}}
	v.index.rebuild()
	return v
}

// Reset replaces the clustering with that of the epoch last, which is nil before the
// first one, and forgets the clusters' measures and the moves. recent is oldest first.
// Readers see the old clustering until the new one is whole.
func (v *View) Reset(last *message.Epoch, all iter.Seq2[string, message.ClusterID], recent []message.History) {
	index, history, moves := &index{searchable: v.main}, newHistory(), newMoveLog(1)
	if last != nil {
		last, moves.since = new(*last), last.Epoch+1
		index.grow(min(last.Vertices, maxRoom))
	}
	if all != nil {
		for vertex, cluster := range all {
			index.assign(vertex, cluster)
		}
	}
	index.rebuild()
	index.describe(nil, recent)
	history.add(recent)

	v.mu.Lock()
	defer v.mu.Unlock()
	v.loaded, v.last, v.index, v.history, v.moves = true, last, index, history, moves
}

// Apply moves on by one epoch, in time proportional to its changes. It sets each
// change's Cluster in order, whatever its Previous says. A cluster keeps its measures
// until it is given others, so a writer that stops knowing them must Reset.
func (v *View) Apply(record message.Epoch, changes []message.Assignment, history []message.History, measures []message.ClusterMeasures) {
	v.mu.Lock()
	defer v.mu.Unlock()
	if len(changes) > moveLogLength {
		v.moves = newMoveLog(record.Epoch + 1)
	}
	v.index.apply(changes, func(change message.Assignment, previous message.ClusterID) {
		if v.main {
			change.Epoch = cmp.Or(change.Epoch, record.Epoch) // a standby may catch up on several epochs at once
			v.moves.add(change, previous)
		}
	})
	v.index.describe(measures, history)
	v.history.add(history)
	v.changes += int64(len(changes))
	v.loaded, v.last = true, &record
}

// Last returns the latest epoch record, which must not be changed, or nil.
func (v *View) Last() *message.Epoch {
	v.mu.RLock()
	defer v.mu.RUnlock()
	return v.last
}

// Read calls f with one epoch, which stands still until f returns. The writer waits
// meanwhile, so f must not block.
func (v *View) Read(f func(Reader)) {
	v.mu.RLock()
	defer v.mu.RUnlock()
	r := Reader{Loaded: v.loaded, index: v.index, history: v.history, moves: v.moves}
	if last := v.last; last != nil {
		r.Epoch, r.Objective = last.Epoch, objective.Named(last.ObjectiveName, last.Lambda, last.Resolution, last.HeldWeight)
	}
	f(r)
}
