// Package objective defines what a clustering is worth: a sum of one term for each cluster.
//
// With a the weight of the edges inside a cluster, w the weight of its vertices, vol the sum of
// their degrees, n their number, and m the weight of all edges, the terms are
//
//	normalized   λ + 2a/w                Łącki, Mirrokni and Sohler's Q^λ
//	modularity   a/m − γ·(vol/2m)²       Newman's, at resolution γ
//	balanced     normalized + Mu·modularity
//	cpm          a − γ·n(n−1)/2          the constant Potts model
package objective

import "cmp"

// Mu is the weight of modularity in the balanced objective.
const Mu = 300

// Sums are what an objective needs to know of a set of vertices.
type Sums struct {
	Inside float64 // a: the weight of the edges inside, each counted once
	Weight float64 // w
	Volume float64 // vol
	Size   int32   // n
}

// Plus is the union with a disjoint set, to which edges of weight link lead.
func (s Sums) Plus(other Sums, link float64) Sums {
	return Sums{s.Inside + other.Inside + link, s.Weight + other.Weight, s.Volume + other.Volume, s.Size + other.Size}
}

// Minus undoes Plus.
func (s Sums) Minus(other Sums, link float64) Sums {
	return Sums{s.Inside - other.Inside - link, s.Weight - other.Weight, s.Volume - other.Volume, s.Size - other.Size}
}

// Association is 2a/w, the set's term in Q⁰. It is 0 for a set without weight.
func (s Sums) Association() float64 {
	if s.Weight <= 0 {
		return 0
	}
	return 2 * s.Inside / s.Weight
}

// Cut is the weight of the edges that leave the set.
func (s Sums) Cut() float64 { return max(s.Volume-2*s.Inside, 0) }

func (s Sums) pairs() float64 { return float64(s.Size) * float64(s.Size-1) / 2 }

// A Function is an objective with all its parameters fixed, m included, so that a cluster's term
// depends on that cluster alone. The fields are the coefficients of the term.
type Function struct {
	Lambda      float64 // of 1
	Association float64 // of 2a/w
	Inside      float64 // of a
	Square      float64 // of −vol²
	Pair        float64 // of −n(n−1)/2
}

// Normalized is Q^λ.
func Normalized(lambda float64) Function { return Function{Lambda: lambda, Association: 1} }

// Modularity is Newman's, for edges of total weight m. It is 0 everywhere if m is.
func Modularity(resolution, m float64) Function {
	if m <= 0 {
		return Function{}
	}
	return Function{Inside: 1 / m, Square: resolution / (4 * m * m)}
}

// Balanced is Q^λ plus Mu times modularity.
func Balanced(lambda, resolution, m float64) Function {
	q := Modularity(resolution, m)
	return Function{Lambda: lambda, Association: 1, Inside: Mu * q.Inside, Square: Mu * q.Square}
}

// CPM is the constant Potts model.
func CPM(resolution float64) Function { return Function{Inside: 1, Pair: resolution} }

// Named is the objective of that name, which takes the parameters that it has. A resolution of 0
// stands for 1. Any other name than balanced, modularity or cpm means normalized.
func Named(name string, lambda, resolution, m float64) Function {
	resolution = cmp.Or(resolution, 1)
	switch name {
	case "balanced":
		return Balanced(lambda, resolution, m)
	case "modularity":
		return Modularity(resolution, m)
	case "cpm":
		return CPM(resolution)
	default:
		return Normalized(lambda)
	}
}

// Scaled is the same objective for a graph whose edge and vertex weights are multiplied by factor.
func (f Function) Scaled(factor float64) Function {
	f.Inside /= factor
	f.Square = f.Square / factor / factor
	return f
}

// Term is what a cluster adds to the objective. An empty one adds nothing.
func (f *Function) Term(s Sums) float64 {
	if s.Size == 0 {
		return 0
	}
	return f.Lambda + f.Quality(s)
}

// Quality is a cluster's term without λ.
func (f *Function) Quality(s Sums) float64 {
	return f.Association*s.Association() + f.Inside*s.Inside - f.Square*s.Volume*s.Volume - f.Pair*s.pairs()
}

// JoinGain is the rise in the term of a cluster with weight when a disjoint set joins it, to which
// edges of weight link lead. Moving a set gains its JoinGain at the target, less its JoinGain at
// what it leaves behind; where either is empty, the set's own Term stands in.
//
// The ratios are written over one denominator, which saves a division and their cancellation.
func (f *Function) JoinGain(cluster, set *Sums, link float64) float64 {
	inside := set.Inside + link
	association := 2 * (inside*cluster.Weight - cluster.Inside*set.Weight) / (cluster.Weight * (cluster.Weight + set.Weight))
	return f.Association*association + f.Inside*inside -
		f.Square*set.Volume*(2*cluster.Volume+set.Volume) -
		f.Pair*float64(set.Size)*(float64(cluster.Size)+float64(set.Size-1)/2)
}

// Magnitude adds up the parts of a term without their signs, λ aside. Rounding errors in a gain
// are in proportion to it.
func (f *Function) Magnitude(s Sums) float64 {
	return f.Association*s.Association() + f.Inside*s.Inside + f.Square*s.Volume*s.Volume + f.Pair*s.pairs()
}
