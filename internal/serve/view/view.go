// Package view holds the last published epoch, indexed for lookups.
//
// One goroutine writes and any number read. Every read is bounded by its limit and
// returns copies, so a slow client never holds up the writer.
package view

import (
	"iter"
	"sync"

	"github.com/starling-graph/starling/internal/message"
)

// maxRoom bounds the room that is made on the word of an epoch record, in vertices.
const maxRoom = 1 << 22

// A View is a clustering with its recent past. It is safe for concurrent use.
type View struct {
	mu       sync.RWMutex
	loaded   bool
	last     *message.Epoch
	index    *index
	history  *history
	changes  int64 // of every epoch applied
	timeline ring[Sample]
}

// New returns a View that is not yet loaded.
func New() *View {
	return &View{index: newIndex(), history: newHistory(), timeline: ring[Sample]{limit: timelineLength}}
}

// NewLevel returns a View for a finer level.
func NewLevel() *View { return New() }

// Reset replaces the clustering with that of the epoch last, which is nil before the
// first one, and forgets the clusters' measures. recent is oldest first. Readers see
// the old clustering until the new one is whole.
func (v *View) Reset(last *message.Epoch, all iter.Seq2[string, message.ClusterID], recent []message.History) {
	index, history := newIndex(), newHistory()
	if last != nil {
		last = new(*last)
		index.grow(min(last.Vertices, maxRoom))
	}
	if all != nil {
		for vertex, cluster := range all {
			index.assign(vertex, cluster)
		}
	}
	index.rebuild()
	history.add(recent)

	v.mu.Lock()
	defer v.mu.Unlock()
	v.loaded, v.last, v.index, v.history = true, last, index, history
}

// Apply moves on by one epoch, in time proportional to its changes. It sets each
// change's Cluster in order, whatever its Previous says. A cluster keeps its measures
// until it is given others, so a writer that stops knowing them must Reset.
func (v *View) Apply(record message.Epoch, changes []message.Assignment, history []message.History, measures []message.ClusterMeasures) {
	v.mu.Lock()
	defer v.mu.Unlock()
	v.index.apply(changes)
	v.index.measure(measures)
	v.history.add(history)
	v.changes += int64(len(changes))
	v.loaded, v.last = true, &record
}

// Loaded reports whether the View has been written to. Until then, an absent
// vertex says nothing about the graph.
func (v *View) Loaded() bool {
	v.mu.RLock()
	defer v.mu.RUnlock()
	return v.loaded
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
	r := Reader{index: v.index, history: v.history}
	if v.last != nil {
		r.Epoch, r.Lambda = v.last.Epoch, v.last.Lambda
	}
	f(r)
}
