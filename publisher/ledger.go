package publisher

import (
	"github.com/starling-graph/starling/internal/engine/identity"
	"github.com/starling-graph/starling/internal/message"
)

// A Partition puts densely numbered vertices under dense labels, which carry no identity.
type Partition = identity.Partition

// A Ledger gives lasting ids to the clusters of a changing Partition. On a merge or a split
// the larger part keeps the id, and a cluster that inherits none gets one never used before.
type Ledger = identity.Ledger

// NewLedger starts from what was published: vertex v is in cluster ids[labels[v]], or in none
// if its label is negative. It keeps both slices. New ids start at first, or above those given.
func NewLedger(labels []int32, ids []message.ClusterID, first message.ClusterID) *Ledger {
	return identity.NewLedger(labels, ids, first)
}
