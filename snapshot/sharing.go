package snapshot

import "slices"

// unshareStep is how many slots are looked at with each change, once the shared lists are being given up.
const unshareStep = 8

// sharing counts the entries of the adjacency lists that are read from a frozen copy.
type sharing struct {
	total, inUse int
	next         int32 // no slot below it is shared
}

// share gives up the lists, never to change them again, and from now on reads them through base.
func (a *adjacency) share(base func(int32) ([]int32, []float64)) {
	old := a.lists
	a.lists = lists[float64]{heads: make([]listHead, len(old.heads)), positions: old.positions}
	for slot, h := range old.heads {
		a.heads[slot] = listHead{length: h.length, indexed: h.indexed}
	}
	a.sharing = sharing{total: 2 * a.edges, inUse: 2 * a.edges}
	if a.edges > 0 {
		a.base = base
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

// unshareSome works towards letting the frozen copy go, once a third of it is out of date.
func (a *adjacency) unshareSome() {
	s := &a.sharing
	for i := 0; i < unshareStep && s.inUse > 0 && s.inUse < s.total-s.total/3; i++ {
		a.unshare(s.next)
		s.next++
	}
}
