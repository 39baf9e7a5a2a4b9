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
		MaxClusterSize: cfg.MaxClusterSize,
		Seed:           cfg.Seed,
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
