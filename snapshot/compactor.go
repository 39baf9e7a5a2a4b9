package snapshot

import (
	"context"
	"errors"
	"sync"

	bolt "go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"
)

const (
	// The journal is folded once it outgrows both minJournal bytes and 1/journalShare of the
	// base. That bounds the file, the time to load it, and how often a record is rewritten.
	minJournal   = 256 << 10
	journalShare = 3
	// While commits are as large as burstBytes, as in a backlog, the journal may grow to burstJournal.
	// A young base would otherwise be rewritten again and again, on a core that ingestion needs.
	burstBytes   = 512 << 10
	burstJournal = 32 << 20
	// blockOverhead is what a block takes in bbolt beyond its records, in bytes.
	blockOverhead = 32
)

// A compactor runs compactions in the background, one at a time.
type compactor struct {
	db      database
	wake    chan struct{}
	ctx     context.Context // ends when it stops, with the error as its cause
	cancel  context.CancelCauseFunc
	running sync.WaitGroup
	seen    uint64 // the head's JournalBytes at the last look
}

func newCompactor(db database) *compactor {
	ctx, cancel := context.WithCancelCause(context.Background())
	return &compactor{db: db, wake: make(chan struct{}, 1), ctx: ctx, cancel: cancel}
}

func (c *compactor) start() {
	c.running.Go(func() {
		for c.ctx.Err() == nil {
			if err := c.compactIfDue(); err != nil {
				c.cancel(err)
			}
			select {
			case <-c.ctx.Done():
			case <-c.wake:
			}
		}
	})
}

// notify says that a compaction may be due.
func (c *compactor) notify() {
	select {
	case c.wake <- struct{}{}:
	default:
	}
}

func (c *compactor) stop() {
	c.cancel(bolterrors.ErrDatabaseNotOpen)
	c.running.Wait()
}

func (c *compactor) compactIfDue() error {
	head, base := headState{}, baseState{}
	err := c.db.view(func(tx *bolt.Tx) error {
		meta := bucketOf(tx, metaBucket)
		return errors.Join(meta.getState(headKey, &head), meta.getState(baseKey, &base))
	})
	if err != nil || !c.due(head, base) {
		return err
	}
	job, err := beginCompaction(c.db, rangeRecords)
	for err == nil && !job.done() && c.ctx.Err() == nil {
		err = job.step()
	}
	return err
}

func (c *compactor) due(head headState, base baseState) bool {
	allowed := max(minJournal, base.Bytes/journalShare)
	if c.seen > 0 && head.JournalBytes-c.seen >= burstBytes {
		allowed = max(allowed, burstJournal)
	}
	c.seen = head.JournalBytes
	return head.JournalBytes-base.FoldedBytes >= allowed
}
