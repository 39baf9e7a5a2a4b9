package intern

import "encoding/binary"

// A span is a string of up to 7 bytes itself, followed in its last byte by its length. That
// spares numeric ids a cache miss. For a longer string it is a little-endian word: 35 bits of
// offset in the text, 28 of length, and a 1. All ones mark a free id.
type span [8]byte

const (
	maxInline  = 7
	offsetBits = 35
	lengthBits = 28
)

func (s *span) word() uint64 { return binary.LittleEndian.Uint64(s[:]) }

func (s *span) inline() bool { return s[maxInline] <= maxInline }

func (s *span) free() bool { return s.word() == 1<<64-1 }

func (s *span) offset() uint64 { return s.word() & (1<<offsetBits - 1) }

func (s *span) of(text []byte) []byte {
	if s.inline() {
		return s[:s[maxInline]]
	}
	return text[s.offset():][:s.word()>>offsetBits&(1<<lengthBits-1)]
}

// is reports whether s holds this name inline.
func (s *span) is(name string) bool {
	if len(name) > maxInline {
		return false
	}
	word := uint64(len(name)) << (8 * maxInline)
	for i := range len(name) {
		word |= uint64(name[i]) << (8 * i & 63)
	}
	return s.word() == word
}

func freeSpan() (s span) {
	binary.LittleEndian.PutUint64(s[:], 1<<64-1)
	return s
}

// store returns the span of a name, and the text with the name added if it is long.
func store[S string | []byte](text []byte, name S) (s span, _ []byte) {
	if len(name) <= maxInline {
		s[maxInline] = byte(copy(s[:], name))
		return s, text
	}
	binary.LittleEndian.PutUint64(s[:], 1<<63|uint64(len(name))<<offsetBits|uint64(len(text)))
	return s, append(text, name...)
}
