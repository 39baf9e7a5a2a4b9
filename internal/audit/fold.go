package audit

import (
	"encoding/json"
	"fmt"
	"maps"

	"github.com/twmb/franz-go/pkg/kgo"
)

// An assignment is a record of the output topic. Cluster 0 stands for none.
type assignment struct {
	Vertex            string
	Cluster, Previous int64
	Epoch             int64

	term   int64
	repair bool
}

func parseAssignment(record *kgo.Record) (assignment, error) {
	a := assignment{term: numericHeader(record, "term")}
	_, a.repair = header(record, "repair")
	if record.Value == nil {
		a.Vertex, a.Epoch = string(record.Key), numericHeader(record, "epoch")
		return a, nil
	}
	if err := json.Unmarshal(record.Value, &a); err != nil {
		return a, err
	}
	if a.Vertex != string(record.Key) || a.Cluster < 1 || a.Cluster >= 1<<53 {
		return a, fmt.Errorf("%s is no assignment of %q", record.Value, record.Key)
	}
	return a, nil
}

func (a assignment) applyTo(cluster map[string]int64) {
	if a.Cluster == 0 {
		delete(cluster, a.Vertex)
	} else {
		cluster[a.Vertex] = a.Cluster
	}
}

// A fold is a subscriber's view of one output topic.
type fold struct {
	Output
	report  *Report
	unread  cursor
	cluster map[string]int64
	terms   map[int32]int64 // the highest so far in each partition
	// firstTerm is set if the topic replaces a deleted one. Earlier terms wrote for that one.
	firstTerm int64
}

func newFold(report *Report, output Output) *fold {
	return &fold{
		Output: output, report: report, unread: newCursor(output.Committed),
		cluster: make(map[string]int64), terms: make(map[int32]int64),
	}
}

// advance reads up to the epoch's output offsets.
func (f *fold) advance(epoch Epoch) *state {
	disturbed := make(map[string]bool)
	changed := 0
	f.unread.advance(epoch.OutputOffsets, func(record *kgo.Record) {
		before := f.cluster[string(record.Key)]
		a := f.apply(record)
		if a.term != epoch.Term || a.Epoch != epoch.Epoch {
			disturbed[a.Vertex] = true
		} else if a.Cluster != before {
			changed++
		}
	})
	if changed != epoch.Changed {
		f.report.problem("epoch %d: the record counts %d changes, the topic has %d", epoch.Epoch, epoch.Changed, changed)
	}
	return newState(epoch, maps.Clone(f.cluster), disturbed)
}

func (f *fold) apply(record *kgo.Record) assignment {
	at := fmt.Sprintf("output partition %d, offset %d", record.Partition, record.Offset)
	a, err := parseAssignment(record)
	if err != nil {
		f.report.problem("%s: %v", at, err)
	}
	f.report.Assignments++
	switch before := f.cluster[a.Vertex]; {
	case a.term < max(f.firstTerm, f.terms[record.Partition]):
		f.report.Deposed++
	case a.repair:
		f.report.Repairs++
	case a.Cluster == before:
		f.report.problem("%s: epoch %d of term %d repeats cluster %d of %q", at, a.Epoch, a.term, before, a.Vertex)
	case record.Value != nil && a.Previous != before:
		f.report.problem("%s: epoch %d of term %d moves %q from %d, but it was in %d", at, a.Epoch, a.term, a.Vertex, a.Previous, before)
	}
	f.terms[record.Partition] = max(f.terms[record.Partition], a.term)
	a.applyTo(f.cluster)
	return a
}

// checkEnd requires that reading the whole topic gives the last epoch, at either isolation level.
func (f *fold) checkEnd(last *state) {
	f.unread.advance(f.Ends, func(record *kgo.Record) { f.apply(record) })
	uncommitted := make(map[string]int64)
	for _, record := range f.Uncommitted {
		a, _ := parseAssignment(record) // a malformed one shows as a difference
		a.applyTo(uncommitted)
	}
	for reader, got := range map[string]map[string]int64{"committed": f.cluster, "uncommitted": uncommitted} {
		if vertex, ok := firstDifference(got, last.cluster); ok {
			f.report.problem("a reader of %s records ends with %q in cluster %d, but the last epoch has it in %d",
				reader, vertex, got[vertex], last.cluster[vertex])
		}
	}
}

func firstDifference(a, b map[string]int64) (vertex string, found bool) {
	for _, side := range []map[string]int64{a, b} {
		for vertex := range side {
			if a[vertex] != b[vertex] {
				return vertex, true
			}
		}
	}
	return "", false
}
