package incremental

import (
	"context"
	"maps"

	"github.com/starling-graph/starling/internal/unionfind"
)

// A Plan is a record of steps that improved one Clustering, to be repeated on another that
// started from the same labels. Each step is tried again on the graph as it is by then, so a plan
// can do no harm however much has changed, even if its vertices' slots went to others.
type Plan struct {
	steps []step
	names renaming
}

// A step is worth repeating if it still gains the tolls that it paid when it was found.
type step struct {
	moves []move
	tolls float64
}

// Adopt takes from a fresh partition, given as a label for each vertex, what pays its tolls.
// It tries the difference by the cluster that vertices would enter, then by the one that they
// would leave, and last by whole regions, within which every vertex has a place to go.
// The plan is of use only if c is a copy that New has just made.
func (c *Clustering) Adopt(ctx context.Context, fresh []int32) (*Plan, error) {
	c.settle()
	plan := &Plan{names: renaming{}}
	for _, grouping := range []func(*difference) groups{(*difference).byTarget, (*difference).bySource, (*difference).byRegion} {
		d := c.differenceTo(fresh)
		for _, group := range grouping(d).all {
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			if c.try(d.moves(group), d.names, c.surcharge(len(group))) {
				plan.record(c)
			}
		}
	}
	return plan, nil
}

// AdoptAll takes a fresh partition whole if it is better at all, whatever the tolls.
func (c *Clustering) AdoptAll(fresh []int32) *Plan {
	c.settle()
	d := c.differenceTo(fresh)
	steps := []step{{moves: d.moves(d.vertices)}}
	plan := &Plan{steps, maps.Clone(d.names)}
	maps.DeleteFunc(plan.names, func(label, _ int32) bool { return label >= c.inherited })
	c.Follow(&Plan{steps, d.names}, 1)
	return plan
}

// Replace makes the clustering equal to a fresh partition, whose clusters must be connected.
func (c *Clustering) Replace(fresh []int32) {
	d := c.differenceTo(fresh)
	c.force(d.moves(d.vertices), d.names)
	c.reconnect()
	c.reviews.urgent = nil
}

// Follow tries the next steps of a plan, until it has visited a budget of edge ends or spent this epoch's
// allowance of moves. It reports whether the plan is at its end. Only what comes loose is settled:
// where the graph has not changed, each step must leave the state that the next was found in.
func (c *Clustering) Follow(p *Plan, budget int) (done bool) {
	defer func(price float64) { c.price = price }(c.price)
	c.price = 0
	for limit := c.work + budget; len(p.steps) > 0 && c.work < limit; p.steps = p.steps[1:] {
		if c.adopted > 0 && c.adopted+len(p.steps[0].moves) > c.allowance(planAllowance) {
			break
		}
		t := c.open(p.steps[0].moves, p.names)
		c.gain.value -= p.steps[0].tolls
		if c.gain.clear() && c.withinLimit() {
			c.settle()
		}
		if c.conclude(t) {
			c.adopted += len(c.log)
		}
	}
	return len(p.steps) == 0
}

// record adds the trial that just succeeded. The labels that c inherited mean the same to the follower.
func (p *Plan) record(c *Clustering) {
	s := step{make([]move, len(c.log)), max(c.paid, 0)}
	for i, m := range c.log {
		label := c.labels[m.vertex]
		s.moves[i] = move{m.vertex, label}
		if label < c.inherited {
			p.names[label] = label
		}
	}
	p.steps = append(p.steps, s)
}

// A difference lists the vertices that a fresh partition puts elsewhere.
type difference struct {
	current, fresh []int32
	targets        []int32 // by fresh label: a current label, or a name for a cluster yet to be created
	names          renaming
	limit          int32 // above every label and name
	vertices       []int32
}

func (c *Clustering) differenceTo(fresh []int32) *difference {
	unused := int32(len(c.clusters))
	d := &difference{current: c.labels, fresh: fresh, targets: align(c.labels, fresh, unused), names: renaming{}}
	d.limit = unused + int32(len(d.targets))
	for v, label := range fresh {
		if label == None || d.targets[label] == c.labels[v] {
			continue
		}
		d.vertices = append(d.vertices, int32(v))
		if target := d.targets[label]; target < unused {
			d.names[target] = target
		}
	}
	return d
}

func (d *difference) source(v int32) int32 { return d.current[v] }
func (d *difference) target(v int32) int32 { return d.targets[d.fresh[v]] }

func (d *difference) moves(vertices []int32) []move {
	moves := make([]move, len(vertices))
	for i, v := range vertices {
		moves[i] = move{v, d.target(v)}
	}
	return moves
}

func (d *difference) byTarget() groups { return groupBy(d.vertices, d.target) }
func (d *difference) bySource() groups { return groupBy(d.vertices, d.source) }

// byRegion groups the moves that share a cluster, directly or through others.
func (d *difference) byRegion() groups {
	regions := unionfind.New(int(d.limit))
	for _, v := range d.vertices {
		regions.Join(d.source(v), d.target(v))
	}
	return groupBy(d.vertices, func(v int32) int32 { return regions.Root(d.source(v)) })
}
