package distributed

import (
	"github.com/starling-graph/starling/internal/distributed/dataflow"
)

const (
	// Label propagation ends after so many rounds, or once fewer than this share of the vertices move.
	maxPropagations = 6
	settledShare    = 0.05
	// activeShare of the vertices may move in a round. If all did, neighbours could swap labels for ever.
	activeShare = 0.8
	// fewestLabels bounds the volume of a label by its share of the graph, so that none floods it.
	fewestLabels = 100.0
)

type propagateParams struct {
	Round int
	Salt  uint64
	// Limit is the volume at which a label attracts no more vertices.
	Limit float64
}

// propagate finds small, dense groups, which the first plan is made of.
func (j *Job) propagate() (labels dataflow.Input) {
	g := &j.graph
	p := propagateParams{Limit: g.Volume / max(fewestLabels, 4*float64(g.Parts))}
	labels = g.ids
	for ; p.Round < maxPropagations; p.Round++ {
		p.Salt = j.salt()
		out := propagateStep.Run(j.flow, g.Parts, p, g.shards, g.own, labels)
		labels = out.Of(labelsChannel)
		j.flow.KeepOnly(labels)
		if float64(sum(out.Summaries)) < settledShare*float64(g.Vertices) {
			break
		}
	}
	return labels
}

func sum(counts []int) (total int) {
	for _, n := range counts {
		total += n
	}
	return total
}

// propagateStep moves each own vertex to the label with the greatest share of its edges, less that
// label's share of the limit. It returns how many moved.
var propagateStep = dataflow.Define("propagate", func(t *dataflow.Task, p propagateParams) (moved int) {
	s, own := readShard(t), ownChannel.All(t)
	type tally struct{ volume, link float64 }
	var labels table[uint64, tally]
	current := make([]int32, 0, len(s.Hub))
	if p.Round == 0 {
		for id := range idsChannel.Each(t) {
			current = append(current, labels.place(seedLabel(id)))
		}
	} else {
		for label := range labelsChannel.Each(t) {
			current = append(current, labels.place(label))
		}
	}
	// A shard's edges are a fair sample of all, and so tell the volumes of large labels without a round.
	for i := range own {
		for v, weight := range s.row(i) {
			labels.values[current[v]].volume += weight * float64(len(s.Bounds)-1)
		}
	}
	next := make([]uint64, len(own))
	for i, u := range own {
		at := &ownOf(s, current)[i]
		if fraction(mix(u.ID+p.Salt)) < activeShare {
			for v, weight := range s.row(i) {
				labels.values[current[v]].link += weight
			}
			worth := func(label int32) float64 {
				l := labels.values[label]
				return l.link/u.Degree - max(l.volume/p.Limit-0.1, 0)
			}
			best, most := *at, worth(*at)
			for v := range s.row(i) {
				label := current[v]
				w := worth(label)
				if w > most || w == most && best != *at && labels.keys[label] < labels.keys[best] {
					best, most = label, w
				}
			}
			for v := range s.row(i) {
				labels.values[current[v]].link = 0
			}
			if best != *at {
				*at = best
				moved++
			}
		}
		next[i] = labels.keys[*at]
	}
	share(t, s, labelsChannel, next)
	return moved
})
