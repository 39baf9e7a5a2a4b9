package distributed

import (
	"fmt"
	"maps"
	"slices"

	"github.com/starling-graph/starling/internal/distributed/dataflow"
	"github.com/starling-graph/starling/internal/format"
	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/internal/message"
)

// earlier is what the previous result says of a vertex.
type earlier struct {
	Cluster message.ClusterID
	// Conflict is 1 for a record of the output topic that says nothing, and must be written over.
	Conflict int64
}

var readPreviousStep = dataflow.Define("read previous", func(t *dataflow.Task, l layout) (highest message.ClusterID) {
	for row := range t.Table() {
		name, id := text(row.Key), message.ClusterID(row.Part)
		if id < 1 || id >= 1<<53 {
			dataflow.Check(fmt.Errorf("previous has %s in cluster %d: ids lie between 1 and 2^53", format.Quote(name), id))
		}
		highest = max(highest, id)
		earlierChannel.Send(t, l.owner(l.idOf(name)), name, earlier{Cluster: id})
	}
	return highest
})

// recallStep finds what was last said of each own vertex, and of those that have left. It returns
// how many own vertices have a cluster. In a table, unlike a topic, a vertex must not have two.
var recallStep = dataflow.Define("recall", func(t *dataflow.Task, isTable bool) (known int) {
	last := map[string]earlier{}
	for name, e := range earlierChannel.Each(t) {
		before, seen := last[name]
		if isTable && seen && before != e {
			dataflow.Check(fmt.Errorf("previous has %s in two clusters, %d and %d", format.Quote(name), before.Cluster, e.Cluster))
		}
		if e.Conflict != 0 {
			e.Cluster = before.Cluster
		}
		last[name] = e
		if e == (earlier{}) {
			delete(last, name)
		}
	}
	for name := range namesChannel.Each(t) {
		priorsChannel.Send(t, t.Part, last[name])
		if last[name].Cluster != message.NoCluster {
			known++
		}
		delete(last, name)
	}
	for _, name := range slices.Sorted(maps.Keys(last)) {
		departedChannel.Send(t, t.Part, name, last[name])
	}
	return known
})

// An overlap counts the vertices of one part that are in a new cluster and were in an old one.
type overlap struct {
	Label       uint64
	Old         message.ClusterID
	Count, Part int64
}

// number gives the clusters their ids by the daemon's rule: old ids go to new clusters in the order of
// how many vertices they share, and of equal overlaps the older id goes first.
// It returns the result's rows, and the changes for a topic with so many partitions.
func (j *Job) number(found outcome, partitions int) dataflow.Output[int] {
	g := &j.graph
	labelled := labelStep.Run(j.flow, g.Parts, g.layout, g.shards, found.state, j.priors)
	overlaps := labelled.Of(overlapsChannel)
	offers := overlapStep.Run(j.flow, g.Parts, g.layout, overlaps)
	var inherited []dataflow.Output[struct{}]
	if offers.Total(offersChannel) > 0 {
		inherited = j.matchGreedily(matchRules{Layout: g.layout, Leaves: 1}, offers)
	}
	firsts := make([]message.ClusterID, g.Parts)
	for part := range firsts {
		firsts[part] = j.nextID
		j.nextID += message.ClusterID(offers.Count(labelsChannel, part))
		for _, round := range inherited {
			j.nextID -= message.ClusterID(round.Count(matchesChannel, part))
		}
	}
	ids := numberStep.Run(j.flow, g.Parts, firsts, offers.Of(labelsChannel), allMatches(inherited), overlaps)
	return nameStep.Run(j.flow, g.Parts, partitions, ids.Of(clusterIDsChannel), labelled.Of(labelsChannel), j.priors, g.names, j.departed)
}

// labelStep keeps the final label of each own vertex, and tells each label's owner of its overlaps.
var labelStep = dataflow.Define("label", func(t *dataflow.Task, l layout) struct{} {
	s := readShard(t)
	state, priors := ownOf(s, stateChannel.All(t)), priorsChannel.All(t)
	var counts table[overlap, int64]
	for i, m := range state {
		o := overlap{Label: m.Cluster, Part: int64(t.Part)}
		if priors != nil {
			o.Old = priors[i].Cluster
		}
		*counts.at(o)++
		labelsChannel.Send(t, t.Part, o.Label)
	}
	for i, o := range counts.keys {
		o.Count = counts.values[i]
		overlapsChannel.Send(t, l.ownerOfLabel(o.Label), o)
	}
	return struct{}{}
})

// overlapStep lists the own labels, and offers each the ids that its vertices had.
var overlapStep = dataflow.Define("overlap", func(t *dataflow.Task, l layout) []sample {
	var labels table[uint64, struct{}]
	var counts table[match, uint64]
	for o := range overlapsChannel.Each(t) {
		labels.place(o.Label)
		if o.Old != message.NoCluster {
			*counts.at(match{uint64(o.Old), o.Label}) += uint64(o.Count)
		}
	}
	labelsChannel.Send(t, t.Part, labels.keys...)
	offers := make([]offer, len(counts.keys))
	for i, m := range counts.keys {
		offers[i] = offer{LeafRank: ^counts.values[i], Leaf: m.Leaf, Centre: m.Centre}
	}
	return keepOffers(t, &l, offers)
})

// numberStep gives new ids to the own labels that inherit none, and tells the parts that have their vertices.
var numberStep = dataflow.Define("number", func(t *dataflow.Task, firsts []message.ClusterID) struct{} {
	labels, ids, next := labelsChannel.All(t), map[uint64]uint64{}, uint64(firsts[t.Part])
	for m := range matchesChannel.Each(t) {
		ids[m.Centre] = m.Leaf
	}
	for _, label := range labels {
		if ids[label] == 0 {
			ids[label] = next
			next++
		}
	}
	for o := range overlapsChannel.Each(t) {
		clusterIDsChannel.Send(t, int(o.Part), match{ids[o.Label], o.Label})
	}
	return struct{}{}
})

// A change is an assignment that the output topic lacks.
type change struct {
	Cluster message.ClusterID
	Before  earlier
}

// nameStep writes a row for each vertex, with its name as the key and its cluster as the part. It returns
// how many vertices changed cluster, and sends the changes to their partitions, if there are any.
var nameStep = dataflow.Define("name", func(t *dataflow.Task, partitions int) (changed int) {
	ids := map[uint64]message.ClusterID{}
	for m := range clusterIDsChannel.Each(t) {
		ids[m.Centre] = message.ClusterID(m.Leaf)
	}
	note := func(name string, c change) {
		differs := c.Cluster != c.Before.Cluster
		if differs {
			changed++
		}
		if partitions > 0 && (differs || c.Before.Conflict != 0) {
			changesChannel.Send(t, int(kafka.Partition([]byte(name), partitions)), name, c)
		}
	}
	labels, priors := labelsChannel.All(t), priorsChannel.All(t)
	i := 0
	for name := range namesChannel.Each(t) {
		c := change{Cluster: ids[labels[i]]}
		if priors != nil {
			c.Before = priors[i]
		}
		resultChannel.Send(t, int64(c.Cluster), []byte(name), nil)
		note(name, c)
		i++
	}
	for name, before := range departedChannel.Each(t) {
		note(name, change{Before: before})
	}
	return changed
})
