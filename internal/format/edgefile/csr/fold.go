package csr

import "math/bits"

// An arc is twice its neighbour, and one more if the edge comes from there.
type arc uint32

func (a arc) neighbor() int32 { return int32(a >> 1) }

func (a arc) outgoing() bool { return a&1 == 0 }

// A pair is what a vertex's arcs to one neighbour come to.
type pair struct {
	first   arc
	weights [2]float64 // of the arcs like the first, and where directions count, of the others
}

// examples are the first repeats that were found.
type examples struct{ repeated, reversed *[2]int32 }

// A folder folds the repeats in one list after another.
type folder struct {
	fold     Fold
	directed bool
	examples

	index []int32 // a hash table of one more than each neighbour's place in pairs
	pairs []pair
}

// foldList returns v's pairs in the order of their first arcs. They are valid until the next call.
func (f *folder) foldList(v int32, arcs []arc, weights []float64) []pair {
	const scatter = 0x9e3779b97f4a7c15 // Fibonacci hashing
	size := bits.Len(uint(len(arcs))) + 1
	if len(arcs) < 1<<10 { // while it fits the cache, a sparse table spares the branches of collisions
		size += 3
	}
	f.index = append(f.index[:0], make([]int32, 1<<size)...)
	index, pairs := f.index, f.pairs[:0]
	for i, a := range arcs {
		weight := 1.0
		if weights != nil {
			weight = weights[i]
		}
		at := int(uint64(a.neighbor()) * scatter >> ((64 - size) & 63))
		for index[at] != 0 && pairs[index[at]-1].first.neighbor() != a.neighbor() {
			at = (at + 1) & (len(index) - 1)
		}
		if index[at] == 0 {
			pairs = append(pairs, pair{a, [2]float64{weight}})
			index[at] = int32(len(pairs))
		} else {
			f.repeat(v, &pairs[index[at]-1], a, weight)
		}
	}
	f.pairs = pairs
	return pairs
}

// repeat folds another of v's arcs into its pair.
func (f *folder) repeat(v int32, p *pair, a arc, weight float64) {
	kept, example := &p.weights[0], &f.repeated
	if a != p.first && f.directed {
		kept = &p.weights[1]
	} else if a != p.first {
		example = &f.reversed
	}
	if *example == nil && *kept != 0 && a.outgoing() && f.fold != Sum {
		*example = &[2]int32{v, a.neighbor()}
	}
	switch f.fold {
	case Largest:
		*kept = max(*kept, weight)
	case Last:
		*kept = weight
	case Sum:
		*kept += weight
	}
}
