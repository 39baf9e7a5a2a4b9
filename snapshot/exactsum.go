package snapshot

import (
	"math"
	"math/bits"
)

// An exactSum adds and subtracts non-negative floats without rounding, so its value depends
// only on what it holds now, and not on the order or history. It is a fixed-point number in
// units of the smallest float64, least significant word first.
type exactSum [34]uint64

// fixedPoint returns x as a two-word number and the index of its lower word.
func fixedPoint(x float64) (word int, low, high uint64) {
	raw := math.Float64bits(x)
	mantissa, exponent := raw&(1<<52-1), raw>>52
	if exponent > 0 {
		mantissa |= 1 << 52
		exponent--
	}
	return int(exponent / 64), mantissa << (exponent % 64), mantissa >> (64 - exponent%64)
}

func (s *exactSum) add(x float64) {
	i, low, high := fixedPoint(x)
	var carry uint64
	s[i], carry = bits.Add64(s[i], low, 0)
	for carry += high; carry != 0; {
		i++
		s[i], carry = bits.Add64(s[i], carry, 0)
	}
}

// replace takes out old, which is 0 or was added before, and adds x.
func (s *exactSum) replace(old, x float64) {
	s.add(x)
	i, low, high := fixedPoint(old)
	var borrow uint64
	s[i], borrow = bits.Sub64(s[i], low, 0)
	for borrow += high; borrow != 0; {
		i++
		s[i], borrow = bits.Sub64(s[i], borrow, 0)
	}
}

// value returns the nearest finite float64.
func (s *exactSum) value() float64 {
	top := len(s) - 1
	for top > 0 && s[top] == 0 {
		top--
	}
	if top == 0 {
		return math.Ldexp(float64(s[0]), -1074)
	}
	shift := bits.LeadingZeros64(s[top])
	leading, rest := s[top]<<shift|s[top-1]>>(64-shift), s[top-1]<<shift
	for _, word := range s[:top-1] {
		rest |= word
	}
	leading |= min(rest, 1) // anything further down breaks a tie upwards
	return min(math.Ldexp(float64(leading), 64*top-shift-1074), math.MaxFloat64)
}

func sumOf(values []float64) (sum exactSum) {
	for _, x := range values {
		sum.add(x)
	}
	return sum
}

// A compactSum is an exactSum less the zero words at both ends, which are most of them.
type compactSum struct {
	words []uint64
	first int
}

func (c *compactSum) expand() (sum exactSum) {
	copy(sum[c.first:], c.words)
	return sum
}

func (c *compactSum) replace(old, x float64) {
	sum := c.expand()
	sum.replace(old, x)
	first, end := 0, len(sum)
	for end > 0 && sum[end-1] == 0 {
		end--
	}
	for first < end && sum[first] == 0 {
		first++
	}
	c.words, c.first = append(c.words[:0], sum[first:end]...), first
}
