package subscriber

import (
	"encoding/json"
	"slices"
	"strconv"

	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/internal/message"
)

// A subscriber must pass over the same records as the daemon. If it believed a term that the
// daemon does not, it would take every later epoch for a deposed leader's.
const (
	idsPerTerm = 1_000_000_000
	maxTerm    = (1<<53 - 1) / idsPerTerm
)

func validTerm(term int64) bool { return term >= 1 && term <= maxTerm }

// epochOf passes over a record that no leader could have written.
func epochOf(record kafka.Record) (e Epoch, ok bool) {
	ok = record.Partition == 0 && json.Unmarshal(record.Value, &e) == nil
	return e, ok && validTerm(e.Term) && complete(e.InputOffsets) && complete(e.OutputOffsets)
}

// complete reports whether there is an offset for each partition from 0 to some last one.
func complete(offsets message.Offsets) bool {
	for partition, offset := range offsets {
		if partition < 0 || int(partition) >= len(offsets) || offset < 0 {
			return false
		}
	}
	return len(offsets) > 0
}

// assignmentOf passes over another producer's records. Starling overwrites them before its
// next epoch, but only in the vertex's own partition, and they may be in any.
func assignmentOf(record kafka.Record) (a Assignment, ok bool) {
	term := numberIn(record, message.TermHeader)
	if !validTerm(term) || len(record.Key) == 0 {
		return a, false
	}
	if record.Value == nil {
		return Assignment{Vertex: string(record.Key), Epoch: numberIn(record, message.EpochHeader)}, true
	}
	a, err := message.ParseAssignment(record.Value)
	return a, err == nil && a.Vertex == string(record.Key) && a.Cluster > 0 && a.Cluster <= ClusterID(term*idsPerTerm)
}

// numberIn returns the last header of this name, or 0 if that is no number.
func numberIn(record kafka.Record, name string) int64 {
	for _, h := range slices.Backward(record.Headers) {
		if h.Key == name {
			number, _ := strconv.ParseInt(string(h.Value), 10, 64)
			return number
		}
	}
	return 0
}
