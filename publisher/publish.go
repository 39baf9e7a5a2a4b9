package publisher

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"strconv"
	"time"

	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/internal/message"
)

// chunkSize bounds the records that are encoded at once, and so an epoch's memory.
const chunkSize = 1 << 15

// An Epoch is a new clustering, as a difference from the one before. The publisher only reads it.
type Epoch struct {
	// Record lacks what only the publisher knows: counts, offsets of its topics, the term.
	Record   message.Epoch
	Changes  []message.Assignment
	Clusters []message.ClusterMeasures
}

// Publish writes the messages rejected before e, then its assignments, its history and
// its record, in that order. It returns how many records repaired the output topic.
// The input that e describes must be durable.
func (t *Term) Publish(ctx context.Context, e Epoch) (repairs int, err error) {
	p := t.p
	// Renewing first stops a deposed leader before it writes, unless it stalls right here.
	if err := t.renew(ctx, e.Record.InputOffsets); err != nil {
		return 0, interruption(err)
	}
	if err := t.drainOutbox(ctx, e.Record); err != nil {
		return 0, interruption(err)
	}

	// An assignment that follows a late write must name its cluster as the previous one.
	if len(e.Changes) > 0 {
		if err := t.findConflicts(ctx, p.mirror.offsets, nil); err != nil {
			return 0, interruption(err)
		}
	}

	began := time.Now()
	p.mirror.apply(e.Changes)
	w := t.newOutputWriter(e.Record.Epoch)
	history, err := t.write(ctx, w, &e)
	if err != nil {
		// Part of the epoch may be in the topic, and the next term will read which.
		p.mirror.undo(e.Changes)
		maps.Copy(p.mirror.repairs, w.repaired)
		return 0, interruption(err)
	}

	t.epoch = e.Record.Epoch
	p.last, p.lastNotAtEnd, p.term = &e.Record, false, t.number
	p.mirror.offsets, p.mirror.epoch, p.mirror.current = maps.Clone(w.offsets), t.epoch, began
	p.mirror.fromDeleted, p.mirror.repairs = false, map[string]repair{} // empty, but a map never shrinks
	p.unsaved += len(e.Changes) + len(w.repaired)
	p.unobserved.add(e.Changes...)
	p.notify(append(p.unobserved.history, history...), e.Clusters)
	return w.repairs, p.saveCacheIfDue()
}

// write sends an epoch that the mirror holds already, and completes its record.
func (t *Term) write(ctx context.Context, w *outputWriter, e *Epoch) ([]message.History, error) {
	p := t.p
	for _, change := range e.Changes {
		if err := w.put(ctx, change); err != nil {
			return nil, err
		}
	}
	if err := w.finish(ctx); err != nil {
		return nil, err
	}
	history := historyOf(e.Changes, p.mirror.sizes)
	if len(history) > 0 {
		// A successor can mend late assignments, but cannot take back late history.
		if err := t.renew(ctx, e.Record.InputOffsets); err != nil {
			return nil, err
		}
	}
	if err := t.writeHistory(ctx, history); err != nil {
		return nil, err
	}

	r := &e.Record
	r.Changed, r.Term = w.changed, t.number
	r.OutputOffsets, r.OutputTopicID = w.offsets, p.output.ID
	r.HistoryOffset, r.RejectedOffset = t.historyOffset, t.rejections.offsetFor(*r)
	value, err := json.Marshal(r)
	if err != nil {
		return nil, fmt.Errorf("encode the record of epoch %d: %w", r.Epoch, err)
	}
	// Keyed by term, compaction never lets a deposed leader's record displace the last.
	record := kafka.Record{Key: strconv.AppendInt(nil, t.number, 10), Value: value, Headers: t.headers}
	if _, err := t.producer.Produce(ctx, p.epochs.Name, []kafka.Record{record}); err != nil {
		return nil, err
	}
	return history, t.producer.Commit(ctx)
}
