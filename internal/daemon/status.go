package daemon

import (
	"context"
	"maps"

	"github.com/prometheus/client_golang/prometheus"
	dto "github.com/prometheus/client_model/go"

	"github.com/starling-graph/starling/internal/serve/metrics"
	"github.com/starling-graph/starling/internal/serve/web"
)

// Local implements web.Shards.
func (s *shards) Local() web.LocalShards {
	s.mu.Lock()
	defer s.mu.Unlock()
	local := web.LocalShards{Count: s.count, Graphs: map[int32]web.Graph{}, Failures: maps.Clone(s.failures)}
	for shard, g := range s.graphs {
		local.Graphs[shard] = web.Graph{View: g.Views()[0], Levels: g.Views()[1:], Source: g.Pipeline}
	}
	trouble := s.client.Trouble()
	switch {
	case trouble != nil:
		local.Unready = trouble.Error()
	case s.count == 0:
		local.Unready = "waiting for the input topic"
	case !s.joined:
		local.Unready = "joining the group"
	}
	return local
}

// Owners implements web.Shards.
func (s *shards) Owners(ctx context.Context) (map[int32]string, error) {
	s.mu.Lock()
	group := s.group
	s.mu.Unlock()
	if group == nil {
		return nil, nil
	}
	return group.Owners(ctx)
}

// Gather returns the metrics of the graphs that are held now.
func (s *shards) Gather() ([]*dto.MetricFamily, error) {
	var all prometheus.Gatherers
	s.mu.Lock()
	for _, g := range s.graphs {
		all = append(all, g.metrics)
	}
	failed := metrics.FailedShards(maps.Keys(s.failures))
	s.mu.Unlock()
	return append(all, failed).Gather()
}
