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
	a.lists = lists[float64]{heads: make([]listHead, len(old.heads)), positions: old.positions}
	for slot, h := range old.heads {
		a.heads[slot] = listHead{length: h.length, indexed: h.indexed}
	}
	a.sharing = sharing{total: 2 * a.edges, inUse: 2 * a.edges, released: c.released}
	if a.edges > 0 {
		a.base = c.lists.entries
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
