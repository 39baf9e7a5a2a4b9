package snapshot

import (
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
)

// Frozen is a copy of the graph as adjacency arrays, indexed by slot. Each edge is listed at
// both ends, and a slot without a vertex has an empty list.
type Frozen struct {
	// The neighbours of v are Neighbors[Offsets[v]:Offsets[v+1]].
	Offsets   []int
	Neighbors []int32
	// EdgeWeights go with Neighbors, and VertexWeights with slots. nil means all 1.
	EdgeWeights, VertexWeights []float64
	// Keys are the xxHash64 of the names, and 0 for a free slot.
	Keys []uint64
}

// Freeze returns a copy that shares nothing with the graph.
func (g *Graph) Freeze() *Frozen {
	f := g.freezeVertices()
	f.fill(&g.links.lists, g.Edges(), g.links.nonUnit > 0)
	return f
}

// FreezeShared is Freeze for a reader that will not change the arrays. It returns after a pass
// over the vertices, and the edges are copied in the background while the graph goes on changing.
// The function that it returns waits for the copy, and is safe from any goroutine.
//
// The graph then gives up its own lists and reads those arrays, except for vertices whose edges
// have changed since. So the copy of a quiet graph takes hardly any memory of its own.
func (g *Graph) FreezeShared() func() *Frozen {
	c := g.newFrozenCopy()
	c.start()
	g.links.share(c)
	return c.wait
}

// A frozenCopy has a handle on the same arrays for the reader and one for the graph, which
// can thus tell when the reader is done.
type frozenCopy struct {
	frozen *Frozen
	lists  *sharedLists
	start  func() // begins to fill the arrays, if that has not begun
	filled chan struct{}
	// released is set once nobody has frozen. A weak pointer would not do, since asking one keeps its object alive.
	released *atomic.Bool
}

// newFrozenCopy copies the vertices. The lists must be shared before they change again.
func (g *Graph) newFrozenCopy() frozenCopy {
	f, shared, filled, released := g.freezeVertices(), new(sharedLists), make(chan struct{}), new(atomic.Bool)
	runtime.AddCleanup(f, func(released *atomic.Bool) { released.Store(true) }, released)
	edges, weighted := g.Edges(), g.links.nonUnit > 0
	shared.source.Store(new(g.links.lists))
	fill := func() {
		defer close(filled)
		f.fill(shared.source.Load(), edges, weighted)
		shared.arrays = Frozen{Offsets: f.Offsets, Neighbors: f.Neighbors, EdgeWeights: f.EdgeWeights}
		shared.source.Store(nil)
	}
	return frozenCopy{f, shared, sync.OnceFunc(func() { go fill() }), filled, released}
}

func (c frozenCopy) wait() *Frozen {
	<-c.filled
	return c.frozen
}

// sharedLists are the lists as they were at a FreezeShared. Nothing writes to them, so they need no lock.
type sharedLists struct {
	source atomic.Pointer[lists[float64]] // until the arrays are filled
	arrays Frozen
}

func (s *sharedLists) entries(v int32) ([]int32, []float64) {
	if source := s.source.Load(); source != nil {
		return source.entries(v)
	}
	f := &s.arrays
	from, to := f.Offsets[v], f.Offsets[v+1]
	if f.EdgeWeights == nil {
		return f.Neighbors[from:to:to], nil
	}
	return f.Neighbors[from:to:to], f.EdgeWeights[from:to:to]
}

func (g *Graph) freezeVertices() *Frozen {
	f := &Frozen{Keys: extended(slices.Clone(g.keys), g.Slots())}
	if g.weighed > 0 {
		f.VertexWeights = make([]float64, g.Slots())
		for v := range f.VertexWeights {
			f.VertexWeights[v] = g.VertexWeight(int32(v))
		}
	}
	return f
}

func (f *Frozen) fill(l *lists[float64], edges int, weighted bool) {
	f.Offsets, f.Neighbors = make([]int, len(f.Keys)+1), make([]int32, 2*edges)
	if weighted {
		f.EdgeWeights = make([]float64, 2*edges)
	}
	for v := range int32(len(f.Keys)) {
		ids, weights := l.entries(v)
		from := f.Offsets[v]
		f.Offsets[v+1] = from + copy(f.Neighbors[from:], ids)
		if weighted && copy(f.EdgeWeights[from:], weights) == 0 {
			setToOne(f.EdgeWeights[from:f.Offsets[v+1]])
		}
	}
}
