package algo

import (
	"errors"
	"fmt"
	"math"
)

// Algorithm selects how far the search goes.
type Algorithm int

const (
	// Refined improves the result of Paper by multilevel local search, and never scores below it.
	Refined Algorithm = iota
	// Paper is the bipartite reduction and the greedy assignment alone, in linear time. Its
	// clusters are small stars. For λ in [0, 1], unweighted edges and no size limit, it scores at
	// least 1/169 of the optimum in expectation over the seed.
	Paper
)

// VertexWeight selects the weights w in the objective.
type VertexWeight int

const (
	// DegreeWeight weighs a vertex by the sum of its edges' weights.
	DegreeWeight VertexWeight = iota
	// UnitWeight weighs each vertex 1.
	UnitWeight
	// GivenWeight reads Graph.VertexWeights.
	GivenWeight
)

// Effort selects how much work Refined spends.
type Effort int

const (
	// DefaultEffort stops when a further cycle gains little.
	DefaultEffort Effort = iota
	// BestEffort goes on from the result of DefaultEffort, for up to about 20 times the work.
	BestEffort
)

// Options configure a run. The zero value refines at λ = 0 with degree weights.
type Options struct {
	Algorithm Algorithm
	// Lambda is the gain per cluster. Under DegreeWeight its useful range is -1 (one cluster for
	// each component) to 1 (singletons); under other weights it scales with a(V)/w(V).
	Lambda float64
	// AutoLambda makes Cluster ignore Lambda and search the λ ≤ 0 whose clustering has the highest
	// Newman modularity. Under Paper and with K it means λ = 0.
	AutoLambda   bool
	VertexWeight VertexWeight
	// MaxClusterSize is a hard limit in vertices, under Paper too. 0 means none.
	MaxClusterSize int
	// K makes Cluster return exactly that many clusters, with the highest Q⁰ that it finds: under
	// DegreeWeight, the lowest normalized cut. It needs Refined. 0 leaves the number to λ.
	K      int
	Effort Effort
	// Seed settles the colouring and every other random choice.
	Seed uint64
	// Threads limits the goroutines at work. 0 means GOMAXPROCS; 1 starts none.
	Threads int
}

func (o Options) check() error {
	switch {
	case o.Algorithm != Refined && o.Algorithm != Paper:
		return fmt.Errorf("unknown algorithm %d: use Refined or Paper", o.Algorithm)
	case o.VertexWeight < DegreeWeight || o.VertexWeight > GivenWeight:
		return fmt.Errorf("unknown vertex weight %d: use DegreeWeight, UnitWeight or GivenWeight", o.VertexWeight)
	case o.Effort != DefaultEffort && o.Effort != BestEffort:
		return fmt.Errorf("unknown effort %d: use DefaultEffort or BestEffort", o.Effort)
	case !(math.Abs(o.Lambda) <= maxLambda):
		return fmt.Errorf("λ is %v: it must be a number between %v and %v", o.Lambda, -maxLambda, maxLambda)
	case o.MaxClusterSize < 0:
		return fmt.Errorf("the largest cluster size is %d: it must be at least 1, or 0 for no limit", o.MaxClusterSize)
	case o.K < 0:
		return fmt.Errorf("k is %d: it must be at least 1, or 0 to leave the number of clusters to λ", o.K)
	case o.Threads < 0:
		return fmt.Errorf("the number of threads is %d: it must be at least 1, or 0 for all cores", o.Threads)
	case o.K > 0 && o.Algorithm == Paper:
		return errors.New("the paper's algorithm cannot give exactly k clusters: use the refined one")
	}
	return nil
}

// maxLambda is above any ratio of weights, and keeps λ times the number of clusters finite.
const maxLambda = 1e250

func (o Options) sizeLimit() int32 {
	if o.MaxClusterSize == 0 {
		return math.MaxInt32
	}
	return int32(min(o.MaxClusterSize, math.MaxInt32))
}
