package snapshot

import (
	"slices"
	"sync/atomic"
)

// unshareStep is how many slots are looked at with each change, once the shared lists are being given up.
const unshareStep = 8

// sharing counts the entries of the adjacency lists that are read from a frozen copy.
type sharing struct {
	total, inUse int
	next         int32        // no slot below it is shared
	released     *atomic.Bool // by the copy's reader; until then, giving it up would free nothing
}

// share gives up the lists, never to change them again, and from now on reads them in the copy.
func (a *adjacency) share(c frozenCopy) {
	old := a.lists
	// Without room to spare, the next vertex would have the heads copied to an array a quarter larger.
	a.lists = lists[float64]{heads: make([]listHead, len(old.heads), len(old.heads)+len(old.heads)/32), positions: old.positions}
	for slot, h := range old.heads {
		a.heads[slot] = listHead{length: h.length, indexed: h.indexed}
	}
	a.sharing = sharing{total: 2 * a.edges, inUse: 2 * a.edges, released: c.released}
	if a.edges > 0 {
		a.base = c.lists.entries
	}
}

// ownLists counts the lists that are not shared.
func (a *adjacency) ownLists() (count int) {
	for i := range a.slabs {
		count += len(a.slabs[i].owners)
	}
	return count
}

// takeBack undoes share, given what it was called on, which nobody may read any longer.
// The lists that have changed since take the places of their old selves.
func (a *adjacency) takeBack(old *adjacency) {
	later := a.lists
	a.lists, a.sharing = old.lists, old.sharing
	a.positions = later.positions
	a.resize(len(later.heads))
	for v, h := range later.heads {
		was := &a.heads[v]
		was.indexed = h.indexed
		if h.shared() || h.length == 0 && was.length == 0 {
			continue
		}
		if was.shared() {
			a.sharing.inUse -= int(was.length)
		}
		was.length = 0
		a.move(int32(v), 0, false)
		a.allocate(int32(v), int(h.length), h.valued)
		ids, weights := a.entries(int32(v))
		laterIDs, laterWeights := later.entries(int32(v))
		copy(ids, laterIDs)
		copy(weights, laterWeights)
	}
	if a.sharing.inUse == 0 {
		a.base = nil
	}
}

// unshare gives a vertex a list of its own, if it has none.
func (a *adjacency) unshare(v int32) {
	if !a.heads[v].shared() {
		return
	}
	ids, weights := a.entries(v)
	a.move(v, classFor(len(ids)), slices.ContainsFunc(weights, func(w float64) bool { return w != 1 }))
	a.sharing.inUse -= len(ids)
	if a.sharing.inUse == 0 {
		a.base = nil
	}
}

// unshareSome works towards letting the frozen copy go, once a third of it is out of date and its reader is done.
func (a *adjacency) unshareSome() {
	s := &a.sharing
	if s.inUse >= s.total-s.total/3 || !s.released.Load() {
		return
	}
	for i := 0; i < unshareStep && s.inUse > 0; i++ {
		a.unshare(s.next)
		s.next++
	}
}
