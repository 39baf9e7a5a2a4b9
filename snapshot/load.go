package snapshot

import (
	"bytes"
	"sync"

	"github.com/cespare/xxhash/v2"
	bolt "go.etcd.io/bbolt"

	"github.com/starling-graph/starling/internal/storage/intern"
)

// saved is what a store holds, less its outbox and blobs.
type saved struct {
	graph        *Graph
	head         headState
	position     []byte
	summary      Summary // as of loading
	loadedOutbox int64   // its bytes as of loading
}

func load(tx *bolt.Tx, options Options) (saved, error) {
	c, err := readContents(tx, rangeRecords)
	if err != nil {
		return saved{}, err
	}
	position, err := bucketOf(tx, metaBucket).get([]byte(positionKey))
	if err != nil {
		return saved{}, err
	}
	g, err := buildGraph(c.head, options, func(visit func(*record)) error { return c.scan(tx, visit) })
	if err != nil {
		return saved{}, err
	}
	if g.checksum != c.head.Checksum {
		return saved{}, damagedf("its graph has the checksum %016x, but %016x was committed", g.checksum, c.head.Checksum)
	}
	format, err := readFormat(tx)
	if err != nil {
		return saved{}, err
	}
	outbox, err := measureOutbox(tx)
	if err != nil {
		return saved{}, err
	}
	position = bytes.Clone(position)
	summary := Summary{Format: int(format), Vertices: g.Vertices(), Edges: g.Edges(), Checksum: g.checksum, Position: position}
	return saved{g, c.head, position, summary, outbox}, nil
}

// A loader builds a graph from its records, which it must be given by section, and within that by their first number.
type loader struct {
	g         *Graph
	names     intern.Builder
	idSlots   uint64
	edges     edgeList
	parallels []storedEdge // on their way into the graph
	bad       bool

	// The times of one vertex's edges, on their way into the window.
	high  int32
	lows  []int32
	times []int64
}

type storedEdge struct {
	slot int32
	edge
}

// newLoader returns a loader that fills an empty graph, whose vertices and edges have slots below these.
func newLoader(g *Graph, slots int, idSlots uint64) *loader {
	g.resize(slots)
	return &loader{g: g, idSlots: idSlots, edges: edgeList{slots: slots}}
}

func buildGraph(head headState, options Options, scan func(func(*record)) error) (*Graph, error) {
	l := newLoader(NewGraph(options), int(head.Slots), head.IDSlots)
	l.g.resumeClock(head)
	if err := scan(l.add); err != nil {
		return nil, err
	}
	if l.bad || !l.finish() {
		return nil, damagedf("its records contradict each other")
	}
	return l.g, nil
}

func (l *loader) add(r *record) {
	f := fields{rest: r.value}
	section, first, second := splitKey(r.key)
	switch {
	case section == plainSection && second < first && int(first) < l.g.Slots():
		l.addPlain(pair{first, second}, &f)
	case section == vertexSection && second == 0 && int(first) < l.g.Slots():
		l.addVertex(first, &f)
	case section == vertexSection && first == 0 && second != 0:
		l.addScope(scopeID(second), &f)
	case section == parallelSection && uint64(first) < l.idSlots:
		l.addParallel(first, tag(second), &f)
	case section == weightTimeSection && second == 0 && l.g.VertexWeight(first) != 1:
		l.g.weightTimes.set(first, f.time())
	default:
		f.bad = true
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

func (l *loader) addScope(id scopeID, f *fields) {
	source := string(f.bytes(f.number()))
	name, scopes := scopeName{source, string(f.rest)}, &l.g.scopes
	_, known := scopes.lookup(name)
	_, sourceKnown := scopes.lookup(scopeName{source: source})
	f.bad = f.bad || known || name.table != "" && !sourceKnown || scopes.add(name) != id
}

func (l *loader) addParallel(slot int32, t tag, f *fields) {
	g, slots := l.g, uint64(l.g.Slots())
	e := edge{tag: t, weight: f.weight(), time: max(f.time(), g.clock.floor)}
	e.pair, e.id = pair{int32(f.below(slots)), int32(f.below(slots))}, string(f.rest)
	f.bad = f.bad || e.pair.low >= e.pair.high || !g.scopes.valid(t)
	if f.bad {
		return
	}
	if g.window != nil {
		g.window.newest = max(g.window.newest, e.time)
	}
	l.parallels = append(l.parallels, storedEdge{slot, e})
	if len(l.parallels) == lookahead {
		l.flushParallels()
	}
}

func (l *loader) flushParallels() {
	var ids, pairs [lookahead]uint64
	ps := l.g.parallel
	for i, e := range l.parallels {
		ids[i], pairs[i] = ps.idHash(e.tag.scope(), packID(e.id), e.id), ps.pairHash(e.pair)
	}
	ps.byID.prefetch(ids[:len(l.parallels)])
	ps.byPair.prefetch(pairs[:len(l.parallels)])
	for _, e := range l.parallels {
		l.bad = l.bad || !ps.accepts(e.slot, e.edge)
		if !l.bad {
			ps.insert(e.slot, e.edge)
		}
	}
	l.parallels = l.parallels[:0]
}

func (l *loader) addPlain(p pair, f *fields) {
	weight, time := 1.0, int64(0)
	if len(f.rest) > 0 {
		weight, time = f.weight(), f.time()
	}
	if len(l.parallels) > 0 {
		l.flushParallels()
	}
	l.g.plainEdges++
	if l.g.parallel.links(p) {
		l.g.plainWeights[p] = weight
	} else {
		l.edges.add(p, weight)
	}
	if l.g.window != nil {
		if p.high != l.high {
			l.flushTimes()
		}
		l.high, l.lows, l.times = p.high, append(l.lows, p.low), append(l.times, max(time, l.g.clock.floor))
	}
}

func (l *loader) flushTimes() {
	if len(l.lows) > 0 {
		l.g.window.restore(l.high, l.lows, l.times)
		l.lows, l.times = l.lows[:0], l.times[:0]
	}
}

// finish builds the lists and indexes, and reports whether the records were sound.
func (l *loader) finish() bool {
	g := l.g
	l.flushTimes()
	l.flushParallels()
	g.parallel.findFreePages()
	for p := range g.parallel.pairs() {
		weight, _ := g.parallel.total(p, g.plainWeights[p])
		l.edges.add(p, weight)
	}
	l.edges.flush()

	var background sync.WaitGroup
	namesDiffer := false
	background.Go(func() {
		g.names, namesDiffer = l.names.Table()
		g.checksum += l.edges.checksum(g.keys)
	})
	g.links.fill(l.edges.chunks)
	background.Wait()

	for v := range int32(g.Slots()) {
		if g.names.Has(v) {
			g.markIsolated(v)
		} else if g.links.length(v) > 0 {
			return false
		}
	}
	g.changes.wholesale = g.names.Len() > 0
	return namesDiffer && !l.bad
}
