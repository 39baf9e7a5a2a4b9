package snapshot

import (
	"hash/maphash"
	"iter"
	"math/rand/v2"
	"slices"
)

// An edge is one of those whose weights make up a pair's.
type edge struct {
	tag    tag
	id     string
	pair   pair
	weight float64
	time   int64 // 0 without a TTL
}

// parallels holds every edge but the plain ones, and finds them by id, pair, tag and time.
type parallels struct {
	pages     []*edgePage // by number; nil where that is free
	freePages []int32
	shelves   map[tag]*shelf
	size      int

	seed    maphash.Seed // random like salt, so that no input can force collisions
	salt    uint64
	byID    hashIndex
	byPair  hashIndex // the edges of the pairs without a bundle
	bundles map[pair]*bundle

	timed bool
	due   timeHeap // the pages, each by a time that none of its edges is before
}

func newParallels(timed bool) *parallels {
	ps := &parallels{shelves: map[tag]*shelf{}, bundles: map[pair]*bundle{}, seed: maphash.MakeSeed(), salt: rand.Uint64(), timed: timed}
	ps.byID, ps.byPair = newHashIndex(idChains{ps}), newHashIndex(pairChains{ps})
	return ps
}

// slots returns a number that every edge's slot is below.
func (ps *parallels) slots() int { return len(ps.pages) * pageEdges }

func (ps *parallels) locate(slot int32) (*edgePage, uint8) {
	return ps.pages[slot>>placeBits], uint8(slot)
}

func (ps *parallels) tag(slot int32) tag { return ps.pages[slot>>placeBits].tag }

func (ps *parallels) ends(slot int32) *edgeEnds { return &ps.pages[slot>>placeBits].ends[uint8(slot)] }

func (ps *parallels) weight(slot int32) float64 { return ps.pages[slot>>placeBits].weight(uint8(slot)) }

// edge returns all of an edge but its id, which is costly and mostly known.
func (ps *parallels) edge(slot int32) edge {
	page, place := ps.locate(slot)
	e := edge{tag: page.tag, pair: page.ends[place].pair, weight: page.weight(place)}
	if ps.timed {
		e.time = page.times[place]
	}
	return e
}

// all yields the page and the place of each edge, by slot.
func (ps *parallels) all() iter.Seq2[*edgePage, uint8] {
	return func(yield func(*edgePage, uint8) bool) {
		for _, page := range ps.pages {
			if page == nil {
				continue
			}
			for place := range page.places() {
				if !yield(page, place) {
					return
				}
			}
		}
	}
}

// vacancy returns a free slot for an edge with this tag.
func (ps *parallels) vacancy(t tag) int32 {
	if s := ps.shelves[t]; s != nil && s.full < len(s.pages) {
		page := s.pages[s.full]
		return page.slot(page.vacancy())
	}
	last := len(ps.freePages) - 1
	if last < 0 {
		return int32(ps.slots())
	}
	number := ps.freePages[last]
	ps.freePages = ps.freePages[:last]
	return number << placeBits
}

// accepts reports whether a stored edge fits in with those loaded before it.
func (ps *parallels) accepts(slot int32, e edge) bool {
	if int(slot) < ps.slots() && ps.pages[slot>>placeBits] != nil && ps.tag(slot) != e.tag {
		return false
	}
	if e.tag.kind() != identified {
		return e.id == ""
	}
	return e.id != "" && ps.find(e.tag.scope(), e.id) == none
}

// findFreePages lists the gaps that loading has left.
func (ps *parallels) findFreePages() {
	for number, page := range slices.Backward(ps.pages) {
		if page == nil {
			ps.freePages = append(ps.freePages, int32(number))
		}
	}
}

// insert puts an edge in a free slot, whose page has the edge's tag if it exists.
func (ps *parallels) insert(slot int32, e edge) {
	s, number := ps.shelves[e.tag], slot>>placeBits
	if s == nil {
		s = new(shelf)
		ps.shelves[e.tag] = s
	}
	ps.pages = extended(ps.pages, int(number)+1)
	if ps.pages[number] == nil {
		ps.pages[number] = newEdgePage(number, e.tag, ps.timed)
		s.add(ps.pages[number])
	}
	page, place := ps.locate(slot)
	if page.ids != nil {
		page.setID(place, e.id)
		ps.byID.insert(slot, idChains{ps}.hash(slot))
	}
	page.occupy(place)
	s.update(page)
	s.edges++
	ps.size++
	page.ends[place].pair = e.pair
	page.setWeight(place, e.weight)
	ps.setTime(slot, e.time)
	ps.attach(slot)
}

// update changes an edge's weight and time.
func (ps *parallels) update(slot int32, weight float64, time int64) {
	page, place := ps.locate(slot)
	if b := ps.bundles[page.ends[place].pair]; b != nil {
		b.sum.replace(page.weight(place), weight)
	}
	page.setWeight(place, weight)
	ps.setTime(slot, time)
}

func (ps *parallels) setTime(slot int32, time int64) {
	if !ps.timed {
		return
	}
	page, place := ps.locate(slot)
	page.times[place] = time
	if earliest, ok := ps.due.timeOf(page.number); !ok || time < earliest {
		ps.due.set(page.number, time)
	}
}

func (ps *parallels) remove(slot int32) {
	page, place := ps.locate(slot)
	ps.detach(slot)
	if page.ids != nil {
		ps.byID.remove(slot)
	}
	page.vacate(place)
	s := ps.shelves[page.tag]
	s.update(page)
	s.edges--
	ps.size--
	if page.size == 0 {
		ps.pages[page.number], ps.freePages = nil, append(ps.freePages, page.number)
		ps.due.remove(page.number)
	}
	if s.edges == 0 {
		delete(ps.shelves, page.tag)
	}
}

// takeDue appends the edges of the earliest page whose time is up to a watermark.
// The caller must remove them.
func (ps *parallels) takeDue(slots []int32, watermark int64) []int32 {
	page, earliest := ps.pages[ps.due.earliest().slot], int64(never)
	for place := range page.places() {
		if page.times[place] <= watermark {
			slots = append(slots, page.slot(place))
		} else {
			earliest = min(earliest, page.times[place])
		}
	}
	ps.due.set(page.number, earliest)
	return slots
}

// find returns the slot of the edge that has an id in a scope, or none.
func (ps *parallels) find(scope scopeID, id string) int32 {
	if ps.byID.size == 0 {
		return none
	}
	packed := packID(id)
	slot := *ps.byID.bucket(ps.idHash(scope, packed, id))
	for slot != none {
		page, place := ps.locate(slot)
		own := page.packed(place)
		same := own == packed
		if packed.isInText() && own.isInText() {
			same = string(textAt(page.text, own)) == id
		}
		if same && page.tag.scope() == scope {
			break
		}
		slot = page.ids[place].next
	}
	return slot
}

func (ps *parallels) idHash(scope scopeID, packed packedID, id string) uint64 {
	if packed.isInText() {
		return ps.scopedHash(scope, maphash.String(ps.seed, id))
	}
	return ps.packedHash(scope, packed)
}

func (ps *parallels) packedHash(scope scopeID, id packedID) uint64 {
	return ps.scopedHash(scope, id.low+mix(id.high+ps.salt))
}

func (ps *parallels) scopedHash(scope scopeID, word uint64) uint64 {
	return mix(mix(word^ps.salt) + uint64(scope))
}

// idChains are the entries of the index by id.
type idChains struct{ *parallels }

func (c idChains) next(slot int32) *int32 { return &c.pages[slot>>placeBits].ids[uint8(slot)].next }

func (c idChains) hash(slot int32) uint64 {
	page, place := c.locate(slot)
	packed := page.packed(place)
	if packed.isInText() {
		return c.scopedHash(page.tag.scope(), maphash.Bytes(c.seed, textAt(page.text, packed)))
	}
	return c.packedHash(page.tag.scope(), packed)
}
