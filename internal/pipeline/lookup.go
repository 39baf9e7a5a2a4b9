package pipeline

import (
	"context"

	"github.com/starling-graph/starling/internal/serve/web"
)

// Neighborhoods implements web.Source.
func (p *Pipeline) Neighborhoods(ctx context.Context, vertices []string, limit int) ([]web.Neighborhood, error) {
	found := make([]web.Neighborhood, len(vertices))
	if !p.status.get().loaded {
		return found, nil
	}
	g := p.state.graph
	return found, p.state.with(ctx, func() error {
		for i, name := range vertices {
			v, ok := g.Lookup(name)
			if !ok {
				continue
			}
			ids, weights := g.Neighbors(v)
			found[i].Degree = len(ids)
			for j, id := range ids[:min(limit, len(ids))] {
				weight := 1.0
				if weights != nil {
					weight = weights[j]
				}
				found[i].Neighbors = append(found[i].Neighbors, g.Name(id))
				found[i].Weights = append(found[i].Weights, weight)
			}
		}
		return nil
	})
}
