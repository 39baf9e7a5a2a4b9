package snapshot

import (
	"bytes"
	"runtime"

	"github.com/cespare/xxhash/v2"
	bolt "go.etcd.io/bbolt"

	"github.com/starling-graph/starling/internal/intern"
)

// saved is what a store holds, less its outbox and blobs.
type saved struct {
	graph    *Graph
	head     headState
	position []byte
}

func load(tx *bolt.Tx, options Options) (saved, error) {
	c, err := readContents(tx)
	if err != nil {
		return saved{}, err
	}
	position, err := bucketOf(tx, metaBucket).get([]byte(positionKey))
	if err != nil {
		return saved{}, err
	}
	c.journal.settle()
	g, err := buildGraph(c.head, options, func(visit func(*record)) error { return c.scan(tx, visit) })
	if err != nil {
		return saved{}, err
	}
	if g.checksum != c.head.Checksum {
		return saved{}, damagedf("its graph has the checksum %016x, but %016x was committed", g.checksum, c.head.Checksum)
	}
	return saved{g, c.head, bytes.Clone(position)}, nil
}

// A loader builds a graph in two scans of its records. The first reads the vertices and
// counts the edges, so that the second can put each edge straight into its final place.
type loader struct {
	g          *Graph
	names, ids intern.Builder
	idSlots    uint64
	timed      []int32 // by slot: the length of its list in the window
	degrees    []int32
	weighted   bool
	pending    []loadedEdge
	bad        bool
}

type loadedEdge struct {
	pair   pair
	weight float64
}

// loadBatch is how many edges have their cache misses overlapped.
const loadBatch = 256

func buildGraph(head headState, options Options, scan func(func(*record)) error) (*Graph, error) {
	g := NewGraph(options)
	g.resumeClock(head)
	g.extend(int(head.Slots))
	l := &loader{g: g, idSlots: head.IDSlots, degrees: make([]int32, head.Slots)}
	if g.window != nil {
		l.timed = make([]int32, head.Slots)
	}
	if err := scan(l.count); err != nil {
		return nil, err
	}
	if !l.allocate() {
		return nil, damagedf("its records contradict each other")
	}
	if err := scan(l.fill); err != nil {
		return nil, err
	}
	l.finish()
	return g, nil
}

func (l *loader) count(r *record) {
	f := fields{rest: r.value}
	switch table, first, second := splitKey(r.key); {
	case l.bad:
	case table == plainTable:
		l.countPlain(pair{first, second}, &f)
	case table == vertexTable && second == 0 && int(first) < l.g.Slots():
		l.addVertex(first, &f)
	case table == parallelTable && second == 0 && uint64(first) < l.idSlots:
		l.addParallel(first, &f)
	default:
		l.bad = true
	}
	l.bad = l.bad || f.bad
}

func (l *loader) addVertex(v int32, f *fields) {
	weight := f.weight()
	l.names.Add(v, f.rest)
	l.g.keys[v] = xxhash.Sum64(f.rest)
	if weight != 1 {
		l.g.setVertexWeight(v, weight)
	}
}

func (l *loader) addParallel(id int32, f *fields) {
	g, slots := l.g, uint64(l.g.Slots())
	weight, time := f.weight(), f.time()
	p := pair{int32(f.below(slots)), int32(f.below(slots))}
	if f.bad = f.bad || p.low >= p.high || len(f.rest) == 0; f.bad {
		return
	}
	l.ids.Add(id, f.rest)
	if g.parallel.bundled(p) {
		l.weighted = true
	} else {
		l.countPair(p, weight)
	}
	g.parallel.attach(id, p, weight)
	if g.window != nil {
		g.window.parallels.set(id, max(time, g.clock.floor))
	}
}

func (l *loader) countPlain(p pair, f *fields) {
	weight, _ := f.plainEdge()
	if f.bad = f.bad || p.low >= p.high || int(p.high) >= len(l.degrees); f.bad {
		return
	}
	if l.g.parallel.bundled(p) {
		l.g.parallel.setPlain(p, weight)
		l.weighted = true
	} else {
		l.countPair(p, weight)
	}
	if l.timed != nil {
		l.timed[p.high]++
	}
}

func (l *loader) countPair(p pair, weight float64) {
	l.degrees[p.high]++
	l.degrees[p.low]++
	l.weighted = l.weighted || weight != 1
}

// allocate makes room for what was counted, and reports whether the records were sound.
func (l *loader) allocate() bool {
	g := l.g
	var namesDiffer, idsDiffer bool
	g.names, namesDiffer = l.names.Table()
	g.parallel.ids, idsDiffer = l.ids.Table()
	if l.bad || !namesDiffer || !idsDiffer {
		return false
	}
	for v, degree := range l.degrees {
		if degree > 0 && !g.names.Has(int32(v)) {
			return false
		}
	}
	g.links.valued = l.weighted
	g.links.reserve(l.degrees)
	if g.window != nil {
		g.window.times.reserve(l.timed)
	}
	return true
}

func (l *loader) fill(r *record) {
	g := l.g
	switch table, first, second := splitKey(r.key); table {
	case parallelTable:
		if p := g.parallel.edges[first].pair; g.parallel.bundles[p].first == first {
			l.link(p, g.parallel.total(p))
		}
	case plainTable:
		p, f := pair{first, second}, fields{rest: r.value}
		weight, time := f.plainEdge()
		if !g.parallel.bundled(p) {
			l.link(p, weight)
		}
		if g.window != nil {
			g.window.insert(p, max(time, g.clock.floor))
		}
	}
}

func (l *loader) link(p pair, weight float64) {
	if l.pending = append(l.pending, loadedEdge{p, weight}); len(l.pending) == loadBatch {
		l.flush()
	}
}

// flush links the pending edges. Their higher ends come in order, and their lower ends at random.
func (l *loader) flush() {
	g := l.g
	var touched int32
	for _, e := range l.pending {
		touched += g.links.heads[e.pair.low].length + int32(g.keys[e.pair.low])
	}
	runtime.KeepAlive(touched)
	for _, e := range l.pending {
		g.links.push(e.pair.high, e.pair.low, e.weight)
		g.links.push(e.pair.low, e.pair.high, e.weight)
		g.links.count(0, e.weight)
		g.checksum += edgeHash(g.keys[e.pair.high], g.keys[e.pair.low], e.weight)
	}
	l.pending = l.pending[:0]
}

func (l *loader) finish() {
	l.flush()
	g := l.g
	for v := range int32(g.Slots()) {
		if g.links.length(v) > 0 {
			g.links.vertices++
		} else if g.names.Has(v) {
			g.noteOrphan(v)
		}
		if g.window != nil && l.timed[v] > 0 {
			g.window.reschedule(v)
		}
	}
	g.changes.Wholesale = g.names.Len() > 0
}
