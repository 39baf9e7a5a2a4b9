package cli

import (
	"cmp"
	"context"
	"time"

	"github.com/starling-graph/starling/algo"
	"github.com/starling-graph/starling/internal/message"
)

// A clusterReport is what --report writes.
type clusterReport struct {
	levelReport
	Levels      []levelReport `json:"levels,omitempty"` // the finer ones
	UpperBound  float64       `json:"upper_bound"`
	ForestBound float64       `json:"forest_bound"`
	SelfLoops   int           `json:"self_loops"`
	ReadSeconds float64       `json:"read_seconds"` // from the file to adjacency arrays
	Seconds     float64       `json:"seconds"`      // from there to the partition, without the bounds
}

type levelReport struct {
	message.Measures
	Density float64 `json:"density"`
}

func newReport(g *fileGraph, o algo.Options, levels []*algo.Result, took time.Duration) clusterReport {
	r := clusterReport{
		levelReport: newLevelReport(o, levels[0].Measures),
		SelfLoops:   g.selfLoops, ReadSeconds: g.took.Seconds(), Seconds: took.Seconds(),
	}
	for _, level := range levels[1:] {
		r.Levels = append(r.Levels, newLevelReport(o.Level(level.Lambda), level.Measures))
	}
	return r
}

func newLevelReport(o algo.Options, m algo.Measures) levelReport {
	r := levelReport{Density: m.Density, Measures: message.Measures{
		Vertices: m.Vertices, Edges: m.Edges, Clusters: m.Clusters, Lambda: m.Lambda,
		Objective: m.Objective, NAssoc: m.NAssoc, NCut: m.NCut, NMod: m.NMod, Modularity: m.Modularity,
		ObjectiveName: o.Objective.String(), Score: m.Score, HeldWeight: m.TotalWeight,
	}}
	if o.Objective != algo.Normalized {
		r.Resolution = cmp.Or(o.Resolution, 1)
	}
	return r
}

// certify adds the bounds, which take about as long as the clustering.
func (r *clusterReport) certify(ctx context.Context, g *algo.Graph, o algo.Options) error {
	certificate, err := algo.Certify(ctx, g, algo.Options{Lambda: r.Lambda, VertexWeight: o.VertexWeight})
	r.UpperBound, r.ForestBound = certificate.UpperBound, certificate.ForestBound
	return err
}
