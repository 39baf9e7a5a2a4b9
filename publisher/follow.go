package publisher

import (
	"context"
	"maps"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/internal/message"
)

// Follow reads what other instances, or earlier terms, have published,
// up to the last epoch record.
func (p *Publisher) Follow(ctx context.Context) error {
	for _, level := range p.levels {
		if err := level.follow(ctx, toStable); err != nil {
			return interruption(err)
		}
	}
	return p.pruneOutbox()
}

func (p *Publisher) follow(ctx context.Context, to extent) error {
	began := time.Now()
	if err := p.ensureTopics(ctx); err != nil {
		return err
	}
	if err := p.readEpochs(ctx, to); err != nil {
		return err
	}
	bounds, err := p.client.Bounds(ctx, p.output.Name)
	if err != nil {
		return err
	}
	if err := p.checkMirror(ctx, bounds); err != nil || !p.lastDescribesOutput() {
		return err
	}
	// A topic that lost its tail ends before the epoch does.
	ends := p.endsInUse(bounds)
	for partition, end := range ends {
		ends[partition] = min(end, p.last.OutputOffsets[partition])
	}
	err = p.scanOutput(ctx, ends, 0, func(a message.Assignment) {
		p.mirror.set(a.Vertex, a.Cluster)
		p.unobserved.add(a)
		p.unsaved++
	})
	if err != nil {
		return err
	}
	p.mirror.epoch, p.mirror.current = max(p.mirror.epoch, p.last.Epoch), began
	p.mirror.shrink()
	p.warnOfNewPartitions()
	if err := p.announce(ctx); err != nil {
		return err
	}
	return p.saveCacheIfDue()
}

// readEpochs finds the last epoch record. At first it looks only at the topic's end.
func (p *Publisher) readEpochs(ctx context.Context, to extent) error {
	for window := int64(256); ; window *= 16 {
		from := p.epochsRead
		if from == 0 {
			from = -window
		}
		end, err := p.scanLog(ctx, p.epochs, from, to, p.noteEpoch)
		if err != nil {
			return err
		}
		if from >= 0 || p.last != nil || window >= end {
			p.epochsRead = end
			return nil
		}
	}
}

func (p *Publisher) noteEpoch(r kafka.Record) {
	e := message.ParseEpoch(r.Value)
	if e != nil && e.SourceOffsets == nil && e.InputTopicID == "" {
		e.SetInputs(p.opts.SoleTopic, message.Inputs{{Topic: p.opts.SoleTopic, Offsets: e.InputOffsets}})
	}
	if e != nil && e.Shard != nil {
		e = new(e.Renumbered(-*e.Shard))
	}
	p.lastNotAtEnd = e == nil || p.last != nil && (e.Term < p.last.Term || e.Term == p.last.Term && e.Epoch < p.last.Epoch)
	if !p.lastNotAtEnd {
		p.last, p.term = e, max(p.term, e.Term)
	}
}

// checkMirror makes sure that reading on from the mirror's offsets gives the topic's state.
func (p *Publisher) checkMirror(ctx context.Context, bounds []kafka.Bounds) error {
	p.keepIDsOfDeletedOutput()
	if p.lastDescribesOutput() {
		bounds = bounds[:min(len(bounds), len(p.last.OutputOffsets))]
	}
	if len(p.mirror.offsets) > 0 {
		if p.canReadOn(bounds) {
			return nil
		}
		// If the topic was replaced just now, the mirror is all that is left of the ids.
		if err := p.checkTopics(ctx); err != nil {
			return err
		}
		p.log.Info("reading the whole output topic, which has changed too much since it was last read")
		p.forgetOutput()
	}
	for partition, b := range bounds {
		p.mirror.offsets[int32(partition)] = b.Start
	}
	p.mirror.current = time.Now()
	return nil
}

// canReadOn reports whether the mirror has the leader's partitions, and they hold all that it has yet to fold.
func (p *Publisher) canReadOn(bounds []kafka.Bounds) bool {
	missedTombstones := time.Since(p.mirror.current) > p.tombstoneLife/2
	for partition, offset := range p.mirror.offsets {
		if int(partition) >= len(bounds) || offset > bounds[partition].End || offset < bounds[partition].Start ||
			offset < bounds[partition].End && missedTombstones {
			return false
		}
	}
	return !p.lastDescribesOutput() || len(p.mirror.offsets) == len(bounds)
}

func (p *Publisher) forgetOutput() {
	p.mirror, p.unobserved = newMirror(), unobserved{reset: true}
	p.mirror.topicID = p.output.ID
}

// scanOutput reads the output topic up to the given offsets. It visits the records that
// count, and notes a conflict for the others: those aborted, and those of a term
// below minTerm or below an earlier record's.
func (p *Publisher) scanOutput(ctx context.Context, to message.Offsets, minTerm int64, visit func(message.Assignment)) error {
	to = maps.Clone(to)
	maps.DeleteFunc(to, func(partition int32, offset int64) bool { return offset <= p.mirror.offsets[partition] })
	if len(to) == 0 {
		return nil
	}
	terms := map[int32]int64{}
	err := p.client.Scan(ctx, p.output.Name, p.mirror.offsets, to, kafka.WithAborted, func(raw kafka.Record) error {
		if len(raw.Key) == 0 {
			return nil
		}
		r := parseOutput(raw)
		p.term = max(p.term, r.term)
		if r.aborted || r.term < max(1, minTerm, terms[raw.Partition]) {
			p.mirror.noteConflict(r)
			return nil
		}
		terms[raw.Partition] = r.term
		delete(p.mirror.repairs, r.Vertex)
		visit(r.Assignment)
		return nil
	})
	if err == nil {
		maps.Copy(p.mirror.offsets, to)
	}
	return err
}

// adoptUnfinished folds the assignments that follow the last epoch record. Subscribers
// may have acted on them, so they stand, and their history must be completed.
func (p *Publisher) adoptUnfinished(ctx context.Context) error {
	ends, err := p.outputEnds(ctx)
	if err != nil {
		return err
	}
	var minTerm int64
	if p.last != nil {
		minTerm = p.last.Term
	}
	epochs := map[int64][]message.Assignment{}
	err = p.scanOutput(ctx, ends, minTerm, func(a message.Assignment) {
		epochs[a.Epoch] = append(epochs[a.Epoch], a)
	})
	if err != nil {
		return err
	}
	for _, epoch := range slices.Sorted(maps.Keys(epochs)) {
		changes := epochs[epoch]
		for i, c := range changes { // a tombstone does not say where its vertex was
			changes[i].Previous = p.mirror.set(c.Vertex, c.Cluster)
		}
		p.mirror.epoch = max(p.mirror.epoch, epoch)
		p.unwritten = append(p.unwritten, historyOf(changes, p.mirror.sizes)...)
		p.unobserved.add(changes...)
		p.unsaved += len(changes)
	}
	truncated := p.outputTruncated()
	if truncated {
		p.log.Warn("the output topic lost records that Kafka had acknowledged: publishing the difference from what it holds",
			zap.String("topic", p.output.Name))
	}
	if truncated || p.mirror.fromDeleted {
		return p.reconcileHistory(ctx)
	}
	return nil
}

// outputEnds returns where the partitions in use end.
func (p *Publisher) outputEnds(ctx context.Context) (message.Offsets, error) {
	bounds, err := p.client.Bounds(ctx, p.output.Name)
	return p.endsInUse(bounds), err
}

func (p *Publisher) endsInUse(bounds []kafka.Bounds) message.Offsets {
	ends := message.Offsets{}
	for partition, b := range bounds[:min(len(bounds), len(p.mirror.offsets))] {
		ends[int32(partition)] = b.End
	}
	return ends
}
