package algo

import (
	"math"
	"math/bits"
)

// orderFreeSum adds terms that are not negative, with the same result in any order: it aligns
// them to the largest, to 63 bits, and adds them as integers.
func orderFreeSum(terms []float64) float64 {
	largest := 0.0
	for _, term := range terms {
		largest = max(largest, term)
	}
	_, exponent := math.Frexp(largest)
	scale := math.Ldexp(1, min(63-exponent, 1023))
	var high, low, carry uint64
	for _, term := range terms {
		low, carry = bits.Add64(low, uint64(int64(term*scale)), 0)
		high += carry
	}
	return (float64(high)*0x1p64 + float64(low)) / scale
}
