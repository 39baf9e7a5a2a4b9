package distributed

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"go.uber.org/zap"

	"github.com/starling-graph/starling/internal/distributed/dataflow"
	"github.com/starling-graph/starling/internal/objective"
)

// The search ends after so many refinements, or once one gains less than this share of the score.
const maxRefinements, leastGain = 8, 0.003

// An outcome is a state without cells, and its measures.
type outcome struct {
	state  dataflow.Input
	totals objective.Totals
}

func (j *Job) measure(state dataflow.Input) outcome { return outcome{state, j.survey(state).Totals} }

// A planned state is ready to be refined, or to be adopted as it is.
type planned struct {
	state, plan dataflow.Input
	totals      objective.Totals
	survey      survey
	parts       int
	room        float64
}

// search coarsens the graph, and then clusters the groups and refines the parts in turn.
func (j *Job) search() outcome {
	g := &j.graph
	if g.edges() <= j.MaxEdges {
		return j.searchWhole()
	}
	p := j.start()
	var best planned
	for round := 1; round <= maxRefinements; round++ {
		p = j.plan(j.refine(p, j.goal.Options.AutoLambda))
		f, before := j.goal.function(), math.Inf(-1)
		if round > 1 {
			before = best.totals.Score(f)
		}
		now := p.totals.Score(f)
		j.Logger.Info("refined", zap.Int("round", round), zap.Float64("score", now), zap.Int("clusters", p.totals.Clusters),
			zap.Float64("lambda", j.goal.Options.Lambda), zap.Int("parts", p.parts))
		if now > before {
			best, j.kept = p, []dataflow.Input{p.state, p.plan}
		}
		if now-before <= leastGain*math.Abs(now) {
			break
		}
		j.flow.KeepOnly(p.state, p.plan, p.survey.nodes)
	}
	return j.measure(adoptStep.Run(j.flow, g.Parts, struct{}{}, g.shards, best.state, best.plan).Of(stateChannel))
}

// start plans the first refinement: of the previous clusters, or else of small ones that it finds.
// These also serve to choose λ, and label propagation to gather new vertices where those are many.
func (j *Job) start() (p planned) {
	resumed, labels := j.goal.Resumed, dataflow.None(labelsChannel)
	if !resumed || j.goal.Options.AutoLambda || 10*j.known < 9*j.graph.Vertices {
		labels = j.propagate()
		j.flow.Pin(labels)
	}
	if !resumed || j.goal.Options.AutoLambda {
		j.goal.Resumed = false
		p = j.plan(j.findSmallClusters(labels))
		if resumed && j.goal.Options.AutoLambda {
			j.refine(p, true)
		}
		j.goal.Resumed = resumed
	}
	if resumed {
		return j.plan(j.begin(labels, j.priors), 0)
	}
	return p
}

// findSmallClusters clusters the parts at a high λ, from which one process too goes on to lower ones.
// Labels that were merged at once would hide the small clusters that lie across them.
func (j *Job) findSmallClusters(labels dataflow.Input) (state dataflow.Input, groups int) {
	wanted := j.goal
	defer func() { j.goal = wanted }()
	j.goal = wanted.fine()
	return j.refine(j.plan(j.begin(labels, dataflow.None(priorsChannel)), 0), true)
}

// plan makes the plan of a state that has so many groups, or 0 if that is not known.
func (j *Job) plan(state dataflow.Input, groups int) planned {
	state = j.bundle(state, groups)
	s := j.survey(state)
	if s.Groups > j.maxGroups() {
		return j.plan(state, s.Groups)
	}
	return j.replan(planned{state: state, survey: s, room: 0.5})
}

func (j *Job) replan(p planned) planned {
	s, g := &p.survey, j.goal
	// A plan cannot see into bundles. Where they hold much of the graph, the parts choose λ.
	const bundledShare = 0.1
	blind := g.Options.AutoLambda && s.Bundled > bundledShare*j.graph.Volume
	if blind {
		g = g.fine()
	}
	out := planStep.Run(j.flow, 1, planParams{j.graph.layout, g, s.census, j.salt(), p.room}, s.nodes, s.seams, s.links, s.links)
	summary := out.Summaries[0]
	if blind {
		j.goal.Options.TotalWeight = summary.Goal.Options.TotalWeight
	} else {
		j.goal = summary.Goal
	}
	p.plan, p.totals, p.parts = out.Of(planChannel), summary.Totals, summary.Parts
	return p
}

// refine improves each part of a plan, also from scratch if afresh, and returns the next state with its number of groups.
func (j *Job) refine(p planned, afresh bool) (state dataflow.Input, groups int) {
	g := &j.graph
	moved := p.state
	if !j.goal.Options.AutoLambda {
		moved = moveStep.Run(j.flow, g.Parts, j.goal, g.shards, g.own, p.state, j.priors, p.plan).Of(stateChannel)
	}
	shipped := j.ship(moved, p.plan)
	for shipped.Most(edgesChannel, tiesChannel) > j.MaxEdges { // by the chance of hashes, in a group that is spread
		p.room /= 2
		if p.room < 0.01 {
			dataflow.Check(errors.New("the clusters do not pack into parts of max_edges: raise it"))
		}
		p = j.replan(p)
		shipped = j.ship(p.state, p.plan)
	}
	return j.refineShipped(shipped, p.parts, p.plan, refineParams{Afresh: afresh})
}

func (j *Job) ship(state, plan dataflow.Input) dataflow.Output[struct{}] {
	g := &j.graph
	return shipStep.Run(j.flow, g.Parts, shipParams{g.layout, g.Heavy, j.salt()}, g.shards, g.own, g.ids, state, j.priors, plan)
}

func (j *Job) refineShipped(shipped dataflow.Output[struct{}], parts int, plan dataflow.Input, p refineParams) (state dataflow.Input, groups int) {
	g := &j.graph
	p.Layout, p.Goal = g.layout, j.goal
	out := refineStep.Run(j.flow, parts, p, shipped.Of(membersChannel), shipped.Of(edgesChannel), shipped.Of(tiesChannel), plan)
	groups = shipped.Total(placementsChannel)
	for _, s := range out.Summaries {
		groups += s.Groups
	}
	middle := medianByLambda(out.Summaries)
	j.goal.settleLambda(middle.Lambda)
	if p.Whole {
		j.goal.Options.TotalWeight = middle.TotalWeight
	}
	placements := shipped.Of(placementsChannel).And(out.Of(placementsChannel))
	return placeStep.Run(j.flow, g.Parts, struct{}{}, g.shards, g.own, placements).Of(stateChannel), groups
}

// medianByLambda returns the part in the middle of the volume.
func medianByLambda(parts []refineSummary) refineSummary {
	slices.SortStableFunc(parts, func(a, b refineSummary) int { return cmp.Compare(a.Lambda, b.Lambda) })
	var total, below float64
	for _, p := range parts {
		total += p.Volume
	}
	for _, p := range parts {
		below += p.Volume
		if 2*below >= total {
			return p
		}
	}
	return refineSummary{}
}

// searchWhole clusters a graph that fits one process.
func (j *Job) searchWhole() outcome {
	none := dataflow.None(planChannel)
	shipped := j.ship(j.begin(dataflow.None(labelsChannel), j.priors), none)
	state, _ := j.refineShipped(shipped, 1, none, refineParams{Whole: true})
	return j.measure(state)
}
