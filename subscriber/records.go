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

// assignmentOf passes over another producer's records. Starling overwrites them before its
// next epoch, but only in the vertex's own partition, and they may be in any.
func assignmentOf(record kafka.Record) (a Assignment, ok bool) {
	term := record.Number(message.TermHeader)
	if !message.ValidTerm(term) || len(record.Key) == 0 {
		return a, false
	}
	if record.Value == nil {
		return Assignment{Vertex: string(record.Key), Epoch: record.Number(message.EpochHeader)}, true
	}
	a, err := message.ParseAssignment(record.Value)
	return a, err == nil && a.Vertex == string(record.Key) && a.Cluster > 0 && a.Cluster <= message.LastID(term)
}
