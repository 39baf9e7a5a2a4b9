// Package audit checks what Starling wrote against a simple model of what it read.
//
// It is the judge of the fault harness and of the end-to-end tests, so it imports nothing of
// Starling's: it knows the messages from their documentation, and recomputes all from scratch.
package audit

import (
	"encoding/json"
	"fmt"
	"slices"
	"strconv"

	"github.com/twmb/franz-go/pkg/kgo"
)

// Logs are the topics of one deployment, read before any compaction of its output.
type Logs struct {
	Sources         []string      // the input topics
	Input, Rejected []*kgo.Record // committed; Input has those of every source
	Levels          []Level       // the main one first
	Shards          int           // the number of graphs under --sharded, and else 0
}

// A Level holds the topics on which one clustering is published.
type Level struct {
	Epochs, History []*kgo.Record // committed
	Outputs         []Output      // those that were deleted, then the present one
}

// An Output is one life of the output topic.
type Output struct {
	ID          string
	Ends        Offsets // how far it was read
	Committed   []*kgo.Record
	Uncommitted []*kgo.Record
	// Orphaned says that it was deleted after its leader was killed. Its newest ids went with it.
	Orphaned bool
}

// Offsets map partitions to the next offset to read.
type Offsets map[int32]int64

// Reached reports whether o is at or past target in every partition.
func (o Offsets) Reached(target Offsets) bool {
	for partition, offset := range target {
		if o[partition] < offset {
			return false
		}
	}
	return true
}

func (o Offsets) equal(other Offsets) bool { return o.Reached(other) && other.Reached(o) }

// An Epoch is an epoch record.
type Epoch struct {
	Epoch, Term               int64
	Shard                     *int32
	Shards                    int
	Changed                   int
	Vertices, Edges, Clusters int
	Lambda, Objective         float64
	NAssoc, NCut, NMod        float64
	Modularity                float64
	ObjectiveName             string `json:"objective_name"`
	Score, Resolution         float64
	HeldWeight                float64            `json:"held_weight"`
	SourceOffsets             map[string]Offsets `json:"source_offsets"`
	InputOffsets              Offsets            `json:"input_offsets"`
	OutputOffsets             Offsets            `json:"output_offsets"`
	OutputTopicID             string             `json:"output_topic_id"`
}

// Read returns how far the epoch has read one of the sources.
func (e Epoch) Read(sources []string, source int) Offsets {
	if source == 0 {
		return e.InputOffsets
	}
	return e.SourceOffsets[sources[source]]
}

// A Report says what was checked and what is wrong.
type Report struct {
	Epochs, Assignments, Repairs, Deposed, Rejected, History int // over all levels
	Nestings                                                 int // epochs at which a level was held against the one above

	Final    map[string]int64 // each vertex's cluster at the end, at the main level; nil with shards
	Problems []string         // the first few

	where string // the shard and the level that are being checked, if there are several
}

func (r Report) String() string {
	return fmt.Sprintf("%d epochs, %d assignments (%d repairs, %d from deposed leaders), %d rejected messages, %d history events, %d nestings",
		r.Epochs, r.Assignments, r.Repairs, r.Deposed, r.Rejected, r.History, r.Nestings)
}

const maxProblems = 12

func (r *Report) problem(format string, a ...any) {
	if len(r.Problems) < maxProblems {
		r.Problems = append(r.Problems, r.where+fmt.Sprintf(format, a...))
	}
}

// Check audits a deployment that has read all of its input and then stopped.
func Check(logs Logs) Report {
	var report Report
	if logs.Shards > 0 {
		checkShards(&report, logs)
	} else {
		report.Final = checkGraph(&report, logs)
	}
	return report
}

// checkGraph returns each vertex's cluster at the end.
func checkGraph(report *Report, logs Logs) (final map[string]int64) {
	var above map[int64]*state
	where := report.where
	for n, level := range logs.Levels {
		if n > 0 {
			report.where = fmt.Sprintf("%slevel %d: ", where, n)
		}
		graph, states := newGraph(logs.Sources, logs.Input), make(map[int64]*state)
		last := checkLevel(report, level, graph, func(s *state) {
			if len(logs.Levels) > 1 {
				states[s.Epoch.Epoch] = s
			}
		})
		if last == nil {
			return final
		}
		if n == 0 {
			checkRejected(report, graph.bad, logs.Rejected)
			final = last.cluster
		} else {
			checkNesting(report, above, states, last)
			checkOwnIDs(report, logs.Levels[:n], level)
		}
		above = states
	}
	return final
}

// checkLevel visits the state at each epoch record, and returns the last, or nil if there is none to go by.
func checkLevel(report *Report, level Level, graph *graph, visit func(*state)) *state {
	history := readHistory(report, level.History)
	folds := make(map[string]*fold)
	for _, output := range level.Outputs {
		folds[output.ID] = newFold(report, output)
	}
	present := folds[level.Outputs[len(level.Outputs)-1].ID]

	var last *state
	dead := make(map[int64]bool)
	for _, epoch := range validEpochs(report, graph.topics, level.Epochs) {
		fold := folds[epoch.OutputTopicID]
		if fold == nil || !fold.Ends.Reached(epoch.OutputOffsets) {
			if fold == nil || fold == present {
				report.problem("epoch %d: no output topic %q reaches offsets %v", epoch.Epoch, epoch.OutputTopicID, epoch.OutputOffsets)
			}
			continue // written in the moment before the topic was deleted
		}
		if last != nil && last.OutputTopicID != fold.ID {
			fold.firstTerm = epoch.Term
		}
		graph.advance(epoch)
		now := fold.advance(epoch)
		now.checkAgainst(report, graph)
		if last != nil {
			now.checkDeadIDs(report, last, dead)
			// What a deleted topic took with it may have dissolved a cluster that then formed again.
			if now.OutputTopicID == last.OutputTopicID || now.follows(last) && !folds[last.OutputTopicID].Orphaned {
				now.checkLastingIDs(report, last)
			}
		}
		history.checkStep(last, now)
		visit(now)
		last = now
		report.Epochs++
	}

	if last == nil || last.OutputTopicID != present.ID {
		report.problem("no epoch record describes the present output topic")
		return nil
	}
	if unread := graph.unread(); unread > 0 {
		report.problem("the last epoch, %d, leaves %d input messages unread", last.Epoch.Epoch, unread)
	}
	present.checkEnd(last)
	history.checkEnd(last)
	return last
}

// validEpochs drops the records of deposed leaders, as a subscriber does.
func validEpochs(report *Report, sources []string, records []*kgo.Record) []Epoch {
	var valid []Epoch
	var last Epoch
	for _, record := range records {
		var epoch Epoch
		if err := json.Unmarshal(record.Value, &epoch); err != nil {
			report.problem("epoch record at offset %d: %v", record.Offset, err)
			continue
		}
		if epoch.Term < last.Term {
			continue
		}
		if epoch.Epoch <= last.Epoch {
			report.problem("epoch %d of term %d follows epoch %d of term %d", epoch.Epoch, epoch.Term, last.Epoch, last.Term)
		}
		for i, topic := range sources {
			if from, to := last.Read(sources, i), epoch.Read(sources, i); !to.Reached(from) {
				report.problem("epoch %d goes back in the input %q, from %v to %v", epoch.Epoch, topic, from, to)
			}
		}
		first, listed := epoch.SourceOffsets[sources[0]]
		if (listed || len(sources) > 1) && !first.equal(epoch.InputOffsets) {
			report.problem("epoch %d has input_offsets %v, but source_offsets %v", epoch.Epoch, epoch.InputOffsets, epoch.SourceOffsets)
		}
		valid, last = append(valid, epoch), epoch
	}
	return valid
}

// A cursor holds the records of each partition that have not been visited yet.
type cursor map[int32][]*kgo.Record

func newCursor(records []*kgo.Record) cursor {
	c := make(cursor)
	for _, record := range records {
		c[record.Partition] = append(c[record.Partition], record)
	}
	return c
}

func (c cursor) advance(to Offsets, visit func(*kgo.Record)) {
	for partition, records := range c {
		for len(records) > 0 && records[0].Offset < to[partition] {
			visit(records[0])
			records = records[1:]
		}
		c[partition] = records
	}
}

func (c cursor) remaining() int {
	count := 0
	for _, records := range c {
		count += len(records)
	}
	return count
}

// header returns the last header of that name, since a rejected message keeps its own as well.
func header(record *kgo.Record, key string) (string, bool) {
	for _, h := range slices.Backward(record.Headers) {
		if h.Key == key {
			return string(h.Value), true
		}
	}
	return "", false
}

// numericHeader returns -1 for a header that is absent or no number.
func numericHeader(record *kgo.Record, key string) int64 {
	text, _ := header(record, key)
	number, err := strconv.ParseInt(text, 10, 64)
	if err != nil {
		return -1
	}
	return number
}
