package engine

import (
	"github.com/starling-graph/starling/algo"
	"github.com/starling-graph/starling/internal/engine/incremental"
	"github.com/starling-graph/starling/internal/objective"
)

// Options say what to optimise, and how readily.
type Options struct {
	Algo algo.Options
	// Levels holds the λ of each finer level, finest last. They need algo.Refined.
	Levels []float64
	// Stability scales what a change of assignment must gain. 1 is the usual price; 0 takes every gain.
	Stability float64
	// NoBound spares full runs the upper bound, where nobody would read it.
	NoBound bool
}

// search returns the options of a full run for a level, on a graph whose hubs have lost their edges.
// lambda, if given, is that of the main level.
func (o Options) search(level int, lambda *float64) algo.Options {
	a := o.Algo
	a.MaxDegree = 0
	switch {
	case level > 0:
		return a.Level(o.Levels[level-1])
	case lambda != nil:
		return at(a, *lambda)
	default:
		return a
	}
}

func at(o algo.Options, lambda float64) algo.Options {
	o.Lambda, o.AutoLambda = lambda, false
	return o
}

// function returns a level's objective, given the main level's λ and m.
func (o Options) function(level int, lambda, m float64) objective.Function {
	a := o.search(level, &lambda)
	return objective.Named(a.Objective.String(), a.Lambda, a.Resolution, m)
}

func (o Options) incremental(level int, lambda float64, census incremental.Census) incremental.Options {
	return incremental.Options{
		Function: o.function(level, lambda, census.TotalWeight), TinyLimit: census.TinyLimit, Crowd: census.Crowd,
		VertexWeight: o.Algo.VertexWeight, MinClusterSize: o.Algo.MinClusterSize, MaxClusterSize: o.Algo.MaxClusterSize,
		Stability: o.Stability,
	}
}
