package distributed

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/cespare/xxhash/v2"
	"go.uber.org/zap"

	"github.com/starling-graph/starling/internal/distributed/dataflow"
	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/publisher"
)

// output is the topics that a job publishes to, as one more term among those of their daemons.
//
// The job writes the difference between the output topic, whoever wrote it, and its result, and then
// the epoch record. So a job that follows a failed one needs to know nothing of it.
type output struct {
	election *kafka.Election
	lease    *kafka.Lease
	began    time.Time

	topic        kafka.Topic
	starts, ends message.Offsets // of the partitions in use, when the job began
	last         *message.Epoch
	term, epoch  int64
}

// tableID stands for the input topic's id in the epochs of a table, which no daemon can go on from.
const tableID = "table"

// claimOutput becomes the leader of the output topic's group, and stays so until the job ends.
// A daemon that starts meanwhile waits as a standby.
func (j *Job) claimOutput(in *input) *output {
	c := &j.Config
	j.lastEpoch(in) // makes the topics, and refuses before a daemon's group is disturbed
	election, err := j.Client.JoinElection(c.Group, []string{c.EpochTopic}, c.SessionTimeout)
	dataflow.Check(err)
	out := &output{election: election, began: time.Now()}
	err = dataflow.Catch(func() { j.lead(out, in) })
	if err != nil {
		election.Close()
	}
	dataflow.Check(err)
	return out
}

func (j *Job) lead(out *output, in *input) {
	c := &j.Config
	// That outlasts the session of a killed predecessor, and a broker's wait for more members.
	waiting, cancel := context.WithTimeout(j.ctx, 2*c.SessionTimeout+4*time.Second)
	defer cancel()
	lease, err := out.election.Await(waiting)
	if errors.Is(err, context.DeadlineExceeded) {
		err = cmp.Or(j.Client.Trouble(), fmt.Errorf("a daemon or another job is publishing to topic %q, as the leader of group %q: "+
			"stop it, or give this job its own --output-topic", c.OutputTopic, c.Group))
	}
	dataflow.Check(err)
	dataflow.Check(j.Client.AbortAbandoned(j.ctx, c.Group, c.OutputTopic, c.EpochTopic))
	out.lease, out.last = lease, j.lastEpoch(in)
	out.topic, err = j.Client.Describe(j.ctx, c.OutputTopic)
	dataflow.Check(err)
	bounds, err := j.Client.Bounds(j.ctx, c.OutputTopic)
	dataflow.Check(err)
	metadata, err := lease.Metadata(j.ctx)
	dataflow.Check(err)
	out.term = message.LatestTerm(metadata)
	// A first job that failed has left its term with the group.
	if out.last == nil && out.term == 0 && !j.TakeOver && slices.ContainsFunc(bounds, func(b kafka.Bounds) bool { return b.End > b.Start }) {
		dataflow.Check(fmt.Errorf("topic %q holds records of another writer: give this job its own --output-topic, "+
			"or pass --take-over once to replace them", c.OutputTopic))
	}
	if out.last != nil && out.last.OutputTopicID == out.topic.ID { // a vertex's records stay in one partition
		bounds = bounds[:min(len(bounds), len(out.last.OutputOffsets))]
	}
	out.starts, out.ends = message.Offsets{}, message.Offsets{}
	for partition, b := range bounds {
		out.starts[int32(partition)], out.ends[int32(partition)] = b.Start, b.End
	}
}

// noStore is that of a publisher which is opened only to make the topics and read the last epoch.
type noStore struct{ publisher.Store }

func (noStore) Blob(string) ([]byte, error) { return nil, nil }

// lastEpoch returns the last epoch record, if there is one, unless the job must not follow it.
func (j *Job) lastEpoch(in *input) *message.Epoch {
	c := &j.Config
	p, err := publisher.Open(j.ctx, j.Client, publisher.Options{
		OutputTopic: c.OutputTopic, EpochTopic: c.EpochTopic, HistoryTopic: c.HistoryTopic, RejectedTopic: c.RejectedTopic,
		Partitions: c.Partitions, ReplicationFactor: c.ReplicationFactor, SoleTopic: c.InputTopic, Store: noStore{}, Logger: j.Logger,
	})
	dataflow.Check(err)
	last := p.Last()
	if last == nil || j.TakeOver {
		return last
	}
	if !strings.HasPrefix(last.Settings, settingsPrefix) {
		dataflow.Check(fmt.Errorf("a daemon publishes to topic %q, and wrote its epoch %d: give this job its own --output-topic, "+
			"or stop the daemon and pass --take-over once", c.OutputTopic, last.Epoch))
	}
	for _, source := range last.Inputs() {
		_, same := in.sources.Of(source.Topic, source.TopicID)
		if !same && (j.FromTopic || source.TopicID != tableID) {
			dataflow.Check(fmt.Errorf("epoch %d of topic %q was made from another input: give this one its own --output-topic, "+
				"or pass --take-over once to replace what is published there", last.Epoch, c.OutputTopic))
		}
	}
	return last
}

type outputParams struct {
	Settings     settings
	Topic        kafka.Topic
	Starts, Ends message.Offsets
	Layout       layout
	Term, Epoch  int64
}

func (j *Job) outputParams(out *output) outputParams {
	return outputParams{j.settings(j.Config, true), out.topic, out.starts, out.ends, j.graph.layout, out.term, out.epoch}
}

// recallOutput starts from what the output topic holds, and takes a term and an epoch above all that are known.
func (j *Job) recallOutput(out *output) {
	read := readOutputStep.Run(j.flow, len(out.ends), j.outputParams(out))
	var previous Previous
	if out.last != nil {
		out.term, out.epoch = max(out.term, out.last.Term), out.last.Epoch
		if strings.HasPrefix(out.last.Settings, settingsPrefix) {
			previous = Previous{Lambda: out.last.Lambda, Edges: out.last.Edges, Settings: out.last.Settings}
		}
	}
	for _, seen := range read.Summaries {
		out.term, out.epoch = max(out.term, seen.Term), max(out.epoch, seen.Epoch)
	}
	out.term++
	out.epoch++
	j.renew(out)
	j.nextID = message.LastID(out.term-1) + 1
	j.recall(read.Of(earlierChannel), previous, false)
}

// renew writes the term into the group's offsets, which Kafka refuses to one who no longer leads.
func (j *Job) renew(out *output) {
	err := out.lease.CommitOffsets(j.ctx, map[string]message.Offsets{j.Config.EpochTopic: {0: 0}}, message.TermMetadata(out.term))
	if err != nil {
		dataflow.Check(fmt.Errorf("the job no longer leads group %q; run it again: %w", j.Config.Group, err))
	}
}

type highest struct{ Term, Epoch int64 }

// readOutputStep sends each record of one partition to the owner of its vertex, and reads it as a subscriber does.
var readOutputStep = dataflow.Define("read output", func(t *dataflow.Task, p outputParams) (seen highest) {
	client, partition := p.Settings.connect(t.Context), int32(t.Part)
	defer client.close()
	span := kafka.Span{Topic: p.Topic.Name, TopicID: p.Topic.ID, Isolation: kafka.WithAborted}
	client.scan(span, partition, p.Starts[partition], p.Ends[partition], func(r kafka.Record) {
		a, ours := r.Assignment()
		if ours {
			seen = highest{max(seen.Term, r.Number(message.TermHeader)), max(seen.Epoch, a.Epoch)}
		}
		e := earlier{Cluster: a.Cluster}
		if !ours || r.Aborted {
			e = earlier{Conflict: 1}
		}
		if len(r.Key) > 0 && kafka.Partition(r.Key, len(p.Ends)) == partition {
			earlierChannel.Send(t, p.Layout.owner(p.Layout.idOf(string(r.Key))), string(r.Key), e)
		}
	})
	return seen
})

func (j *Job) publish(out *output, in *input, changes dataflow.Input, report Report) {
	c := &j.Config
	if !message.ValidTerm(out.term) || j.nextID-1 > message.LastID(out.term) {
		dataflow.Check(fmt.Errorf("term %d has no ids for %d clusters: publish to new topics under a new group", out.term, report.Clusters))
	}
	record := message.Epoch{
		Epoch: out.epoch, Changed: report.Changed, Measures: report.Measures, Seconds: time.Since(out.began).Seconds(),
		InputOffsets: message.Offsets{0: 0}, OutputOffsets: message.Offsets{},
		Recovery: message.Recovery{Term: out.term, Settings: report.Settings, InputTopicID: tableID, OutputTopicID: out.topic.ID},
	}
	if j.FromTopic {
		record.SetInputs(c.InputTopic, in.sources)
		record.Checksum = fmt.Sprintf("%016x", in.checksum)
	}
	if out.last != nil {
		record.HistoryOffset, record.RejectedOffset = out.last.HistoryOffset, out.last.RejectedOffset
	}
	j.checkUndisturbed(out, in, out.ends)
	for partition, end := range writeStep.Run(j.flow, len(out.ends), j.outputParams(out), changes).Summaries {
		record.OutputOffsets[int32(partition)] = end
	}
	j.checkUndisturbed(out, in, record.OutputOffsets)

	value, err := json.Marshal(record)
	dataflow.Check(err)
	producer, err := j.Client.NewProducer(j.ctx, "")
	dataflow.Check(err)
	term := kafka.NumberHeader(message.TermHeader, out.term)
	_, err = producer.Produce(j.ctx, c.EpochTopic, []kafka.Record{{Key: term.Value, Value: value, Headers: []kafka.Header{term}}})
	dataflow.Check(err)
	j.Logger.Info("published", zap.String("topic", c.OutputTopic), zap.Int64("epoch", out.epoch), zap.Int("changed", report.Changed))
}

func errDisturbed(topic string) error {
	return fmt.Errorf("another writer, such as a daemon of another --group or what is left of a failed job, "+
		"wrote to topic %q while this job ran: see that it has stopped, and run the job again", topic)
}

// checkUndisturbed makes sure that the job still leads, and that the topics hold nothing of which it does not know.
func (j *Job) checkUndisturbed(out *output, in *input, ends message.Offsets) {
	j.renew(out)
	bounds, err := j.Client.Bounds(j.ctx, out.topic.Name)
	dataflow.Check(err)
	now := message.Offsets{}
	for partition, b := range bounds[:min(len(bounds), len(ends))] {
		now[int32(partition)] = b.End
	}
	last := j.lastEpoch(in)
	if !maps.Equal(now, ends) || last != nil && (out.last == nil || last.Term != out.last.Term || last.Epoch != out.last.Epoch) {
		dataflow.Check(errDisturbed(out.topic.Name))
	}
}

// writeStep writes one partition's changes, and returns where it then ends. The changes come in the same
// order at each try, so a second try skips what the first has written, once it has checked that.
var writeStep = dataflow.Define("write", func(t *dataflow.Task, p outputParams) (end int64) {
	const chunk = 1 << 15
	client, partition := p.Settings.connect(t.Context), int32(t.Part)
	defer client.close()
	bounds, err := client.Bounds(client.ctx, p.Topic.Name)
	client.check(err)
	end = bounds[partition].End
	found, skipped := xxhash.New(), xxhash.New()
	span := kafka.Span{Topic: p.Topic.Name, TopicID: p.Topic.ID, Isolation: kafka.Uncommitted}
	client.scan(span, partition, p.Ends[partition], end, func(r kafka.Record) { digest(found, r) })

	producer, err := client.NewProducer(client.ctx, "")
	client.check(err)
	var pending []kafka.Record
	flush := func() {
		if found.Sum64() != skipped.Sum64() {
			dataflow.Check(errDisturbed(p.Topic.Name))
		}
		if len(pending) == 0 {
			return
		}
		written, err := producer.Produce(client.ctx, p.Topic.Name, pending)
		client.check(err)
		if written[partition] != (kafka.Written{First: end, Next: end + int64(len(pending))}) {
			dataflow.Check(errDisturbed(p.Topic.Name))
		}
		end, pending = written[partition].Next, nil
	}
	toSkip := end - p.Ends[partition]
	for name, c := range changesChannel.Each(t) {
		r := p.record(name, c)
		r.Partition = partition
		if toSkip > 0 {
			digest(skipped, r)
			toSkip--
			continue
		}
		pending = append(pending, r)
		if len(pending) == chunk {
			flush()
		}
	}
	flush()
	return end
})

func digest(d *xxhash.Digest, r kafka.Record) {
	_, _ = fmt.Fprintf(d, "%q %q %q\n", r.Key, r.Value, r.Header(message.TermHeader)) // a digest takes all
}

func (p *outputParams) record(name string, c change) kafka.Record {
	r := kafka.Record{Key: []byte(name), Headers: []kafka.Header{kafka.NumberHeader(message.TermHeader, p.Term)}}
	if c.Cluster == message.NoCluster {
		r.Headers = append(r.Headers, kafka.NumberHeader(message.EpochHeader, p.Epoch))
	} else {
		r.Value = message.Assignment{Vertex: name, Cluster: c.Cluster, Previous: c.Before.Cluster, Epoch: p.Epoch}.AppendJSON(nil)
	}
	if c.Before.Conflict != 0 {
		r.Headers = append(r.Headers, kafka.Header{Key: message.RepairHeader, Value: []byte("true")})
	}
	return r
}
