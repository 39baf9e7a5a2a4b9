package algo

import (
	"cmp"
	"slices"

	"github.com/starling-graph/starling/internal/objective"
	"github.com/starling-graph/starling/internal/unionfind"
)

// A component is a connected component. No cluster spans two, and every objective is a sum over
// clusters, so each is searched alone, with the effort and the stopping rules that its size calls for.
type component struct {
	vertices []int32 // by key
	members  int     // the vertices that these stand for
	cost     int     // of one visit to each of them
}

// findComponents sets p.components, the largest first and equal ones by their lowest keys, and
// p.componentOf.
func (p *problem) findComponents() {
	parts := unionfind.New(p.slots())
	p.each(p.slots(), func(_ int, from, to int32) {
		for v := from; v < to; v++ {
			for _, u := range p.neighbors(v) {
				if u < v {
					parts.JoinShared(u, v)
				}
			}
		}
	})
	p.componentOf = make([]int32, p.slots())
	for _, v := range p.order {
		p.componentOf[v] = parts.Root(v)
	}
	sizes := make([]int, p.renumber(p.componentOf))
	for _, v := range p.order {
		sizes[p.componentOf[v]]++
	}
	p.components = make([]component, len(sizes))
	room := make([]int32, len(p.order))
	for i, size := range sizes {
		p.components[i].vertices, room = room[:0:size], room[size:]
	}
	for _, v := range p.order {
		c := &p.components[p.componentOf[v]]
		c.vertices = append(c.vertices, v)
		c.members += int(p.sums(v).Size)
		c.cost += len(p.neighbors(v)) + nodeCost
	}
	slices.SortStableFunc(p.components, func(a, b component) int { return cmp.Compare(b.members, a.members) })
	for i, c := range p.components {
		for _, v := range c.vertices {
			p.componentOf[v] = int32(i)
		}
	}
}

// totalWeight is the m that the graph's components call for.
func (p *problem) totalWeight() float64 {
	sizes := make([]objective.Component, len(p.components))
	for i, c := range p.components {
		sizes[i].Vertices = c.members
		for _, v := range c.vertices {
			sizes[i].Weight += p.degree[v] / 2
		}
	}
	return objective.TotalWeight(sizes)
}

// leading counts the components on which λ is chosen: of those that are not tiny, the largest,
// until they hold nine tenths of the vertices. In most graphs that is one.
func (p *problem) leading() (count int) {
	vertices := 0
	for _, c := range p.components {
		if !objective.Tiny(c.members, p.components[0].members) {
			vertices += c.members
		}
	}
	for taken := 0; 10*taken < 9*vertices; count++ {
		taken += p.components[count].members
	}
	return count
}

// eachComponent calls do with the index of each component: first the largest, whose solver has all
// the workers, and then the others side by side.
func (p *problem) eachComponent(do func(worker, component int)) {
	if len(p.components) > 0 {
		do(0, 0)
		p.tasks(len(p.components)-1, func(worker, i int) { do(worker, i+1) })
	}
}
