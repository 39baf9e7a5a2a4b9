package distributed

import (
	"encoding/binary"
	"math"
	"slices"
	"strings"

	"github.com/cespare/xxhash/v2"

	"github.com/starling-graph/starling/internal/distributed/dataflow"
	"github.com/starling-graph/starling/snapshot"
)

// An eventOrder is an event's place among all those of the sources.
type eventOrder struct {
	Time, Offset int64
	Span, Index  uint32
}

// next returns the place of a record's next event. It leaves one free, for an event that becomes two.
func (o *eventOrder) next() eventOrder {
	o.Index += 2
	return *o
}

func (o eventOrder) key() []byte {
	b := binary.BigEndian
	return b.AppendUint32(b.AppendUint64(b.AppendUint32(b.AppendUint64(make([]byte, 0, 24), uint64(o.Time)), o.Span), uint64(o.Offset)), o.Index)
}

func orderOf(key []byte) eventOrder {
	b := binary.BigEndian
	return eventOrder{Time: int64(b.Uint64(key)), Span: b.Uint32(key[8:]), Offset: int64(b.Uint64(key[12:])), Index: b.Uint32(key[20:])}
}

// An event travels as a row. Its Scope is never nil, since its source has a name.
type event struct {
	snapshot.Event
	// checked asks whether a removal finds its edge.
	checked bool
}

func (e *event) flags(scope *snapshot.Scope) [4]*bool {
	return [4]*bool{&e.Existing, &e.checked, &scope.Directed, &scope.Sum}
}

func (e *event) texts(scope *snapshot.Scope) [5]*string {
	return [5]*string{&e.U, &e.V, &e.ID, &scope.Source, &scope.Table}
}

func (e *event) send(t *dataflow.Task, channel dataflow.Sorted, address int64, order eventOrder) {
	data := binary.LittleEndian.AppendUint64([]byte{byte(e.Op), 0}, math.Float64bits(e.Weight))
	for bit, flag := range e.flags(e.Scope) {
		if *flag {
			data[1] |= 1 << bit
		}
	}
	for _, s := range e.texts(e.Scope) {
		data = append(binary.AppendUvarint(data, uint64(len(*s))), *s...)
	}
	channel.Send(t, address, order.key(), data)
}

// eventOf returns an event whose strings lie in the row.
func eventOf(row *dataflow.Row) (e event) {
	e.Op, e.Weight, e.Scope = snapshot.Op(row.Data[0]), math.Float64frombits(binary.LittleEndian.Uint64(row.Data[2:])), &snapshot.Scope{}
	for bit, flag := range e.flags(e.Scope) {
		*flag = row.Data[1]>>bit&1 == 1
	}
	data := row.Data[10:]
	for _, s := range e.texts(e.Scope) {
		length, n := binary.Uvarint(data)
		*s, data = text(data[n:n+int(length)]), data[n+int(length):]
	}
	return e
}

// gone says that, at some event, the edge with its id in some table had been removed by its ends.
type gone struct {
	eventOrder
	Table uint64 // the hash of its name
}

// foldEvents applies the events of each pair in one part, whose graph is the daemon's own code. The parts'
// summaries add up to the daemon's checksum.
//
// An event with an id need not name its edge's ends, so the id's owner sends it on to the pair that the id
// had last. That owner does not see the edge go with its pair or vertex. Where that makes a difference it
// is told, and the fold is done again.
func (j *Job) foldEvents(decoded dataflow.Output[decodeSummary]) dataflow.Output[uint64] {
	keyed := decoded.Total(keyedEventsChannel)
	parts := max(ceilDiv(2*(decoded.Total(eventsChannel)+keyed), j.MaxEdges), 1)
	for known := dataflow.None(goneChannel); ; {
		events := decoded.Of(eventsChannel)
		if keyed > 0 {
			events = events.And(addressStep.Run(j.flow, parts, struct{}{}, known, decoded.Of(keyedEventsChannel)).Of(eventsChannel))
		}
		out := applyStep.Run(j.flow, parts, parts, events)
		if out.Total(goneChannel) == 0 {
			return out
		}
		known = known.And(out.Of(goneChannel))
	}
}

type edgeName struct{ source, table, id string }

// local is the id by which a part's graph knows the edge. It has the table, so that no other is taken for it.
func (n edgeName) local() string { return n.table + "\x00" + n.id }

// An addressBook knows where the edges with ids were last.
type addressBook struct {
	addresses map[edgeName]int64
	tables    map[string][]string // by source
	gone      map[gone]bool
}

// find lists the edges that an event's id may mean, in the order in which snapshot.Graph looks for them.
func (b *addressBook) find(name edgeName, order eventOrder) (found []edgeName) {
	names, tables := []edgeName{name}, b.tables[name.source]
	switch {
	case name.table != "":
		names = append(names, edgeName{name.source, "", name.id})
	case len(tables) == 1:
		names = append(names, edgeName{name.source, tables[0], name.id})
	}
	for _, n := range names {
		if b.gone[gone{order, xxhash.Sum64String(n.table)}] {
			delete(b.addresses, n)
		}
		_, known := b.addresses[n]
		if known {
			found = append(found, n)
		}
	}
	return found
}

// addressStep turns each event with an id into the removal of the id's edge, and an event about its own ends.
var addressStep = dataflow.Define("address", func(t *dataflow.Task, _ struct{}) struct{} {
	b := addressBook{map[edgeName]int64{}, map[string][]string{}, map[gone]bool{}}
	for g := range goneChannel.Each(t) {
		b.gone[g] = true
	}
	for row := range keyedEventsChannel.Each(t) {
		e, order := eventOf(row), orderOf(row.Key)
		name := edgeName{strings.Clone(e.Scope.Source), strings.Clone(e.Scope.Table), strings.Clone(e.ID)}
		if e.ID == "" {
			if !slices.Contains(b.tables[name.source], name.table) {
				b.tables[name.source] = append(b.tables[name.source], name.table)
			}
			continue
		}
		found := b.find(name, order)
		if len(found) > 0 {
			old := found[0]
			removal := event{Event: snapshot.Event{Op: snapshot.Remove, ID: old.local(), Scope: &snapshot.Scope{Source: old.source, Table: old.table}}}
			removal.checked = len(found) > 1 || e.U != "" && (e.Existing || e.Op == snapshot.RemoveKeyed)
			removal.send(t, eventsChannel, b.addresses[old], order)
			delete(b.addresses, old)
			e.Existing = false
		}
		if e.U == e.V || len(found) > 0 && e.Op != snapshot.Add {
			continue
		}
		if e.Op == snapshot.Add {
			b.addresses[name] = addressOf(e.U, e.V)
			t.Hold(len(b.addresses))
		}
		e.ID = name.local()
		order.Index++
		e.send(t, eventsChannel, addressOf(e.U, e.V), order)
	}
	return struct{}{}
})

// folded is an edge whose ends' names are joined into one.
type folded struct {
	Weight float64
	Split  int64
}

// applyStep folds a part's events, keeps the edges that are left, and returns their checksum.
var applyStep = dataflow.Define("apply", func(t *dataflow.Task, parts int) uint64 {
	const recycleEvery = 1 << 16
	g, applied := snapshot.NewGraph(snapshot.Options{}), 0
	g.ForgetChanges()
	for row := range eventsChannel.Each(t) {
		e := eventOf(row)
		tally := g.Apply([]snapshot.Event{e.Event})
		if e.checked && tally.Changed == 0 {
			id := e.ID[len(e.Scope.Table)+1:]
			goneChannel.Send(t, int(addressOf(id, id)%int64(parts)), gone{orderOf(row.Key), xxhash.Sum64String(e.Scope.Table)})
		}
		t.Hold(g.Edges())
		applied++
		if applied%recycleEvery == 0 {
			g.Recycle()
		}
	}
	for u := range int32(g.Slots()) {
		neighbors, weights := g.Neighbors(u)
		for i, v := range neighbors {
			weight := 1.0
			if weights != nil {
				weight = weights[i]
			}
			if u < v {
				foldedChannel.Send(t, t.Part, g.Name(u)+g.Name(v), folded{weight, int64(len(g.Name(u)))})
			}
		}
	}
	return g.Checksum()
})

var readFoldedStep = dataflow.Define("read folded", func(t *dataflow.Task, l layout) struct{} {
	w := newRowWriter(t, &l)
	for ends, e := range foldedChannel.Each(t) {
		w.write(ends[:e.Split], ends[e.Split:], e.Weight)
	}
	return struct{}{}
})
