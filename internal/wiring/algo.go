package wiring

import (
	"github.com/starling-graph/starling/algo"
	"github.com/starling-graph/starling/config"
)

// Algo returns the options of a clustering run.
func Algo(cfg config.Config) algo.Options {
	o := algo.Options{
		Lambda:         cfg.Lambda.Value,
		AutoLambda:     cfg.Lambda.Auto,
		Objective:      Objective(cfg.ObjectiveInUse()),
		MaxClusterSize: cfg.MaxClusterSize,
		MinClusterSize: cfg.MinClusterSize,
		MaxDegree:      cfg.MaxDegree,
		Seed:           cfg.Seed,
	}
	if cfg.Resolution != nil {
		o.Resolution = *cfg.Resolution
	}
	if cfg.Algorithm == "paper" {
		o.Algorithm = algo.Paper
	}
	switch cfg.VertexWeight {
	case "unit":
		o.VertexWeight = algo.UnitWeight
	case "given":
		o.VertexWeight = algo.GivenWeight
	}
	return o
}

// Objective returns the objective of that name, or Normalized.
func Objective(name string) algo.Objective {
	for _, o := range []algo.Objective{algo.Balanced, algo.Modularity, algo.CPM} {
		if o.String() == name {
			return o
		}
	}
	return algo.Normalized
}
