package publisher

import (
	"context"
	"fmt"
	"maps"
	"time"

	"go.uber.org/zap"

	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/internal/message"
)

// Check looks for what others did to the topics, and reports whether
// an epoch is needed to mend them.
func (t *Term) Check(ctx context.Context) (mend bool, err error) {
	for _, level := range t.levels {
		damaged, err := level.check(ctx)
		if err != nil {
			return false, interruption(err)
		}
		mend = mend || damaged
	}
	return mend, nil
}

func (t *levelTerm) check(ctx context.Context) (damaged bool, err error) {
	p := t.p
	began := time.Now()
	if err := p.checkTopics(ctx); err != nil {
		return false, err
	}
	if err := p.readEpochs(ctx, toStable); err != nil {
		return false, err
	}
	if p.last != nil && p.last.Term > t.number {
		return false, t.deposedBy(p.last.Term)
	}
	if err := t.findConflicts(ctx, p.mirror.offsets, nil); err != nil {
		return false, err
	}
	p.mirror.current = began
	return p.lastNotAtEnd || len(p.mirror.repairs) > 0, p.saveCacheIfDue()
}

// findConflicts reads the output topic from offsets to its end, which is known to lie at or past
// written, and moves offsets there. The vertices that others wrote need a repair.
func (t *levelTerm) findConflicts(ctx context.Context, offsets, written message.Offsets) error {
	p := t.p
	ends, err := p.outputEnds(ctx)
	if err != nil {
		return err
	}
	for partition, end := range ends {
		ends[partition] = max(end, written[partition])
		if ends[partition] <= offsets[partition] {
			delete(ends, partition)
		}
	}
	if len(ends) == 0 {
		return nil
	}
	conflicts := 0
	err = p.client.Scan(ctx, p.output.Name, offsets, ends, kafka.Uncommitted, func(raw kafka.Record) error {
		if len(raw.Key) == 0 || raw.Number(message.TermHeader) == t.number {
			return nil
		}
		r := parseOutput(raw)
		if r.term > t.number {
			return t.deposedBy(r.term)
		}
		p.mirror.noteConflict(r)
		conflicts++
		return nil
	})
	if err != nil {
		return err
	}
	if conflicts > 0 {
		p.log.Warn("a deposed leader or another producer wrote to the output topic: mending it", zap.Int("records", conflicts))
	}
	maps.Copy(offsets, ends)
	return nil
}

func (t *levelTerm) deposedBy(term int64) error {
	t.p.term = max(t.p.term, term)
	return fmt.Errorf("%w: term %d has followed term %d; if this recurs, two groups share the output topic",
		ErrInterrupted, term, t.number)
}
