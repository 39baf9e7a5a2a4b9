package distributed

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/cespare/xxhash/v2"
	"go.uber.org/zap"

	"github.com/starling-graph/starling/internal/distributed/dataflow"
	"github.com/starling-graph/starling/internal/format"
	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/snapshot"
)

// input is the topics that make the graph.
type input struct {
	sources  message.Inputs // up to their offsets at the start of the job
	spans    []span
	checksum uint64
	rejected int
}

// A span is what one task reads: a partition, up to an offset.
type span struct {
	Settings   settings
	TopicID    string
	Partition  int32
	Partitions int
	Start, End int64
	// Records is their number if compaction may remove some, and otherwise -1.
	Records int
}

// scan visits the records, and the errors of the batches that a daemon too would pass over.
func (s *span) scan(t *dataflow.Task, visit func(kafka.Record), skipped func(error)) (records int) {
	client := s.Settings.connect(t.Context)
	defer client.close()
	client.skips = func(err error) bool {
		skipped(err)
		return s.Settings.Config.AcceptGap || errors.Is(err, kafka.ErrTooLarge)
	}
	client.scan(kafka.Span{Topic: s.Settings.Config.InputTopic, TopicID: s.TopicID}, s.Partition, s.Start, s.End, func(r kafka.Record) {
		records++
		visit(r)
	})
	return records
}

// findInput notes where the sources end now.
func (j *Job) findInput() (in input) {
	sources, err := j.Config.Inputs()
	dataflow.Check(err)
	for _, source := range sources {
		topic, err := j.Client.Describe(j.ctx, source.InputTopic)
		dataflow.Check(err)
		bounds, err := j.Client.Bounds(j.ctx, topic.Name)
		dataflow.Check(err)
		records := -1
		if j.checkWhole(topic.Name, bounds) {
			records = 0
		}
		ends := message.Offsets{}
		for partition, b := range bounds {
			ends[int32(partition)] = b.Stable
			in.spans = append(in.spans, span{j.settings(source, true), topic.ID, int32(partition), len(bounds), b.Start, b.Stable, records})
		}
		in.sources = append(in.sources, message.Input{Topic: topic.Name, TopicID: topic.ID, Offsets: ends})
	}
	return in
}

// checkWhole refuses a topic whose first events have expired. A job keeps no graph, so it would lose their edges.
func (j *Job) checkWhole(topic string, bounds []kafka.Bounds) (mayBeCompacted bool) {
	config, err := j.Client.TopicConfig(j.ctx, topic)
	policy := config["cleanup.policy"]
	if !j.Config.AcceptGap && policy != "compact" && slices.ContainsFunc(bounds, func(b kafka.Bounds) bool { return b.Start > 0 }) {
		dataflow.Check(errors.Join(fmt.Errorf("topic %q no longer holds its first events, and a job makes the graph anew each time: "+
			"give it a topic that keeps them, or --accept-gap to cluster what is left", topic), err))
	}
	return policy != "delete"
}

// loadTopics folds the events into the graph that a daemon would have.
func (j *Job) loadTopics(in *input) {
	if slices.ContainsFunc(in.spans, func(s span) bool { return s.Records >= 0 }) {
		for i, records := range countStep.Run(j.flow, len(in.spans), in.spans).Summaries {
			in.spans[i].Records = records
		}
	}
	decoded := decodeStep.Run(j.flow, len(in.spans), in.spans)
	for _, s := range decoded.Summaries {
		in.rejected += s.Rejected
		if s.Rejected > 0 {
			j.Logger.Warn("skipped unusable messages", zap.Int("messages", s.Rejected), zap.String("first", s.FirstRejection))
		}
		for _, note := range s.Notes {
			j.Logger.Warn(note)
		}
	}
	folded := j.foldEvents(decoded)
	for _, checksum := range folded.Summaries {
		in.checksum += checksum
	}
	j.load(folded.Total(foldedChannel), func(l layout) (rows, names dataflow.Input) {
		out := readFoldedStep.Run(j.flow, len(folded.Summaries), l, folded.Of(foldedChannel))
		return out.Of(rowsChannel), out.Of(namesChannel)
	})
}

// countStep lets each later reading of a compacted partition notice a change. Spark reads it again after
// the loss of an executor, and would mix two graphs.
var countStep = dataflow.Define("count", func(t *dataflow.Task, spans []span) int {
	if spans[t.Part].Records < 0 {
		return -1
	}
	return spans[t.Part].scan(t, func(kafka.Record) {}, func(error) {})
})

type decodeSummary struct {
	Rejected       int
	FirstRejection string
	Notes          []string
}

// decodeStep reads one partition, and sends each event to where it has an effect.
//
// A daemon takes the earliest of the records that head the partitions, and of equal ones that of the first.
// That is the order of the latest time so far in each record's partition, and then of the partitions.
var decodeStep = dataflow.Define("decode", func(t *dataflow.Task, spans []span) (summary decodeSummary) {
	s := spans[t.Part]
	topic, options := s.Settings.Config.InputTopic, s.Settings.format()
	options.Source = topic
	options.Note = func(text string) { summary.Notes = append(summary.Notes, fmt.Sprintf("topic %s: %s", topic, text)) }
	decoder, err := format.NewDecoder(options)
	dataflow.Check(err)
	reject := func(err error) {
		if summary.Rejected == 0 {
			summary.FirstRejection = fmt.Sprintf("topic %s partition %d: %v", topic, s.Partition, err)
		}
		summary.Rejected++
	}

	order, announced := eventOrder{Span: uint32(t.Part)}, map[string]bool{}
	var events []snapshot.Event
	records := s.scan(t, func(r kafka.Record) {
		order.Time, order.Offset, order.Index = max(order.Time, r.Time), r.Offset, 0
		events, err = decoder.DecodeRecord(t.Context, events[:0], format.Record{
			Topic: topic, Key: r.Key, Value: r.Value, Headers: r.Headers, Time: r.Time, Partitions: s.Partitions,
		})
		if errors.As(err, new(*format.Error)) {
			reject(fmt.Errorf("offset %d: %w", r.Offset, err))
			return
		}
		dataflow.Check(err)
		for _, e := range events {
			// What an event without a table means depends on the tables that its source has had.
			if e.Op != snapshot.RemoveVertex && e.Op != snapshot.WeighVertex && e.Scope.Table != "" && !announced[e.Scope.Table] {
				announced[strings.Clone(e.Scope.Table)] = true
				announcement := event{Event: snapshot.Event{Op: snapshot.Remove, Scope: e.Scope}}
				announcement.send(t, eventsChannel, dataflow.Everyone, order.next())
				announcement.send(t, keyedEventsChannel, dataflow.Everyone, order.next())
			}
			dispatch(t, event{Event: e}, order.next())
		}
	}, reject)
	if s.Records >= 0 && records != s.Records {
		dataflow.Check(fmt.Errorf("topic %q was compacted while the job read it: set its min.compaction.lag.ms above the job's duration, "+
			"and run the job again", topic))
	}
	return summary
})

func dispatch(t *dataflow.Task, e event, order eventOrder) {
	switch {
	case e.Op == snapshot.RemoveVertex || e.Op == snapshot.Clear:
		e.send(t, eventsChannel, dataflow.Everyone, order)
	case e.Op == snapshot.WeighVertex:
		e.send(t, eventsChannel, addressOf(e.U, e.U), order)
	case e.ID != "":
		e.send(t, keyedEventsChannel, addressOf(e.ID, e.ID), order)
	default:
		e.send(t, eventsChannel, addressOf(e.U, e.V), order)
	}
}

// addressOf gives a pair of names its part.
func addressOf(u, v string) int64 {
	return int64(pairHash(xxhash.Sum64String(u), xxhash.Sum64String(v)) >> 1)
}
