package snapshot

import (
	"encoding/binary"
	"iter"
	"math/bits"
	"slices"
)

// An edge's slot is the number of its page, then its place there in this many bits.
const (
	placeBits = 8
	pageEdges = 1 << placeBits
)

// An edgePage holds edges of one tag. So a tag takes no room in an edge, a truncate visits only
// its table's pages, and a column that the edges have no use for is left out.
type edgePage struct {
	tag      tag
	number   int32
	position int // in its shelf
	size     int
	used     [pageEdges / 64]uint64

	ends    *[pageEdges]edgeEnds
	ids     *[pageEdges]edgeID  // for the kind that has them
	idHighs *[pageEdges]uint64  // once an id has a higher word
	weights *[pageEdges]float64 // once one differs from 1
	times   *[pageEdges]int64   // under a TTL
	text    []byte              // the ids that are not packed, each after its length
}

type edgeEnds struct {
	pair pair
	// next continues a chain of the index by pair. In a bundle, it is the edge's position there.
	next int32
}

// An edgeID holds the lower word of a packedID in halves, since a whole word would be padded to 16 bytes.
type edgeID struct {
	upper, lower uint32
	next         int32 // in a chain of the index by id
}

func newEdgePage(number int32, t tag, timed bool) *edgePage {
	p := &edgePage{tag: t, number: number, ends: new([pageEdges]edgeEnds)}
	if t.kind() == identified {
		p.ids = new([pageEdges]edgeID)
	}
	if timed {
		p.times = new([pageEdges]int64)
	}
	return p
}

func (p *edgePage) slot(place uint8) int32 { return p.number<<placeBits | int32(place) }

// places yields the places in use. The one yielded may be freed meanwhile.
func (p *edgePage) places() iter.Seq[uint8] {
	return func(yield func(uint8) bool) {
		for i, word := range p.used {
			for ; word != 0; word &= word - 1 {
				if !yield(uint8(64*i + bits.TrailingZeros64(word))) {
					return
				}
			}
		}
	}
}

// vacancy returns the first free place of a page that is not full.
func (p *edgePage) vacancy() uint8 {
	i := slices.IndexFunc(p.used[:], func(word uint64) bool { return ^word != 0 })
	return uint8(64*i + bits.TrailingZeros64(^p.used[i]))
}

func (p *edgePage) occupy(place uint8) {
	p.used[place/64] |= 1 << (place % 64)
	p.size++
}

func (p *edgePage) vacate(place uint8) {
	p.used[place/64] &^= 1 << (place % 64)
	p.size--
}

func (p *edgePage) weight(place uint8) float64 {
	if p.weights == nil {
		return 1
	}
	return p.weights[place]
}

func (p *edgePage) setWeight(place uint8, weight float64) {
	if p.weights == nil {
		if weight == 1 {
			return
		}
		p.weights = (*[pageEdges]float64)(slices.Repeat([]float64{1}, pageEdges))
	}
	p.weights[place] = weight
}

func (p *edgePage) packed(place uint8) packedID {
	id := packedID{low: uint64(p.ids[place].upper)<<32 | uint64(p.ids[place].lower)}
	if p.idHighs != nil {
		id.high = p.idHighs[place]
	}
	return id
}

func (p *edgePage) setPacked(place uint8, id packedID) {
	p.ids[place].upper, p.ids[place].lower = uint32(id.low>>32), uint32(id.low)
	if p.idHighs == nil && id.high != 0 {
		p.idHighs = new([pageEdges]uint64)
	}
	if p.idHighs != nil {
		p.idHighs[place] = id.high
	}
}

func (p *edgePage) id(place uint8) string {
	if p.ids == nil {
		return ""
	}
	packed := p.packed(place)
	if packed.isInText() {
		return string(textAt(p.text, packed))
	}
	return packed.String()
}

// setID gives an id to a place that is still free.
func (p *edgePage) setID(place uint8, id string) {
	packed := packID(id)
	if packed.isInText() {
		room := binary.MaxVarintLen32 + len(id)
		if cap(p.text)-len(p.text) < room {
			p.rewriteText(room)
		}
		packed, p.text = appendText(p.text, id)
	}
	p.setPacked(place, packed)
}

// rewriteText drops the text of removed edges, and leaves room for one more id at least.
// It aims at what the page will need once full, so that little is wasted then.
func (p *edgePage) rewriteText(room int) {
	for place := range p.places() {
		if packed := p.packed(place); packed.isInText() {
			room += 1 + len(textAt(p.text, packed))
		}
	}
	old := p.text
	p.text = make([]byte, 0, min(4*room, room*pageEdges/(p.size+1))+room/8)
	for place := range p.places() {
		if packed := p.packed(place); packed.isInText() {
			packed, p.text = appendText(p.text, textAt(old, packed))
			p.setPacked(place, packed)
		}
	}
}

func appendText[S string | []byte](text []byte, id S) (packedID, []byte) {
	return inText(len(text)), append(binary.AppendUvarint(text, uint64(len(id))), id...)
}

func textAt(text []byte, p packedID) []byte {
	f := fields{rest: text[p.offset():]}
	return f.bytes(f.number())
}

// A shelf lists the pages of one tag, the full ones first.
type shelf struct {
	pages []*edgePage
	full  int
	edges int
}

func (s *shelf) add(p *edgePage) { p.position, s.pages = len(s.pages), append(s.pages, p) }

// update moves a page that has gained or lost an edge to where it belongs, or drops it if empty.
func (s *shelf) update(p *edgePage) {
	switch {
	case p.size == pageEdges:
		s.move(p, s.full)
		s.full++
	case p.position < s.full:
		s.full--
		s.move(p, s.full)
	case p.size == 0:
		last := len(s.pages) - 1
		s.move(p, last)
		s.pages[last] = nil
		s.pages = trimmed(s.pages, last)
	}
}

func (s *shelf) move(p *edgePage, to int) {
	other := s.pages[to]
	s.pages[to], s.pages[p.position] = p, other
	other.position, p.position = p.position, to
}

// sparse reports whether half of the room is unused, beyond a page or two.
func (s *shelf) sparse() bool { return 2*s.edges < (len(s.pages)-2)*pageEdges }
