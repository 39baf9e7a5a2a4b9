package csr

import (
	"math/bits"
	"runtime"
	"slices"

	"github.com/cespare/xxhash/v2"
)

// Writing each arc straight to its list would miss the cache every time. So arcs are first dealt into buckets
// of consecutive vertices, few enough to be written as streams, and each bucket is then sorted within the cache.

// Graph returns the graph, and ends the Builder's use.
func (b *Builder) Graph() *Graph {
	n := b.names.table.Len()
	g := &Graph{names: &b.names, SelfLoops: b.selfLoops}
	g.Offsets, g.Keys = make([]int, n+1), make([]uint64, n)
	dealt := b.deal()
	b.chunks = nil

	tasks := min(dealt.count(), 16*runtime.GOMAXPROCS(0)) // many, since buckets differ in size
	found := make([]examples, tasks)
	ForEach(tasks, func(i int) {
		s := sorter{buckets: &dealt, folder: folder{fold: b.Fold, directed: b.Directed}}
		from, to := share(i, tasks, dealt.count())
		for bucket := from; bucket < to; bucket++ {
			first, end := dealt.vertices(bucket, n)
			s.sort(bucket, first, g.Offsets[first+1:end+1])
			for v := first; v < end; v++ {
				g.Keys[v] = xxhash.Sum64(b.names.table.Bytes(int32(v)))
			}
		}
		found[i] = s.examples
	})
	for _, e := range slices.Backward(found) {
		g.Repeated, g.Reversed = g.named(e.repeated, g.Repeated), g.named(e.reversed, g.Reversed)
	}
	for v := range n {
		g.Offsets[v+1] += g.Offsets[v]
	}
	g.Frozen.Neighbors = pack(dealt.arcs, &dealt, g.Offsets)
	weights := pack(dealt.weights, &dealt, g.Offsets)
	if slices.ContainsFunc(weights, isNotOne) {
		g.EdgeWeights = weights
	}
	return g
}

func (g *Graph) named(pair *[2]int32, otherwise *[2]string) *[2]string {
	if pair == nil {
		return otherwise
	}
	return &[2]string{g.Name(pair[0]), g.Name(pair[1])}
}

// buckets hold each edge as an arc at both its ends, in the order of the list. From its highest bit down,
// an arc has its neighbour, a 1 if the edge comes from there, and its own vertex's place in the bucket.
type buckets struct {
	shift   uint // a bucket has 1<<shift vertices
	starts  []int
	arcs    []int32
	weights []float64 // nil if all are 1, and stay so
}

func (b *buckets) count() int { return len(b.starts) - 1 }

func (b *buckets) vertices(bucket, n int) (first, end int) {
	return bucket << b.shift, min((bucket+1)<<b.shift, n)
}

// deal is a counting sort. Each worker takes a part of the edges, and has a
// place of its own in each bucket, after the places of the parts before it.
func (b *Builder) deal() buckets {
	const widest = 11
	n, arcs, weighted := b.names.table.Len(), 0, b.Fold == Sum || b.Directed
	for _, c := range b.chunks {
		arcs, weighted = arcs+len(c.ends), weighted || c.weights != nil
	}
	dealt := buckets{shift: uint(min(widest, 31-bits.Len(uint(n)))), arcs: make([]int32, arcs)}
	dealt.starts = make([]int, n>>dealt.shift+2)
	if weighted {
		dealt.weights = make([]float64, arcs)
	}
	places := make([][]int, min(4*runtime.GOMAXPROCS(0), 1+arcs/(8*dealt.count()))) // together far smaller than the arcs
	part := func(i int) []chunk {
		from, to := share(i, len(places), len(b.chunks))
		return b.chunks[from:to]
	}
	ForEach(len(places), func(i int) {
		counts := make([]int, dealt.count())
		for _, c := range part(i) {
			for _, v := range c.ends {
				counts[v>>dealt.shift]++
			}
		}
		places[i] = counts
	})
	at := 0
	for bucket := range dealt.count() {
		for _, counts := range places {
			counts[bucket], at = at, at+counts[bucket]
		}
		dealt.starts[bucket+1] = at
	}
	ForEach(len(places), func(i int) {
		for _, c := range part(i) {
			dealt.put(c, places[i])
		}
	})
	return dealt
}

func (b *buckets) put(c chunk, next []int) {
	arcs, shift, mask := b.arcs, b.shift&31, int32(1)<<b.shift-1
	for i, v := range c.ends {
		at := next[v>>shift]
		next[v>>shift]++
		arcs[at] = (c.ends[i^1]<<1|int32(i&1))<<shift | v&mask
		if c.weights != nil {
			b.weights[at] = c.weights[i/2]
		} else if b.weights != nil {
			b.weights[at] = 1
		}
	}
}

// A sorter turns one bucket after another into lists of neighbours.
type sorter struct {
	*buckets
	folder
	sortedArcs    []arc
	sortedWeights []float64
}

// sort leaves the lists at the start of their bucket, and fills in their lengths.
func (s *sorter) sort(bucket, first int, lengths []int) {
	from, to := s.starts[bucket], s.starts[bucket+1]
	arcs, shift, mask := s.arcs[from:to], s.shift&31, int32(1)<<s.shift-1
	next := lengths
	for _, a := range arcs {
		next[a&mask]++
	}
	at := 0
	for i, count := range next {
		next[i], at = at, at+count
	}
	sorted := slices.Grow(s.sortedArcs[:0], len(arcs))[:len(arcs)]
	if s.weights != nil {
		s.sortedWeights = slices.Grow(s.sortedWeights[:0], len(arcs))[:len(arcs)]
	}
	for i, a := range arcs {
		sorted[next[a&mask]] = arc(a) >> shift
		if s.weights != nil {
			s.sortedWeights[next[a&mask]] = s.weights[from+i]
		}
		next[a&mask]++
	}
	s.sortedArcs = sorted

	start := 0
	for i, end := range next {
		var weights []float64
		if s.weights != nil {
			weights = s.sortedWeights[start:end]
		}
		pairs := s.foldList(int32(first+i), sorted[start:end], weights)
		for j, p := range pairs {
			s.arcs[from+j] = p.first.neighbor()
			if weights != nil {
				s.weights[from+j] = p.weights[0] + p.weights[1]
			}
		}
		lengths[i], start, from = len(pairs), end, from+len(pairs)
	}
}

// pack closes the gaps that repeats have left between the buckets. It does so
// in place if little is gained by giving the rest back.
func pack[T any](items []T, b *buckets, offsets []int) []T {
	n := len(offsets) - 1
	if len(items) <= offsets[n] {
		return items
	}
	packed := items[:offsets[n]]
	if len(packed) < len(items)-len(items)/8 {
		packed = make([]T, len(packed))
	}
	for bucket := range b.count() {
		first, end := b.vertices(bucket, n)
		copy(packed[offsets[first]:offsets[end]], items[b.starts[bucket]:])
	}
	return packed
}
