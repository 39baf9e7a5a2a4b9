package snapshot

import (
	"slices"
	"sync"
)

// What End does at once: it recycles so many vertices, and writes back the changed
// lists of one vertex in takeBackShare, or of leastTakenBack. More are merged in the background.
const (
	recycledAtOnce = 1 << 15
	takeBackShare  = 32
	leastTakenBack = 32
)

// A Loan shows a graph as it was at Begin, to a borrower whose work may take longer than the
// graph can stand still. A loan that ends in time copies nothing.
//
// Begin, Reclaim and End belong to whoever has the graph to itself. Between Begin and Reclaim nobody
// may use the graph, and until End nobody may recycle or renumber it. The other methods are
// the borrower's, between Begin and End. They do what the graph's do, and may overlap with Reclaim.
type Loan struct {
	owner     *Graph
	reclaimed bool

	lent    Graph // only the parts that reading needs
	freeze  func() frozenCopy
	frozen  bool // the borrower has asked for that copy
	recycle bool
}

// NewLoan returns a loan of g that has not begun. It can begin again after each End.
func NewLoan(g *Graph) *Loan { return &Loan{owner: g} }

// Begin lends the graph and its changes, in constant time.
func (l *Loan) Begin() {
	g := l.owner
	l.lent = Graph{
		names: g.names, slots: g.slots, keys: g.keys, vertexWeights: g.vertexWeights, weighed: g.weighed,
		links: g.links, changes: g.changes.take(),
	}
	l.freeze = sync.OnceValue(g.newFrozenCopy)
}

// Reclaim lets the graph be used while the loan goes on. It copies the arrays by vertex, and
// from then on each list of edges that is about to change.
func (l *Loan) Reclaim() {
	g := l.owner
	g.links.share(l.freeze())
	g.links.degrees, g.links.hubDegrees = nil, nil // the borrower writes to these caches
	g.names, g.vertexWeights = g.names.Fork(), slices.Clone(g.vertexWeights)
	l.reclaimed = true
}

// End gives the graph the changes that the borrower did not take. If there are many vertices
// to recycle, it calls pause between parts of them, during which others may use the graph.
func (l *Loan) End(pause func()) {
	g := l.owner
	var left []int32
	if l.recycle {
		left = l.takeKnownIsolated()
	}
	switch {
	case !l.reclaimed:
		g.links = l.lent.links
	case !l.frozen && g.links.ownLists() <= max(g.Slots()/takeBackShare, leastTakenBack):
		g.links.takeBack(&l.lent.links)
	default:
		l.freeze().start() // or else the lists of each loan would rest on those of the one before
	}
	g.changes = l.lent.changes.then(g.changes)
	recycle := l.recycle
	*l = Loan{owner: g}
	if recycle {
		g.recycleInParts(left, pause)
	}
}

// takeKnownIsolated leaves the graph only those of its isolated vertices that had edges at Begin,
// whose names the borrower will need. It returns the others.
func (l *Loan) takeKnownIsolated() (known []int32) {
	g := l.owner
	g.isolated = slices.DeleteFunc(g.isolated, func(v int32) bool {
		switch {
		case l.lent.links.length(v) == 0:
			known = append(known, v)
		case g.links.length(v) == 0:
			return false
		default:
			g.markedIsolated[v] = false
		}
		return true
	})
	return known
}

// recycleInParts is Recycle for the given vertices alone.
func (g *Graph) recycleInParts(known []int32, pause func()) {
	for {
		spared, part := g.isolated, min(len(known), recycledAtOnce)
		g.isolated, known = known[:part:part], known[part:]
		g.Recycle()
		g.isolated = spared
		if len(known) == 0 {
			return
		}
		pause()
	}
}

// Recycle takes effect at End, for the vertices that had no edges at Begin.
func (l *Loan) Recycle() { l.recycle = true }

// FreezeShared is [Graph.FreezeShared] at Begin. The graph shares the same copy, from Reclaim or End on.
func (l *Loan) FreezeShared() func() *Frozen {
	c := l.freeze()
	c.start()
	l.lent.links.share(c)
	l.frozen = true
	return c.wait
}

// Slots is [Graph.Slots] at Begin.
func (l *Loan) Slots() int { return l.lent.Slots() }

// Vertices is [Graph.Vertices] at Begin.
func (l *Loan) Vertices() int { return l.lent.Vertices() }

// Edges is [Graph.Edges] at Begin.
func (l *Loan) Edges() int { return l.lent.Edges() }

// Neighbors is [Graph.Neighbors] at Begin.
func (l *Loan) Neighbors(v int32) ([]int32, []float64) { return l.lent.Neighbors(v) }

// Degree is [Graph.Degree] at Begin.
func (l *Loan) Degree(v int32) float64 { return l.lent.Degree(v) }

// VertexWeight is [Graph.VertexWeight] at Begin.
func (l *Loan) VertexWeight(v int32) float64 { return l.lent.VertexWeight(v) }

// Name is [Graph.Name] at Begin.
func (l *Loan) Name(v int32) string { return l.lent.Name(v) }

// Lookup is [Graph.Lookup] at Begin.
func (l *Loan) Lookup(name string) (int32, bool) { return l.lent.Lookup(name) }

// TakeChanges is [Graph.TakeChanges] at Begin.
func (l *Loan) TakeChanges() Changes { return l.lent.TakeChanges() }

// ForgetChanges is [Graph.ForgetChanges], and holds for the graph from End on.
func (l *Loan) ForgetChanges() { l.lent.ForgetChanges() }
