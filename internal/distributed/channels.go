package distributed

import (
	"math/bits"

	"github.com/starling-graph/starling/internal/distributed/dataflow"
)

// The channels between the steps.
const (
	// From the input to the shards.
	rowsChannel    dataflow.Records[edge]   = iota + 1
	namesChannel   dataflow.Named[struct{}] = iota + 1
	arcsChannel    dataflow.Records[edge]   = iota + 1
	hubArcsChannel dataflow.Records[edge]   = iota + 1
	shardChannel   dataflow.Value[shard]    = iota + 1
	idsChannel     dataflow.Records[uint64] = iota + 1
	ownChannel     dataflow.Records[vertex] = iota + 1

	// Values by vertex, as shared by their owners.
	labelsChannel  dataflow.Records[uint64]     = iota + 1
	stateChannel   dataflow.Records[membership] = iota + 1
	degreesChannel dataflow.Records[float64]    = iota + 1

	// From a state to a plan.
	sharesChannel   dataflow.Records[node]    = iota + 1
	nodesChannel    dataflow.Records[node]    = iota + 1
	linksChannel    dataflow.Records[edge]    = iota + 1
	seamsChannel    dataflow.Records[edge]    = iota + 1
	planChannel     dataflow.Value[plan]      = iota + 1
	wishesChannel   dataflow.Records[wish]    = iota + 1
	regroupsChannel dataflow.Records[regroup] = iota + 1

	// From a plan to the next state.
	membersChannel    dataflow.Records[member]    = iota + 1
	edgesChannel      dataflow.Records[edge]      = iota + 1
	tiesChannel       dataflow.Records[edge]      = iota + 1
	placementsChannel dataflow.Records[placement] = iota + 1

	// Of a greedy matching.
	offersChannel    dataflow.Records[offer]    = iota + 1
	needsChannel     dataflow.Records[need]     = iota + 1
	standingsChannel dataflow.Records[standing] = iota + 1
	briefsChannel    dataflow.Records[standing] = iota + 1
	matchesChannel   dataflow.Records[match]    = iota + 1

	// From the previous result to the new one.
	earlierChannel    dataflow.Named[earlier]   = iota + 1
	priorsChannel     dataflow.Records[earlier] = iota + 1
	departedChannel   dataflow.Named[earlier]   = iota + 1
	overlapsChannel   dataflow.Records[overlap] = iota + 1
	clusterIDsChannel dataflow.Records[match]   = iota + 1
	resultChannel     dataflow.Sorted           = iota + 1
	changesChannel    dataflow.Named[change]    = iota + 1

	// Of a topic's events.
	eventsChannel      dataflow.Sorted        = iota + 1
	keyedEventsChannel dataflow.Sorted        = iota + 1
	goneChannel        dataflow.Records[gone] = iota + 1
	foldedChannel      dataflow.Named[folded] = iota + 1

	// firstSliceChannel and those after it each hold a slice of a matching's offers.
	firstSliceChannel dataflow.Records[offer] = iota + 1
)

// An edge joins two vertices by their ids, or two groups by their labels.
type edge struct {
	U, V   uint64
	Weight float64
}

// mix is the finaliser of SplitMix64, as in package algo.
func mix(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

func pairHash(a, b uint64) uint64 { return mix(mix(min(a, b)) + max(a, b)) }

// fraction maps a hash to [0, 1).
func fraction(hash uint64) float64 { return float64(hash>>11) * 0x1p-53 }

// ownerOf gives each part a range of the hashes, such as the ids of vertices.
func ownerOf(hash uint64, parts int) int {
	part, _ := bits.Mul64(hash, uint64(parts))
	return int(part)
}

func ceilDiv[T int | int64](a, b T) T { return (a + b - 1) / b }

// A table is a map that keeps its entries in the order of their arrival, as a deterministic step must.
type table[K comparable, V any] struct {
	places map[K]int32
	keys   []K
	values []V
}

// place returns the position of a key's entry, which it adds if need be.
func (t *table[K, V]) place(key K) int32 {
	i, known := t.places[key]
	if known {
		return i
	}
	if t.places == nil {
		t.places = map[K]int32{}
	}
	var zero V
	i = int32(len(t.keys))
	t.places[key], t.keys, t.values = i, append(t.keys, key), append(t.values, zero)
	return i
}

// at returns a key's value. The pointer holds until the next key is added.
func (t *table[K, V]) at(key K) *V {
	i := t.place(key)
	return &t.values[i]
}
