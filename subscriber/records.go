package subscriber

import (
	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/internal/message"
)

// epochOf passes over the same records as the daemon. A subscriber that believed a term which
// the daemon does not would take every later epoch for a deposed leader's.
func epochOf(record kafka.Record) (Epoch, bool) {
	e := message.ParseEpoch(record.Value)
	if e == nil || record.Partition != shardOf(*e) {
		return Epoch{}, false
	}
	if e.ObjectiveName == "" { // from a version that had no other objective
		e.ObjectiveName, e.Score = "normalized", e.Objective
	}
	return *e, true
}

// shardOf is also the partition that the record belongs in.
func shardOf(e Epoch) int32 {
	if e.Shard == nil {
		return 0
	}
	return *e.Shard
}
