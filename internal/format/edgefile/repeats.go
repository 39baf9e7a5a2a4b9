package edgefile

import (
	"hash/maphash"

	"github.com/starling-graph/starling/internal/format"
	"github.com/starling-graph/starling/snapshot"
)

// watchedEvents bounds the time and memory spent on repeats where only a note depends on them.
const watchedEvents = 1 << 20

// repeats deals with pairs that a file lists more than once, and tells the user of them.
// Without ops and without --repeats, such a pair takes its largest weight. A later add
// replaces a weight, so each add carries the largest so far.
type repeats struct {
	setting  string
	directed bool
	deferred bool // to the builder of the graph
	notes    *notes

	seed   maphash.Seed
	pairs  map[[2]uint64]listedPair // by the hashes of both ends, which keeps no line in memory
	events int

	raised                     bool // some row, to its pair's largest weight
	toldRepeated, toldReversed bool
}

type listedPair struct {
	weight   float64
	reversed bool // as it was first listed
}

func newRepeats(o format.Options, notes *notes) repeats {
	return repeats{setting: o.Repeats, directed: o.Directed, notes: notes, seed: maphash.MakeSeed(), pairs: map[[2]uint64]listedPair{}}
}

func (r *repeats) keepsLargest(t traits) bool { return r.setting == "" && t.weighted && !t.ops }

func (r *repeats) fold(e *snapshot.Event, t traits) {
	r.events++
	if r.raised && t.ops {
		r.notes.add("a repeated pair took its largest weight before the first row with an op, and takes its last from there on; " +
			"--repeats last or sum treats all rows alike")
	}
	if r.deferred || !r.keepsLargest(t) && r.events > watchedEvents || e.ID != "" {
		return
	}
	source := "" // under --key-field, one pair in two graphs is no repeat
	if e.Scope != nil {
		source = e.Scope.Source
	}
	u, v := maphash.Comparable(r.seed, [2]string{source, e.U}), maphash.Comparable(r.seed, [2]string{source, e.V})
	key, pair := [2]uint64{u, v}, listedPair{weight: e.Weight}
	if u > v && !r.directed {
		key, pair.reversed = [2]uint64{v, u}, true
	}
	earlier, repeated := r.pairs[key]
	switch {
	case e.Op == snapshot.RemoveVertex || e.Op == snapshot.Clear:
		r.events = watchedEvents // which pairs are left is no longer known
	case e.Op == snapshot.Remove:
		if repeated && !t.ops {
			r.notes.add("a row below --min-weight removed %s–%s, which an earlier row had linked; there may be others", format.Quote(e.U), format.Quote(e.V))
		}
		delete(r.pairs, key)
	case e.Op != snapshot.Add || e.U == e.V || e.Scope != nil && e.Scope.Sum:
	case !repeated:
		r.pairs[key] = pair
	default:
		r.explain(e.U, e.V, pair.reversed != earlier.reversed, t)
		if r.keepsLargest(t) {
			r.raised = r.raised || e.Weight < earlier.weight
			e.Weight = max(e.Weight, earlier.weight)
			r.pairs[key] = listedPair{e.Weight, earlier.reversed}
		}
	}
}

// explain says that u and v were linked before, perhaps the other way round.
func (r *repeats) explain(u, v string, reversed bool, t traits) {
	reversed = reversed && !t.undirected
	if r.toldReversed || !reversed && (r.toldRepeated || r.setting != "") {
		return
	}
	text := "some pairs, such as " + format.Quote(u) + " and " + format.Quote(v) + ", are "
	once := ", and each counts once"
	if r.keepsLargest(t) {
		once += ", with its largest weight"
	} else if t.weighted {
		once += ", with its last weight"
	}
	switch {
	case !reversed:
		text += "repeated" + once + "; --repeats sum adds them up"
	case r.toldRepeated || r.setting != "":
		text += "listed in both directions" + once + "; --directed adds up the two directions"
	default:
		text += "listed in both directions" + once + "; --directed adds up the two directions, and --repeats sum every row of a pair"
	}
	r.toldRepeated, r.toldReversed = true, reversed
	r.notes.forward(text)
}
