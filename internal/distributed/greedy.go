package distributed

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"github.com/starling-graph/starling/internal/distributed/dataflow"
)

// An offer would give a Leaf to a Centre. A greedy matching takes the offers in the order of their
// fields, each if its leaf is free and its centre has room. The paper's stars are such a matching, and
// so are the ids that clusters inherit.
type offer struct{ LeafRank, Leaf, CentreRank, Centre uint64 }

func (o offer) compare(p offer) int {
	if o.LeafRank != p.LeafRank {
		return cmp.Compare(o.LeafRank, p.LeafRank)
	}
	return cmp.Or(cmp.Compare(o.Leaf, p.Leaf), cmp.Compare(o.CentreRank, p.CentreRank), cmp.Compare(o.Centre, p.Centre))
}

// matchRules say when a centre has room.
type matchRules struct {
	Layout layout
	Leaves int64 // the most that a centre takes
	// Weighed reads the ranks as the bits of weights. A centre then takes leaves up to twice its weight.
	Weighed bool
}

type match struct{ Leaf, Centre uint64 }

// A sample is an offer that stands for itself and the Count-1 before it in its part.
type sample struct {
	Offer offer
	Count int
}

// keepOffers keeps a part's offers, and returns samples enough to cut all offers into slices that fit.
func keepOffers(t *dataflow.Task, l *layout, offers []offer) (samples []sample) {
	slices.SortFunc(offers, offer.compare)
	offersChannel.Send(t, t.Part, offers...)
	for chunk := range slices.Chunk(offers, l.sampleStride()) {
		samples = append(samples, sample{chunk[len(chunk)-1], len(chunk)})
	}
	return samples
}

func (l *layout) sampleStride() int { return max(l.MaxEdges/(4*l.Parts), 1) }

// matchGreedily gives the result of one process. It takes the offers in slices, each of which one process
// holds, so the number of rounds is known beforehand. Rounds of proposals would be parallel, but as many
// as a clique has vertices. Each match goes to the owner of its leaf as a vertex, or else of its centre as a label.
func (j *Job) matchGreedily(rules matchRules, offers dataflow.Output[[]sample]) (matches []dataflow.Output[struct{}]) {
	l := &rules.Layout
	samples := slices.Concat(offers.Summaries...)
	slices.SortFunc(samples, func(a, b sample) int { return a.Offer.compare(b.Offer) })
	// A slice has the offers that its samples stand for, and less than one stride more of each part.
	p, size := dealParams{Layout: *l}, 0
	for i, s := range samples {
		if size+s.Count > l.MaxEdges-l.Parts*(l.sampleStride()-1) && offers.Total(offersChannel) > l.MaxEdges {
			p.Lasts, size = append(p.Lasts, samples[i-1].Offer), 0
		}
		size += s.Count
	}
	dealt := dealStep.Run(j.flow, l.Parts, p, offers.Of(offersChannel))
	briefs, standings := dataflow.None(briefsChannel), dataflow.None(standingsChannel)
	for slice := range len(p.Lasts) + 1 {
		if slice > 0 {
			out := briefStep.Run(j.flow, l.Parts, slice, standings, dealt.Of(needsChannel))
			briefs, standings = out.Of(briefsChannel), out.Of(standingsChannel)
		}
		out := matchStep.Run(j.flow, 1, matchParams{rules, slice}, briefs, dealt.Of(sliceChannel(slice)))
		matches, standings = append(matches, out), standings.And(out.Of(standingsChannel))
	}
	return matches
}

func allMatches(rounds []dataflow.Output[struct{}]) dataflow.Input {
	all := dataflow.None(matchesChannel)
	for _, round := range rounds {
		all = all.And(round.Of(matchesChannel))
	}
	return all
}

func sliceChannel(slice int) dataflow.Records[offer] {
	return firstSliceChannel + dataflow.Records[offer](slice)
}

// A party is a leaf or a centre.
type party struct{ ID, IsCentre uint64 }

func (o offer) parties() [2]party { return [2]party{{o.Leaf, 0}, {o.Centre, 1}} }

// A standing is what a party has taken so far.
type standing struct {
	party
	Count  int64
	Weight float64
}

// A need says that a slice has an offer of a party.
type need struct {
	party
	Slice int64
}

type dealParams struct {
	Layout layout
	Lasts  []offer // of each slice but the last
}

var dealStep = dataflow.Define("deal", func(t *dataflow.Task, p dealParams) struct{} {
	told := map[need]bool{}
	for o := range offersChannel.Each(t) {
		slice := sort.Search(len(p.Lasts), func(i int) bool { return o.compare(p.Lasts[i]) <= 0 })
		sliceChannel(slice).Send(t, 0, o)
		for _, party := range o.parties() {
			n := need{party, int64(slice)}
			if slice > 0 && !told[n] {
				told[n] = true
				needsChannel.Send(t, p.Layout.ownerOfLabel(party.ID), n)
			}
		}
	}
	return struct{}{}
})

// briefStep keeps the latest standing of each own party, and gives a slice those that it needs.
var briefStep = dataflow.Define("brief", func(t *dataflow.Task, slice int) struct{} {
	var latest table[party, standing]
	for s := range standingsChannel.Each(t) {
		known := latest.at(s.party)
		if s.Count > known.Count {
			*known = s
		}
	}
	slices.SortFunc(latest.keys, func(a, b party) int { return cmp.Or(cmp.Compare(a.ID, b.ID), cmp.Compare(a.IsCentre, b.IsCentre)) })
	for _, party := range latest.keys {
		standingsChannel.Send(t, t.Part, *latest.at(party))
	}
	for n := range needsChannel.Each(t) {
		i, known := latest.places[n.party]
		if known && n.Slice == int64(slice) {
			briefsChannel.Send(t, 0, latest.values[i])
			delete(latest.places, n.party)
		}
	}
	return struct{}{}
})

type matchParams struct {
	Rules matchRules
	Slice int
}

var matchStep = dataflow.Define("match", func(t *dataflow.Task, p matchParams) struct{} {
	var standings table[party, standing]
	for s := range briefsChannel.Each(t) {
		*standings.at(s.party) = s
	}
	l, offers := &p.Rules.Layout, sliceChannel(p.Slice).All(t)
	t.Hold(len(offers))
	slices.SortFunc(offers, offer.compare)
	for _, o := range offers {
		parties := o.parties()
		if standings.at(parties[0]).Count > 0 {
			continue
		}
		weight, capacity, owner := 0.0, 0.0, l.ownerOfLabel(o.Centre)
		if p.Rules.Weighed {
			weight, capacity, owner = math.Float64frombits(o.LeafRank), 2*math.Float64frombits(o.CentreRank), l.owner(o.Leaf)
		}
		centre := standings.at(parties[1])
		if centre.Count >= p.Rules.Leaves || centre.Weight+weight > capacity {
			continue
		}
		*centre = standing{parties[1], centre.Count + 1, centre.Weight + weight}
		*standings.at(parties[0]) = standing{parties[0], 1, 0}
		matchesChannel.Send(t, owner, match{o.Leaf, o.Centre})
	}
	for _, s := range standings.values {
		if s.Count > 0 {
			standingsChannel.Send(t, l.ownerOfLabel(s.ID), s)
		}
	}
	return struct{}{}
})
