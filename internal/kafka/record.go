package kafka

import (
	"slices"
	"strconv"

	kafkago "github.com/segmentio/kafka-go"

	"github.com/starling-graph/starling/internal/message"
)

// A Header is a record's header.
type Header = message.Header

// A Record is one message of a topic. The memory of a record that was read is never used again.
type Record struct {
	Partition  int32
	Offset     int64
	Time       int64  // Unix milliseconds; 0 when unknown
	Key, Value []byte // nil is null, which differs from empty
	Headers    []Header
	Aborted    bool // only under WithAborted
}

// Header returns r's last header of this name, as Kafka's own clients do, or "" without one.
func (r Record) Header(name string) string {
	for _, h := range slices.Backward(r.Headers) {
		if h.Key == name {
			return string(h.Value)
		}
	}
	return ""
}

// Number returns the Header of this name as a number, or 0 if it is none.
func (r Record) Number(name string) int64 {
	n, err := strconv.ParseInt(r.Header(name), 10, 64)
	if err != nil {
		return 0
	}
	return n
}

// NumberHeader makes a header that Record.Number reads.
func NumberHeader(name string, n int64) Header {
	return Header{Key: name, Value: strconv.AppendInt(nil, n, 10)}
}

// Assignment reads a record of an output topic, unless it is another producer's. Starling overwrites
// those before its next epoch, but only in the vertex's own partition, and they may be in any.
func (r Record) Assignment() (a message.Assignment, ok bool) {
	term := r.Number(message.TermHeader)
	if !message.ValidTerm(term) || len(r.Key) == 0 {
		return a, false
	}
	if r.Value == nil {
		return message.Assignment{Vertex: string(r.Key), Epoch: r.Number(message.EpochHeader)}, true
	}
	a, err := message.ParseAssignment(r.Value)
	return a, err == nil && a.Vertex == string(r.Key) && a.Cluster > 0 && a.Cluster <= message.LastID(term)
}

// Isolation says what a reader sees of transactions. None shows their markers.
type Isolation int

const (
	// Committed hides aborted records, and waits for open transactions.
	Committed Isolation = iota
	// WithAborted also waits, but gives aborted records too, flagged.
	WithAborted
	// Uncommitted gives every record at once, unflagged.
	Uncommitted
)

// level is the isolation level of the protocol.
func (i Isolation) level() int8 {
	if i == Uncommitted {
		return 0
	}
	return 1
}

// Partition returns the partition that a Java client picks for a key.
func Partition(key []byte, partitions int) int32 {
	ids := make([]int, 0, 64) // enough for most topics, without an allocation
	for id := range partitions {
		ids = append(ids, id)
	}
	return int32(kafkago.Murmur2Balancer{Consistent: true}.Balance(kafkago.Message{Key: key}, ids...))
}
