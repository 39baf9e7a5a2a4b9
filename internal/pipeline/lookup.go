package pipeline

import (
	"context"
	"errors"

	"github.com/starling-graph/starling/snapshot"
)

// ReadGraph implements web.Source.
func (p *Pipeline) ReadGraph(ctx context.Context, read func(*snapshot.Graph)) error {
	if !p.status.get().loaded {
		return errors.New("the store is not loaded yet")
	}
	return p.state.with(ctx, func() error {
		read(p.state.graph)
		return nil
	})
}
