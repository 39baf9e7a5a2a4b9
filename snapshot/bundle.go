package snapshot

import (
	"iter"
	"slices"
)

// chainLimit is how many parallel edges of a pair are found through the index, and summed afresh
// at each change. More form a bundle, which lasts until half as many are left.
const chainLimit = 12

// A bundle holds the parallel edges of a pair that has many, so that no change has to visit them all.
type bundle struct {
	groups []tagGroup
	size   int
	sum    compactSum
}

type tagGroup struct {
	tag   tag
	slots []int32
}

func (b *bundle) group(t tag) *tagGroup {
	at := slices.IndexFunc(b.groups, func(g tagGroup) bool { return g.tag == t })
	if at < 0 {
		at, b.groups = len(b.groups), append(b.groups, tagGroup{tag: t})
	}
	return &b.groups[at]
}

// pairChains are the entries of the index by pair.
type pairChains struct{ *parallels }

func (c pairChains) next(slot int32) *int32 { return &c.ends(slot).next }

func (c pairChains) hash(slot int32) uint64 { return c.pairHash(c.ends(slot).pair) }

func (ps *parallels) pairHash(p pair) uint64 {
	return mix((uint64(p.high)<<32 | uint64(p.low)) ^ ps.salt)
}

// chain returns the edges of a pair that has no bundle, in room.
func (ps *parallels) chain(room *[chainLimit + 1]int32, p pair) []int32 {
	slots := room[:0]
	for slot := *ps.byPair.bucket(ps.pairHash(p)); slot != none; slot = ps.ends(slot).next {
		if ps.ends(slot).pair == p {
			slots = append(slots, slot)
		}
	}
	slices.Sort(slots) // the chain's own order depends on the salt
	return slots
}

// links reports whether a pair has a parallel edge.
func (ps *parallels) links(p pair) bool {
	return ps.size > 0 && (ps.bundles[p] != nil || len(ps.chain(new([chainLimit + 1]int32), p)) > 0)
}

// between appends the edges of a pair whose tags are wanted.
func (ps *parallels) between(slots []int32, p pair, wanted func(tag) bool) []int32 {
	if ps.size == 0 {
		return slots
	}
	if b := ps.bundles[p]; b != nil {
		for _, group := range b.groups {
			if wanted(group.tag) {
				slots = append(slots, group.slots...)
			}
		}
		return slots
	}
	for _, slot := range ps.chain(new([chainLimit + 1]int32), p) {
		if wanted(ps.tag(slot)) {
			slots = append(slots, slot)
		}
	}
	return slots
}

// total returns the sum of a pair's parallel edges and its plain one, rounded once, and whether
// it has any parallel edge.
func (ps *parallels) total(p pair, plain float64) (float64, bool) {
	if ps.size == 0 {
		return plain, false
	}
	if b := ps.bundles[p]; b != nil {
		sum := b.sum.expand()
		sum.add(plain)
		return sum.value(), true
	}
	slots := ps.chain(new([chainLimit + 1]int32), p)
	switch {
	case len(slots) == 0:
		return plain, false
	case len(slots) == 1 && plain == 0:
		return ps.weight(slots[0]), true
	}
	var sum exactSum
	for _, slot := range slots {
		sum.add(ps.weight(slot))
	}
	sum.add(plain)
	return sum.value(), true
}

// pairs yields each pair that has parallel edges once, in an order that is not random.
func (ps *parallels) pairs() iter.Seq[pair] {
	return func(yield func(pair) bool) {
		var hashes [pageEdges]uint64
		for _, page := range ps.pages {
			if page == nil {
				continue
			}
			for place := range hashes {
				hashes[place] = ps.pairHash(page.ends[place].pair)
			}
			for group := range slices.Chunk(hashes[:], lookahead) {
				ps.byPair.prefetch(group)
			}
			for place := range page.places() {
				p := page.ends[place].pair
				if ps.first(p) == page.slot(place) && !yield(p) {
					return
				}
			}
		}
	}
}

// first returns one of a pair's edges, always the same while they stay as they are.
func (ps *parallels) first(p pair) int32 {
	if b := ps.bundles[p]; b != nil {
		return b.groups[0].slots[0]
	}
	return ps.chain(new([chainLimit + 1]int32), p)[0]
}

// attach makes an edge one of its pair's.
func (ps *parallels) attach(slot int32) {
	p := ps.ends(slot).pair
	if b := ps.bundles[p]; b != nil {
		ps.addToBundle(b, slot)
		return
	}
	ps.byPair.insert(slot, ps.pairHash(p))
	slots := ps.chain(new([chainLimit + 1]int32), p)
	if len(slots) > chainLimit {
		b := new(bundle)
		ps.bundles[p] = b
		for _, slot := range slots {
			ps.byPair.remove(slot)
			ps.addToBundle(b, slot)
		}
	}
}

func (ps *parallels) addToBundle(b *bundle, slot int32) {
	group := b.group(ps.tag(slot))
	ps.ends(slot).next, group.slots = int32(len(group.slots)), append(group.slots, slot)
	b.sum.replace(0, ps.weight(slot))
	b.size++
}

func (ps *parallels) detach(slot int32) {
	ends := ps.ends(slot)
	b := ps.bundles[ends.pair]
	if b == nil {
		ps.byPair.remove(slot)
		return
	}
	group := b.group(ps.tag(slot))
	last := len(group.slots) - 1
	moved := group.slots[last]
	group.slots[ends.next], ps.ends(moved).next = moved, ends.next
	group.slots = trimmed(group.slots, last)
	b.groups = slices.DeleteFunc(b.groups, func(g tagGroup) bool { return len(g.slots) == 0 })
	b.sum.replace(ps.weight(slot), 0)
	b.size--
	if b.size > chainLimit/2 {
		return
	}
	delete(ps.bundles, ends.pair)
	for _, group := range b.groups {
		for _, slot := range group.slots {
			ps.byPair.insert(slot, ps.pairHash(ends.pair))
		}
	}
}
