package view

import (
	"cmp"
	"slices"

	"github.com/starling-graph/starling/internal/message"
)

// historyLength is how many events of each kind are remembered.
const historyLength = 10_000

// A history has a ring for each kind of event, so that a flood of births does not
// push out the merges.
type history struct {
	byKind map[string]*ring[message.History]
}

// Kinds returns the kinds of history.
func Kinds() []string {
	return []string{message.Merged, message.Ended, message.Split, message.Born}
}

func newHistory() *history {
	h := &history{byKind: map[string]*ring[message.History]{}}
	for _, kind := range Kinds() {
		h.byKind[kind] = &ring[message.History]{limit: historyLength}
	}
	return h
}

func (h *history) add(events []message.History) {
	for _, event := range events {
		if r, known := h.byKind[event.Event]; known {
			r.push(event)
		}
	}
}

// History returns the latest events of the given kinds, newest first and at most limit.
// Unless about is NoCluster, they are those in which that cluster took part.
func (r Reader) History(kinds []string, about message.ClusterID, limit int) []message.History {
	events := []message.History{}
	for _, kind := range Kinds() {
		if !slices.Contains(kinds, kind) {
			continue
		}
		enough := len(events) + limit
		for event := range r.history.byKind[kind].newestFirst() {
			if len(events) == enough {
				break
			}
			if about == message.NoCluster || about == event.Cluster || about == event.From || about == event.Into {
				events = append(events, event)
			}
		}
	}
	slices.SortStableFunc(events, func(a, b message.History) int { return cmp.Compare(b.Epoch, a.Epoch) })
	return events[:min(limit, len(events))]
}

// Fate returns the event by which a cluster ceased to exist, if it is remembered.
func (r Reader) Fate(id message.ClusterID) (message.History, bool) {
	for _, kind := range []string{message.Merged, message.Ended} {
		for event := range r.history.byKind[kind].newestFirst() {
			if event.Cluster == id {
				return event, true
			}
		}
	}
	return message.History{}, false
}

// Successor follows a cluster through its merges to the one that lives now.
// It returns NoCluster if the trail ends.
func (r Reader) Successor(id message.ClusterID) message.ClusterID {
	// A cluster merges into one that outlives the epoch, so the trail only runs forward in time.
	for event := range r.history.byKind[message.Merged].oldestFirst() {
		if event.Cluster == id {
			id = event.Into
		}
	}
	if r.Size(id) == 0 {
		return message.NoCluster
	}
	return id
}
