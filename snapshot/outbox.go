package snapshot

import (
	"bytes"
	"hash/crc32"

	bolt "go.etcd.io/bbolt"
)

// Outbox returns the oldest entries, as many as fit in maxBytes but at least one if there
// are any, and the number of the last of them. Entries are numbered from 1, without gaps,
// in the order of their commits. If there are none, last is that of the last one dropped.
func (s *Store) Outbox(maxBytes int) (entries [][]byte, last uint64, err error) {
	err = s.db.view(func(tx *bolt.Tx) error {
		return eachOutboxEntry(tx, &last, func(entry []byte) bool {
			maxBytes -= len(entry)
			if maxBytes < 0 && len(entries) > 0 {
				return false
			}
			entries = append(entries, bytes.Clone(entry))
			return true
		})
	})
	if err != nil {
		return nil, 0, explain(s.path, err)
	}
	return entries, last, nil
}

// OutboxBytes returns the summed length of the committed entries that have not been dropped.
// It takes constant time.
func (s *Store) OutboxBytes() int64 { return max(s.outboxBytes.Load(), 0) }

// DropOutbox deletes the entries up to and including a number.
func (s *Store) DropOutbox(through uint64) error {
	return explain(s.path, s.db.update(func(tx *bolt.Tx) error {
		meta := bucketOf(tx, metaBucket)
		var state outboxState
		if err := meta.getState(outboxKey, &state); err != nil {
			return err
		}
		start := max(state.Start, min(through, state.End-1)+1)
		outbox, size := bucketOf(tx, outboxBucket), 0
		for n := state.Start; n < start; n++ {
			size += len(outbox.Get(numberKey(n))) - crc32.Size
		}
		tx.OnCommit(func() { s.outboxBytes.Add(-int64(size)) })
		if err := outbox.deleteRange(state.Start, start); err != nil {
			return err
		}
		return meta.putState(outboxKey, outboxState{start, state.End})
	}))
}

func (s *Store) appendOutbox(tx *bolt.Tx, entries [][]byte) error {
	if len(entries) == 0 {
		return nil
	}
	meta, outbox := bucketOf(tx, metaBucket), appendTo(tx, outboxBucket)
	var state outboxState
	if err := meta.getState(outboxKey, &state); err != nil {
		return err
	}
	size := 0
	tx.OnCommit(func() { s.outboxBytes.Add(int64(size)) })
	for _, entry := range entries {
		size += len(entry)
		if err := outbox.put(numberKey(state.End), entry); err != nil {
			return err
		}
		state.End++
	}
	return meta.putState(outboxKey, state)
}

// eachOutboxEntry offers entries until one is declined, and keeps the number of the one
// before it in last.
func eachOutboxEntry(tx *bolt.Tx, last *uint64, accept func([]byte) bool) error {
	var state outboxState
	if err := bucketOf(tx, metaBucket).getState(outboxKey, &state); err != nil {
		return err
	}
	outbox := bucketOf(tx, outboxBucket)
	for *last = state.Start - 1; *last+1 < state.End; *last++ {
		entry, err := outbox.get(numberKey(*last + 1))
		if err != nil || !accept(entry) {
			return err
		}
	}
	return nil
}

// measureOutbox verifies the entries, and returns their size.
func measureOutbox(tx *bolt.Tx) (size int64, err error) {
	evictor := evictor{tx: tx}
	err = eachOutboxEntry(tx, new(uint64), func(entry []byte) bool {
		evictor.step()
		size += int64(len(entry))
		return true
	})
	return size, err
}
