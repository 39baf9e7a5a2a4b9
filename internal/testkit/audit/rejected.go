package audit

import (
	"bytes"

	"github.com/twmb/franz-go/pkg/kgo"
)

// checkRejected requires each bad message on the rejected topic once, byte for byte, and no other.
func checkRejected(report *Report, bad, rejected []*kgo.Record) {
	type origin struct {
		topic             string
		partition, offset int64
	}
	expected := make(map[origin]*kgo.Record)
	for _, record := range bad {
		expected[origin{record.Topic, int64(record.Partition), record.Offset}] = record
	}
	var term int64
	for _, record := range rejected {
		if numericHeader(record, "term") < term {
			report.Deposed++
			continue
		}
		term = numericHeader(record, "term")
		topic, _ := header(record, "topic")
		from := origin{topic, numericHeader(record, "partition"), numericHeader(record, "offset")}
		reason, _ := header(record, "reason")
		switch original := expected[from]; {
		case original == nil:
			report.problem("rejected offset %d: input %+v is rejected twice, or was usable", record.Offset, from)
		case reason == "" || !bytes.Equal(record.Key, original.Key) || !bytes.Equal(record.Value, original.Value):
			report.problem("rejected offset %d: %q with reason %q does not render %q", record.Offset, record.Value, reason, original.Value)
		}
		delete(expected, from)
		report.Rejected++
	}
	for from, record := range expected {
		report.problem("input %+v, %q, is not on the rejected topic", from, record.Value)
	}
}
