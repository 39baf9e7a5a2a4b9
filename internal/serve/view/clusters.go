package view

import (
	"cmp"
	"math"
	"slices"

	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/objective"
)

// A Cluster is what is known of one. Unless it is Measured, only Size holds of its sums.
type Cluster struct {
	objective.Sums
	Born     int64 // the epoch in which it began, or 0 if that is not remembered
	Edges    int32 // linked pairs of members
	Measured bool
}

// Density is the share of the pairs of members that are linked, and 0 for a single vertex.
func (c Cluster) Density() float64 {
	if c.Size < 2 {
		return 0
	}
	return 2 * float64(c.Edges) / (float64(c.Size) * float64(c.Size-1))
}

// Conductance is the share of the volume that leaves the cluster.
func (c Cluster) Conductance() float64 {
	if c.Volume <= 0 {
		return 0
	}
	return c.Cut() / c.Volume
}

// An Order is a way to sort clusters. Ties go to the larger cluster, and then to the lower id.
type Order string

const (
	BySize        Order = "size"        // the largest first
	ByDensity     Order = "density"     // the densest first
	ByConductance Order = "conductance" // the best separated first
	ByNewest      Order = "newest"      // the highest id first, since ids only rise
)

// Orders returns every Order.
func Orders() []Order { return []Order{BySize, ByDensity, ByConductance, ByNewest} }

// NeedsMeasures reports whether only a View with measures can sort so.
func (o Order) NeedsMeasures() bool { return o == ByDensity || o == ByConductance }

// key is lower for a cluster that comes sooner.
func (o Order) key(id message.ClusterID, c Cluster) float64 {
	switch {
	case o == ByNewest:
		return -float64(id)
	case !c.Measured:
		return math.MaxFloat64
	case o == ByDensity:
		return -c.Density()
	}
	return c.Conductance()
}

// A Rank is a cluster's position in an Order.
type Rank struct {
	Key     float64 // 0 in BySize
	Size    int
	Cluster message.ClusterID
}

func (a Rank) compare(b Rank) int {
	if a.Key != b.Key {
		return cmp.Compare(a.Key, b.Key)
	}
	return sizeRank{a.Size, a.Cluster}.compare(sizeRank{b.Size, b.Cluster})
}

// A Query asks for one page of the clusters whose size lies in a range, ends included.
type Query struct {
	Order            Order
	MinSize, MaxSize int
	From             *Rank // nil for the first page
	Limit            int
}

// Ranks returns a page, the number of clusters in the range of sizes, and where the rest begin, if any.
// BySize is kept sorted. The other orders change for every cluster that an epoch touches, so they
// are not kept, and cost one pass over the clusters instead.
func (r Reader) Ranks(q Query) (page []Rank, total int, next *Rank) {
	bySize := &r.index.bySize
	first := bySize.firstWhere(func(s sizeRank) bool { return s.size <= q.MaxSize })
	end := bySize.firstWhere(func(s sizeRank) bool { return s.size < q.MinSize })
	if q.Order == BySize {
		from := first
		if q.From != nil {
			from = max(first, bySize.firstWhere(func(s sizeRank) bool { return s.compare(sizeRank{q.From.Size, q.From.Cluster}) >= 0 }))
		}
		for s := range bySize.between(from, min(from+q.Limit+1, end)) {
			page = append(page, Rank{Size: s.size, Cluster: s.cluster})
		}
	} else {
		page = r.index.firstRanks(q, q.Limit+1)
	}
	if len(page) > q.Limit {
		page, next = page[:q.Limit], &page[q.Limit]
	}
	return page, max(end-first, 0), next
}

// firstRanks selects the first n ranks in room for 2n, which it sorts and halves whenever it is full.
func (x *index) firstRanks(q Query, n int) []Rank {
	best, bar := make([]Rank, 0, 2*n), Rank{Key: math.Inf(1)}
	for id, c := range x.clusters {
		if int(c.Size) < q.MinSize || int(c.Size) > q.MaxSize {
			continue
		}
		rank := Rank{q.Order.key(id, c), int(c.Size), id}
		if rank.compare(bar) > 0 || q.From != nil && rank.compare(*q.From) < 0 {
			continue
		}
		best = append(best, rank)
		if len(best) == 2*n {
			slices.SortFunc(best, Rank.compare)
			best, bar = best[:n], best[n-1]
		}
	}
	slices.SortFunc(best, Rank.compare)
	return best[:min(n, len(best))]
}
