package snapshot

import (
	"encoding/binary"
	"encoding/hex"
	"math/bits"
	"slices"
)

// A packedID is an edge's id as a number of two words, of which most ids need only the lower.
// Its lowest bits give the form, and the rest is one of these:
//
//   - the id as a bijective numeral over the first alphabet that fits it;
//   - a UUID, less the two bits of its variant;
//   - for any other id, an offset in the text that holds it.
type packedID struct{ high, low uint64 }

const (
	formBits = 3
	formMask = 1<<formBits - 1

	integerForm = 0
	keyForm     = 1 // several integers
	hexForm     = 2
	nameForm    = 4
	textForm    = 5
	// A UUID needs the third bit itself, so no other form may end in these two.
	uuidForm, uuidBits = 0b11, 2
)

// An alphabet spells the ids of up to some length, whose numerals leave room for the form.
type alphabet struct {
	letters string
	longest int
	digits  [256]uint8 // by letter, from 1; 0 for any other byte
}

var alphabets = [...]alphabet{
	integerForm: newAlphabet("0123456789", 37),
	keyForm:     newAlphabet(`0123456789,"[]-:`, 31),
	hexForm:     newAlphabet("0123456789abcdef", 31),
	nameForm:    newAlphabet("0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ-_", 20),
}

func newAlphabet(letters string, longest int) alphabet {
	a := alphabet{letters: letters, longest: longest}
	for i := range len(letters) {
		a.digits[letters[i]] = uint8(i + 1)
	}
	return a
}

// appendDigit returns p·base + digit.
func (p packedID) appendDigit(base, digit uint64) packedID {
	overflow, low := bits.Mul64(p.low, base)
	low, carry := bits.Add64(low, digit, 0)
	return packedID{p.high*base + overflow + carry, low}
}

// cutDigit undoes appendDigit.
func (p packedID) cutDigit(base uint64) (rest packedID, digit uint64) {
	rest.high = p.high / base
	rest.low, digit = bits.Div64(p.high%base, p.low, base)
	return rest, digit
}

func (a *alphabet) numeral(id string) (n packedID, ok bool) {
	if len(id) > a.longest {
		return n, false
	}
	for i := range len(id) {
		digit := a.digits[id[i]]
		if digit == 0 {
			return n, false
		}
		n = n.appendDigit(uint64(len(a.letters)), uint64(digit))
	}
	return n, true
}

func (a *alphabet) spell(n packedID) string {
	var id []byte
	for n != (packedID{}) {
		low, borrow := bits.Sub64(n.low, 1, 0)
		rest, digit := packedID{n.high - borrow, low}.cutDigit(uint64(len(a.letters)))
		n, id = rest, append(id, a.letters[digit])
	}
	slices.Reverse(id)
	return string(id)
}

// packID returns the number for an id, or inText(0) if it has none.
func packID(id string) packedID {
	if p, ok := packUUID(id); ok {
		return p
	}
	for form := range alphabets {
		if n, ok := alphabets[form].numeral(id); ok {
			return n.appendDigit(1<<formBits, uint64(form))
		}
	}
	return inText(0)
}

func inText(offset int) packedID { return packedID{low: uint64(offset)<<formBits | textForm} }

func (p packedID) isInText() bool { return p.low&formMask == textForm }

func (p packedID) offset() uint64 { return p.low >> formBits }

// String returns an id that is not in text.
func (p packedID) String() string {
	if p.low&uuidForm == uuidForm {
		return p.uuid()
	}
	n, form := p.cutDigit(1 << formBits)
	return alphabets[form].spell(n)
}

const (
	uuidLayout = "xxxxxxxx-xxxx-xxxx-xxxx-xxxxxxxxxxxx"
	// uuidVariant is the top of a UUID's lower word in RFC 9562.
	uuidVariant = 0b10
)

// packUUID takes a UUID of the usual variant, in lower case.
func packUUID(id string) (p packedID, ok bool) {
	if len(id) != len(uuidLayout) {
		return p, false
	}
	for i := range len(uuidLayout) {
		digit := uint64(alphabets[hexForm].digits[id[i]])
		switch {
		case uuidLayout[i] == 'x' && digit != 0:
			p = packedID{p.high<<4 | p.low>>60, p.low<<4 | (digit - 1)}
		case uuidLayout[i] != '-' || id[i] != '-':
			return p, false
		}
	}
	return packedID{p.high, p.low<<uuidBits | uuidForm}, p.low>>(64-uuidBits) == uuidVariant
}

func (p packedID) uuid() string {
	raw := binary.BigEndian.AppendUint64(nil, p.high)
	s := hex.EncodeToString(binary.BigEndian.AppendUint64(raw, uuidVariant<<(64-uuidBits)|p.low>>uuidBits))
	return s[:8] + "-" + s[8:12] + "-" + s[12:16] + "-" + s[16:20] + "-" + s[20:]
}
