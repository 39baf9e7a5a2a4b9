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

	// A leader cannot know of a late write that lands just before its own record, which may then
	// repeat a cluster or name the wrong previous one. Either the late write shows as a deposed
	// leader's, or a repair of the vertex follows before the epoch record.
	overwritten map[string]bool   // vertices whose last record is a deposed leader's
	suspicions  map[string]string // by vertex, problems unless a repair follows
	// raced are the vertices that met such a write since the last epoch record.
	raced map[string]bool
}

func newFold(report *Report, output Output) *fold {
	return &fold{
		Output: output, report: report, unread: newCursor(output.Committed),
		cluster: make(map[string]int64), terms: make(map[int32]int64),
		overwritten: make(map[string]bool), suspicions: make(map[string]string), raced: make(map[string]bool),
	}
}

// advance reads up to the epoch's output offsets.
func (f *fold) advance(epoch Epoch) *state {
	disturbed, joined := make(map[string]bool), make(map[int64]bool)
	changes, repeats := make(map[string]int), make(map[string]int)
	clear(f.raced)
	f.read(epoch.OutputOffsets, func(a assignment, before int64) {
		switch {
		case a.term != epoch.Term || a.Epoch != epoch.Epoch:
			disturbed[a.Vertex], joined[a.Cluster] = true, true
		case a.Cluster != before:
			changes[a.Vertex]++
		case !a.repair:
			repeats[a.Vertex]++
		}
	})
	f.checkChanged(epoch, changes, repeats)
	return newState(epoch, maps.Clone(f.cluster), disturbed, joined)
}

// checkChanged compares the record's count with the epoch's own records. For a vertex that raced,
// the leader may have counted a record that repeats the late write's cluster, and may not have
// counted one that undoes it.
func (f *fold) checkChanged(epoch Epoch, changes, repeats map[string]int) {
	least, most := 0, 0
	for vertex, count := range changes {
		most += count
		if !f.raced[vertex] {
			least += count
		}
	}
	for vertex := range f.raced {
		most += repeats[vertex]
	}
	if epoch.Changed < least || epoch.Changed > most {
		f.report.problem("epoch %d: the record counts %d changes, the topic has from %d to %d", epoch.Epoch, epoch.Changed, least, most)
	}
}

// read folds the records up to the offsets, and visits each with the cluster that it replaced.
func (f *fold) read(to Offsets, visit func(a assignment, before int64)) {
	f.unread.advance(to, func(record *kgo.Record) {
		at := fmt.Sprintf("output partition %d, offset %d", record.Partition, record.Offset)
		a, err := parseAssignment(record)
		if err != nil {
			f.report.problem("%s: %v", at, err)
		}
		before := f.cluster[a.Vertex]
		deposed := a.term < max(f.firstTerm, f.terms[record.Partition])
		switch {
		case deposed:
			f.report.Deposed++
		case a.repair:
			f.report.Repairs++
			if f.suspicions[a.Vertex] != "" {
				f.raced[a.Vertex] = true
			}
			delete(f.suspicions, a.Vertex)
		case f.overwritten[a.Vertex]:
			f.raced[a.Vertex] = true
		case a.Cluster == before:
			f.suspicions[a.Vertex] = fmt.Sprintf("%s: %+v repeats cluster %d", at, a, before)
		case record.Value != nil && a.Previous != before:
			f.suspicions[a.Vertex] = fmt.Sprintf("%s: %+v, but it was in %d", at, a, before)
		}
		f.report.Assignments++
		f.overwritten[a.Vertex] = deposed
		f.terms[record.Partition] = max(f.terms[record.Partition], a.term)
		a.applyTo(f.cluster)
		visit(a, before)
	})
	for _, suspicion := range f.suspicions {
		f.report.problem("%s", suspicion)
	}
	clear(f.suspicions)
}

// checkEnd requires that reading the whole topic gives the last epoch, at either isolation level.
func (f *fold) checkEnd(last *state) {
	f.read(f.Ends, func(assignment, int64) {})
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
