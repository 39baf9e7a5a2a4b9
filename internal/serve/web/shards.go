package web

import (
	"context"

	"github.com/starling-graph/starling/internal/serve/view"
)

// Shards are the graphs of a sharded daemon.
type Shards interface {
	// Local must not block.
	Local() LocalShards
	// Owners returns, by shard, the address that its publisher has advertised to the group. The address is
	// empty if that member has no HTTP, and a shard that nobody publishes is absent.
	Owners(context.Context) (map[int32]string, error)
}

// LocalShards is what one instance has of the shards.
type LocalShards struct {
	Count    int             // of the whole group; 0 until it is known
	Graphs   map[int32]Graph // published here, or copies
	Failures map[int32]string
	Unready  string // a reason that holds for the whole instance
}

// A Graph is what the routes show of one pipeline.
type Graph struct {
	View   *view.View
	Levels []*view.View
	Source Source
}
