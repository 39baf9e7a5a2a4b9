package algo

import (
	"errors"
	"fmt"
	"math"

	"github.com/starling-graph/starling/internal/objective"
)

// A Contraction relates a [Graph] to a larger one, of which it is a contraction or a part. Every
// objective is a sum over clusters, so the graph can be clustered alone, with the sizes and scores of the
// larger one. For a part, give the m of the whole as Options.TotalWeight.
type Contraction struct {
	Groups []Group // by vertex
	// Evenness is read by AutoLambda. It is (Σw)²/(E·Σw²) over the E edges of the larger graph; 0 stands
	// for 1, which is that of equal weights.
	Evenness float64
}

// A Group is the set of the larger graph's vertices for which one vertex stands.
type Group struct {
	Inside float64 // the weight of the edges among the members, each counted once
	Volume float64 // the sum of their weighted degrees in the larger graph
	Weight float64 // the sum of their weights, read under GivenWeight only
	Size   int32   // their number
}

var errContraction = errors.New("the paper's algorithm, the bounds, K and MaxDegree need single vertices, not a contraction")

// weighGroups is weighVertices for a contraction.
func (p *problem) weighGroups(groups []Group) error {
	if len(groups) != p.slots() {
		return fmt.Errorf("the contraction has %d Groups for %d vertices", len(groups), p.slots())
	}
	p.weight = make([]float64, p.slots())
	members := 0
	for _, v := range p.order {
		g := groups[v]
		p.weight[v] = [...]float64{DegreeWeight: g.Volume, UnitWeight: float64(g.Size), GivenWeight: g.Weight}[p.options.VertexWeight]
		const rounding = 1 - 1e-6
		if g.Size < 1 || !isWeight(p.weight[v]) || !(g.Inside >= 0 && g.Volume <= maxTotalWeight && g.Volume >= rounding*(p.degree[v]+2*g.Inside)) {
			return fmt.Errorf("vertex %d has edges of weight %v and the group %+v: a group needs members, a weight, and the volume of all its edges", v, p.degree[v], g)
		}
		p.degree[v] = g.Volume
		members += int(g.Size)
	}
	if members >= math.MaxInt32 {
		return fmt.Errorf("the groups have %d members: the limit is %d", members, math.MaxInt32-1)
	}
	return nil
}

// sums are those of v alone.
func (p *problem) sums(v int32) objective.Sums {
	s := objective.Sums{Weight: p.weight[v], Volume: p.degree[v], Size: 1}
	if c := p.options.Contraction; c != nil {
		s.Inside, s.Size = c.Groups[v].Inside, c.Groups[v].Size
	}
	return s
}
