package publisher

import (
	"slices"

	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/internal/message"
)

// An outputRecord is a record of the output topic, read back.
type outputRecord struct {
	message.Assignment
	term    int64 // 0 when Starling did not write it
	aborted bool
}

// parseOutput believes a record's term only if that term's leader could have written it.
func parseOutput(r kafka.Record) outputRecord {
	out := outputRecord{term: r.Number(message.TermHeader), aborted: r.Aborted}
	ours := message.ValidTerm(out.term)
	if r.Value == nil {
		out.Epoch = r.Number(message.EpochHeader)
	} else if a, err := message.ParseAssignment(r.Value); err == nil {
		out.Assignment = a
		ours = ours && a.Cluster > 0 && a.Cluster <= message.LastID(out.term)
	} else {
		ours = false
	}
	out.Vertex = string(r.Key)
	if !ours {
		out.term = 0
	}
	return out
}

// An assignmentEncoder makes one epoch's output records, which share their headers.
type assignmentEncoder struct {
	partitions int
	headers    [2][]kafka.Header // of an assignment and of a tombstone
	text       []byte            // the keys and values since the last reset
}

func newAssignmentEncoder(term, epoch int64, partitions int) assignmentEncoder {
	termHeader := kafka.NumberHeader(message.TermHeader, term)
	return assignmentEncoder{partitions: partitions, headers: [2][]kafka.Header{
		{termHeader},
		{termHeader, kafka.NumberHeader(message.EpochHeader, epoch)},
	}}
}

// reset reuses the memory of the records so far.
func (e *assignmentEncoder) reset() { e.text = e.text[:0] }

func (e *assignmentEncoder) encode(a message.Assignment, repair bool) kafka.Record {
	e.text = append(e.text, a.Vertex...)
	value := len(e.text)
	key := e.text[value-len(a.Vertex):]
	r := kafka.Record{Partition: kafka.Partition(key, e.partitions), Key: key, Headers: e.headers[1]}
	if a.Cluster != message.NoCluster {
		e.text = a.AppendJSON(e.text)
		r.Value, r.Headers = e.text[value:], e.headers[0]
	}
	if repair {
		r.Headers = append(slices.Clip(r.Headers), kafka.Header{Key: message.RepairHeader, Value: []byte("true")})
	}
	return r
}
