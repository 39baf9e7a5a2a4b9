package publisher

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"sync"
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
	Levels   []Epoch // one for each of Options.Levels
}

// Publish writes the messages rejected before e, then each level's assignments and history, and
// then each level's record, the main one's first. It returns how many records repaired an output
// topic. The input that e describes must be durable.
func (t *Term) Publish(ctx context.Context, e Epoch) (repairs int, err error) {
	// Renewing first stops a deposed leader before it writes, unless it stalls right here.
	if err := t.renew(ctx, e.Record.Inputs()); err != nil {
		return 0, interruption(err)
	}
	if err := t.drainOutbox(ctx, e.Record.Inputs()); err != nil {
		return 0, interruption(err)
	}

	var drafts []*draft
	for n, epoch := range slices.Concat([]Epoch{e}, e.Levels) {
		drafts = append(drafts, &draft{levelTerm: t.levels[n], Epoch: epoch})
	}
	drafts[0].Record.RejectedOffset = t.rejections.offsetFor(e.Record.Inputs())
	if err := t.write(ctx, drafts); err != nil {
		for _, d := range drafts {
			d.abandon()
		}
		return 0, interruption(err)
	}

	t.epoch = e.Record.Epoch
	for _, d := range slices.Backward(drafts) { // whoever sees the main level's epoch finds the finer ones
		d.accept()
		repairs += d.output.repairs
	}
	for _, d := range drafts {
		if err := d.p.saveCacheIfDue(); err != nil {
			return repairs, err
		}
	}
	return repairs, nil
}

func (t *Term) write(ctx context.Context, drafts []*draft) error {
	for _, d := range drafts {
		if err := d.writeChanges(ctx); err != nil {
			return err
		}
	}
	for _, d := range drafts {
		if err := d.writeRecord(ctx); err != nil {
			return err
		}
	}
	return t.producer.Commit(ctx)
}

// A draft is one level's part of an epoch that is being written.
type draft struct {
	*levelTerm
	Epoch
	began   time.Time
	output  *outputWriter // nil until the mirror holds the changes
	history []message.History
}

func (d *draft) writeChanges(ctx context.Context) error {
	m := d.p.mirror
	// An assignment that follows a late write must name its cluster as the previous one.
	if len(d.Changes) > 0 {
		if err := d.findConflicts(ctx, m.offsets, nil); err != nil {
			return err
		}
	}
	d.began = time.Now()
	d.output = d.newOutputWriter(d.Record.Epoch)
	var folding sync.WaitGroup // while the brokers take the records
	folding.Go(func() {
		m.apply(d.Changes)
		d.history = historyOf(d.Changes, m.sizes)
	})
	err := d.output.putAll(ctx, d.Changes)
	folding.Wait()
	if err != nil {
		return err
	}
	if err := d.output.finish(ctx); err != nil {
		return err
	}
	if len(d.history) == 0 {
		return nil
	}
	// A successor can mend late assignments, but cannot take back late history.
	if err := d.renew(ctx, d.Record.Inputs()); err != nil {
		return err
	}
	return d.writeHistory(ctx, d.history)
}

// writeRecord completes the epoch record with what only the publisher knows, and sends it.
func (d *draft) writeRecord(ctx context.Context) error {
	r := &d.Record
	r.Changed, r.Term, r.HistoryOffset = d.output.changed, d.number, d.historyOffset
	r.OutputOffsets, r.OutputTopicID = d.output.offsets, d.p.output.ID
	shard := d.p.client.Shard()
	if shard.Of > 0 {
		r.Shard, r.Shards = &shard.Number, shard.Of
	}
	value, err := json.Marshal(r.Renumbered(shard.Number))
	if err != nil {
		return fmt.Errorf("encode the record of epoch %d: %w", r.Epoch, err)
	}
	// Keyed by term, compaction never lets a deposed leader's record displace the last.
	record := kafka.Record{Key: strconv.AppendInt(nil, d.number, 10), Value: value, Headers: d.headers}
	_, err = d.producer.Produce(ctx, d.p.epochs.Name, []kafka.Record{record})
	return err
}

// abandon takes the changes out of the mirror. Some may be in the topic, and the next term will read which.
func (d *draft) abandon() {
	if d.output != nil {
		d.p.mirror.undo(d.Changes)
		maps.Copy(d.p.mirror.repairs, d.output.repaired)
	}
}

// accept makes the written epoch the last one.
func (d *draft) accept() {
	p, m := d.p, d.p.mirror
	p.last, p.lastNotAtEnd, p.term = new(d.Record), false, d.number
	m.offsets, m.epoch, m.current = maps.Clone(d.output.offsets), d.Record.Epoch, d.began
	m.fromDeleted, m.repairs = false, map[string]repair{} // empty, but a map never shrinks
	m.shrink()
	p.unsaved += len(d.Changes) + len(d.output.repaired)
	if !p.unobserved.reset {
		p.unobserved.changes = joined(p.unobserved.changes, d.Changes)
	}
	p.notify(joined(p.unobserved.history, d.history), d.Clusters)
}

// joined is append that does not copy the later part if it is all there is.
func joined[T any](earlier, later []T) []T {
	if len(earlier) == 0 {
		return later
	}
	return append(earlier, later...)
}
