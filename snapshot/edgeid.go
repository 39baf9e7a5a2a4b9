package snapshot

import "slices"

// A packedID is an edge's id in one word. Its top two bits choose an alphabet, and the rest is
// the id as a bijective numeral over that alphabet. An id that no alphabet fits is kept as text,
// and the rest of its word is an offset there.
type packedID uint64

const (
	numeralBits          = 62
	inText      packedID = 3 << numeralBits
)

// An alphabet spells the ids of up to some length, whose numerals are below 1<<numeralBits.
type alphabet struct {
	letters string
	longest int
	digits  [256]uint8 // by letter, from 1; 0 for any other byte
}

// The alphabets are for integers, keys of several integers, and short names.
var alphabets = [...]alphabet{
	newAlphabet("0123456789", 18),
	newAlphabet(`0123456789,"[]-:`, 15),
	newAlphabet("0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ-_", 10),
}

func newAlphabet(letters string, longest int) alphabet {
	a := alphabet{letters: letters, longest: longest}
	for i := range len(letters) {
		a.digits[letters[i]] = uint8(i + 1)
	}
	return a
}

func (a *alphabet) numeral(id string) (n packedID, ok bool) {
	if len(id) > a.longest {
		return 0, false
	}
	for i := range len(id) {
		digit := a.digits[id[i]]
		if digit == 0 {
			return 0, false
		}
		n = n*packedID(len(a.letters)) + packedID(digit)
	}
	return n, true
}

// packID returns the word for an id, or inText if it does not fit.
func packID(id string) packedID {
	for i := range alphabets {
		if n, ok := alphabets[i].numeral(id); ok {
			return packedID(i)<<numeralBits | n
		}
	}
	return inText
}

func (p packedID) isInText() bool { return p >= inText }

// String returns an id that is not in text.
func (p packedID) String() string {
	letters := alphabets[p>>numeralBits].letters
	base := packedID(len(letters))
	var id []byte
	for n := p &^ inText; n > 0; n = (n - 1) / base {
		id = append(id, letters[(n-1)%base])
	}
	slices.Reverse(id)
	return string(id)
}
