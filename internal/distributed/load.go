package distributed

import (
	"errors"
	"fmt"
	"hash/maphash"
	"maps"
	"math"
	"slices"
	"unicode/utf8"
	"unsafe"

	"github.com/cespare/xxhash/v2"

	"github.com/starling-graph/starling/internal/distributed/dataflow"
	"github.com/starling-graph/starling/internal/format"
	"github.com/starling-graph/starling/snapshot"
)

// A layout says where the vertices and edges are.
type layout struct {
	Parts, MaxEdges int
	// Hubs, in order, are the vertices with too many edges for their owners. Every part knows them.
	Hubs []uint64
	// Aliases give other ids to the few names whose hashes an earlier name has.
	Aliases map[string]uint64
}

// idOf returns the key that a name has in one process, which settles colours and ties.
func (l *layout) idOf(name string) uint64 {
	id, aliased := l.Aliases[name]
	if aliased {
		return id
	}
	return xxhash.Sum64String(name)
}

func (l *layout) owner(id uint64) int           { return ownerOf(id, l.Parts) }
func (l *layout) ownerOfLabel(label uint64) int { return l.owner(mix(label)) }

func (l *layout) isHub(id uint64) bool {
	_, found := slices.BinarySearch(l.Hubs, id)
	return found
}

// A source sends its rows and their names through a rowWriter.
type source func(layout) (rows, names dataflow.Input)

// A graph is the input, divided among the parts.
type graph struct {
	layout
	shards, ids, own, names dataflow.Input
	graphSummary
}

// load makes the graph of a source that has about so many rows. Hashing fills the parts evenly
// but for chance and hubs, so it tries again where a part would get too much.
func (j *Job) load(rows int, read source) {
	const slack = 1.15
	l := layout{Parts: 1, MaxEdges: j.MaxEdges, Aliases: map[string]uint64{}}
	if rows > j.MaxEdges {
		l.Parts = int(math.Ceil(slack * 2 * float64(rows) / float64(j.MaxEdges)))
	}
	for {
		l.Hubs = nil
		rows, names := read(l)
		arcs, fits := j.spread(&l, rows)
		if !fits {
			l.Parts += ceilDiv(l.Parts, 2)
			continue
		}
		hubArcs := arcs.Of(hubArcsChannel)
		out := indexStep.Run(j.flow, l.Parts, l, arcs.Of(arcsChannel), hubArcs, hubArcs, names)
		j.graph = graph{layout: l, shards: out.Of(shardChannel), ids: out.Of(idsChannel), own: out.Of(ownChannel), names: out.Of(namesChannel)}
		for _, s := range out.Summaries {
			j.graph.add(s)
		}
		if len(j.graph.Collisions) == 0 {
			j.flow.Pin(j.graph.shards)
			j.flow.KeepOnly()
			return
		}
		for _, name := range j.graph.Collisions {
			l.Aliases[name] = l.idOf(name) + uint64(len(l.Aliases)) + 1
		}
	}
}

// spread sends each edge to its ends' owners, and finds the hubs if these would otherwise get too many.
func (j *Job) spread(l *layout, rows dataflow.Input) (out dataflow.Output[bool], fits bool) {
	for {
		out = foldStep.Run(j.flow, l.Parts, foldParams{*l, j.Config.Repeats, j.Config.Directed}, rows)
		overflow := slices.Contains(out.Summaries, true)
		fits = !overflow && (l.Parts == 1 || out.Most(arcsChannel) <= l.MaxEdges)
		if fits || overflow || l.Hubs != nil {
			return out, fits
		}
		l.Hubs = slices.Concat(findHubsStep.Run(j.flow, l.Parts, *l, out.Of(arcsChannel)).Summaries...)
		if len(l.Hubs) == 0 {
			return out, false
		}
	}
}

// A rowWriter sends each row to the part of its pair, and each name to its owner.
type rowWriter struct {
	*layout
	task *dataflow.Task
	// recent spares most repeats of a name. It holds a second hash, so that names with one id both pass.
	recent []uint64
	seed   maphash.Seed
}

func newRowWriter(t *dataflow.Task, l *layout) *rowWriter {
	const mostRecent = 1 << 21
	return &rowWriter{l, t, make([]uint64, min(l.MaxEdges, mostRecent)), maphash.MakeSeed()}
}

func (w *rowWriter) write(u, v string, weight float64) {
	if u != v {
		e := edge{w.intern(u), w.intern(v), weight}
		rowsChannel.Send(w.task, w.owner(pairHash(e.U, e.V)), e)
	}
}

func (w *rowWriter) intern(name string) uint64 {
	id, check := w.idOf(name), maphash.String(w.seed, name)
	slot := &w.recent[id%uint64(len(w.recent))]
	if *slot != check {
		*slot = check
		namesChannel.Send(w.task, w.owner(id), name, struct{}{})
	}
	return id
}

// The tables that a Runner has: in edgesTable a row holds u as its key, v as its data and the bits of
// its weight as its part, and in previousTable a vertex as its key and its cluster as its part.
const edgesTable, previousTable = "edges", "previous"

type readParams struct {
	Layout   layout
	Settings settings
}

var readStep = dataflow.Define("read", func(t *dataflow.Task, p readParams) struct{} {
	rules, err := format.NewRules(p.Settings.format())
	dataflow.Check(err)
	w := newRowWriter(t, &p.Layout)
	for row := range t.Table() {
		e := snapshot.Event{Op: snapshot.Add, U: text(row.Key), V: text(row.Data), Weight: math.Float64frombits(uint64(row.Part))}
		dataflow.Check(errors.Join(checkName(e.U), checkName(e.V), rules.Apply(&e)))
		if e.Op != snapshot.Add { // below the least weight
			continue
		}
		if !(e.Weight > 0 && e.Weight <= math.MaxFloat64) {
			dataflow.Check(fmt.Errorf("edge %s–%s weighs %v: weights must be finite and above 0", format.Quote(e.U), format.Quote(e.V), e.Weight))
		}
		w.write(e.U, e.V, e.Weight)
	}
	return struct{}{}
})

// text views a row's bytes, which never change, without a copy.
func text(b []byte) string { return unsafe.String(unsafe.SliceData(b), len(b)) }

func checkName(name string) error {
	if name == "" || len(name) > format.MaxIDBytes || !utf8.ValidString(name) {
		return fmt.Errorf("%s is no vertex: an id is UTF-8 of 1 to 1,024 bytes", format.Quote(name))
	}
	return nil
}

type foldParams struct {
	Layout   layout
	Repeats  string
	Directed bool
}

// foldStep makes one edge of each pair's rows, as in a file without ops. It reports whether they are too many.
var foldStep = dataflow.Define("fold", func(t *dataflow.Task, p foldParams) (overflow bool) {
	var pairs table[[2]uint64, [2]float64] // the weight of each direction
	for row := range rowsChannel.Each(t) {
		weights, direction := pairs.at([2]uint64{min(row.U, row.V), max(row.U, row.V)}), 0
		if len(pairs.keys) > p.Layout.MaxEdges {
			return true
		}
		if p.Directed && row.U > row.V {
			direction = 1
		}
		if p.Repeats == format.Sum {
			weights[direction] += row.Weight
		} else {
			weights[direction] = max(weights[direction], row.Weight)
		}
	}
	t.Hold(len(pairs.keys))
	for i, ends := range pairs.keys {
		const lightest, heaviest = 1e-100, 1e100 // as in package algo
		weight := pairs.values[i][0] + pairs.values[i][1]
		p.Layout.sendArcs(t, edge{ends[0], ends[1], min(max(weight, lightest), heaviest)})
	}
	return false
})

// sendArcs gives an edge to the owner of each end. A hub's owner only counts it, so an edge between
// two hubs stays in this part.
func (l *layout) sendArcs(t *dataflow.Task, e edge) {
	hubs := 0
	for _, arc := range [2]edge{e, {e.V, e.U, e.Weight}} {
		channel := arcsChannel
		if l.isHub(arc.U) {
			channel = hubArcsChannel
			hubs++
		}
		channel.Send(t, l.owner(arc.U), arc)
	}
	if hubs == 2 {
		arcsChannel.Send(t, t.Part, e)
	}
}

var findHubsStep = dataflow.Define("find hubs", func(t *dataflow.Task, l layout) []uint64 {
	loads := map[uint64]int{}
	for arc := range arcsChannel.Each(t) {
		loads[arc.U]++
	}
	maps.DeleteFunc(loads, func(_ uint64, load int) bool { return load <= l.MaxEdges/8 })
	return slices.Sorted(maps.Keys(loads))
})
