package algo

import (
	"cmp"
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

// Objective selects what is maximised. Each is a sum over the clusters. Below, a is the weight of
// the edges inside a cluster, w the weight of its vertices, vol the sum of their degrees and n their
// number; m is Options.TotalWeight, and γ Options.Resolution.
type Objective int

const (
	// Normalized is the paper's Q^λ, with the term λ + 2a/w. It finds small groups in a graph of any
	// size, and gathers what is not well separated in one large cluster.
	Normalized Objective = iota
	// Balanced is Q^λ plus 300 times Modularity, which keeps the small groups and divides the rest.
	Balanced
	// Modularity is Newman's, with the term a/m − γ·(vol/2m)².
	Modularity
	// CPM is the constant Potts model, with the term a − γ·n(n−1)/2: γ is the density that a cluster
	// must reach.
	CPM
)

// String is the name that the command line gives the objective.
func (o Objective) String() string {
	if o < Normalized || o > CPM {
		return fmt.Sprintf("objective %d", int(o))
	}
	return [...]string{"normalized", "balanced", "modularity", "cpm"}[o]
}

func (o Objective) hasLambda() bool      { return o == Normalized || o == Balanced }
func (o Objective) hasTotalWeight() bool { return o == Balanced || o == Modularity }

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

// Options configure a run. The zero value refines Normalized at λ = 0 with degree weights. The
// default of the command line is Options{Objective: Balanced, AutoLambda: true}.
type Options struct {
	Algorithm Algorithm
	// Lambda is the gain per cluster. Under DegreeWeight its useful range is -1 (under Normalized, one
	// cluster for each component) to 1 (singletons); under other weights it scales with a(V)/w(V).
	// It must be 0 under Modularity and CPM.
	Lambda float64
	// AutoLambda makes Cluster ignore Lambda and search a λ ≤ 0: under Normalized the one whose
	// clustering has the highest Newman modularity, and under Balanced the one at which
	// that flattens out. Under Paper, Modularity and CPM, and with K, it means λ = 0.
	AutoLambda bool
	// VertexWeight other than DegreeWeight needs Normalized.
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

	// Objective other than Normalized needs Refined.
	Objective Objective
	// Resolution is γ: the higher, the smaller the clusters. 0 means 1. Normalized has none.
	Resolution float64
	// TotalWeight is the m of Balanced and Modularity. 0 means the weight of all edges, less those of
	// tiny components if these weigh more than a tenth of the rest. A component is tiny if the square
	// of its number of vertices is at most the number in the largest.
	TotalWeight float64
	// MinClusterSize makes each smaller cluster join, in a last step, the neighbour where that loses
	// least. One stays smaller if it is a whole component, or if MaxClusterSize leaves no neighbour
	// room. It needs Refined and no K. 0 means none.
	MinClusterSize int
	// MaxDegree makes a vertex with more neighbours a hub: a cluster of its own, whose edges play no
	// part in clustering the others. 0 means none.
	MaxDegree int
	// Contraction, unless nil, makes the vertices stand for groups of a larger graph. It needs Refined,
	// no K and no MaxDegree, and has no bounds.
	Contraction *Contraction
}

func (o Options) check() error { return cmp.Or(o.checkValues(), o.checkCombination()) }

func (o Options) checkValues() error {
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
	case o.Objective < Normalized || o.Objective > CPM:
		return fmt.Errorf("unknown %v: use Normalized, Balanced, Modularity or CPM", o.Objective)
	case !(o.Resolution >= 0 && o.Resolution <= maxWeight):
		return fmt.Errorf("the resolution is %v: it must be above 0 and at most %v, or 0 to mean 1", o.Resolution, maxWeight)
	case o.TotalWeight != 0 && !(o.TotalWeight >= minWeight && o.TotalWeight <= maxTotalWeight):
		return fmt.Errorf("the total weight is %v: it must be between %v and %v, or 0 for that of the graph", o.TotalWeight, minWeight, maxTotalWeight)
	case o.MinClusterSize < 0:
		return fmt.Errorf("the smallest cluster size is %d: it must be at least 1, or 0 for no limit", o.MinClusterSize)
	case o.MaxDegree < 0:
		return fmt.Errorf("the highest degree is %d: it must be at least 1, or 0 for no limit", o.MaxDegree)
	}
	return nil
}

func (o Options) checkCombination() error {
	switch {
	case o.K > 0 && o.Algorithm == Paper:
		return errors.New("the paper's algorithm cannot give exactly k clusters: use the refined one")
	case o.Objective != Normalized && o.Algorithm == Paper:
		return fmt.Errorf("the paper's algorithm cannot maximise the objective %v: use the refined one", o.Objective)
	case o.Objective != Normalized && o.K > 0:
		return fmt.Errorf("exactly k clusters need the objective normalized, not %v", o.Objective)
	case o.Objective != Normalized && o.VertexWeight != DegreeWeight:
		return fmt.Errorf("vertex weights other than degrees need the objective normalized, not %v", o.Objective)
	case o.Objective == Normalized && o.Resolution != 0:
		return errors.New("the objective normalized has no resolution: use λ, or another objective")
	case !o.Objective.hasLambda() && o.Lambda != 0:
		return fmt.Errorf("the objective %v has no λ: use the resolution", o.Objective)
	case o.MinClusterSize > 1 && o.Algorithm == Paper:
		return errors.New("the paper's algorithm cannot keep a smallest cluster size: use the refined one")
	case o.MinClusterSize > 1 && o.K > 0:
		return errors.New("a smallest cluster size would merge some of the k clusters: drop one of the two")
	case o.Contraction != nil && (o.Algorithm == Paper || o.K > 0 || o.MaxDegree > 0):
		return errContraction
	case o.MaxClusterSize > 0 && o.MinClusterSize > o.MaxClusterSize:
		return fmt.Errorf("the smallest cluster size, %d, is above the largest, %d", o.MinClusterSize, o.MaxClusterSize)
	}
	return nil
}

// maxTotalWeight is above the weight of any graph.
const maxTotalWeight = 1e120

// maxLambda is above any ratio of weights, and keeps λ times the number of clusters finite.
const maxLambda = 1e250

func (o Options) sizeLimit() int32 {
	if o.MaxClusterSize == 0 {
		return math.MaxInt32
	}
	return int32(min(o.MaxClusterSize, math.MaxInt32))
}
