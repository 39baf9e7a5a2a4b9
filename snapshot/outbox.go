package snapshot

import (
	"bytes"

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

// DropOutbox deletes the entries up to and including a number.
func (s *Store) DropOutbox(through uint64) error {
	return explain(s.path, s.db.update(func(tx *bolt.Tx) error {
		meta := bucketOf(tx, metaBucket)
		var state outboxState
		if err := meta.getState(outboxKey, &state); err != nil {
			return err
		}
		start := max(state.Start, min(through, state.End-1)+1)
		if err := bucketOf(tx, outboxBucket).deleteRange(state.Start, start); err != nil {
			return err
		}
		return meta.putState(outboxKey, outboxState{start, state.End})
	}))
}

func appendOutbox(tx *bolt.Tx, entries [][]byte) error {
	if len(entries) == 0 {
		return nil
	}
	meta, outbox := bucketOf(tx, metaBucket), appendTo(tx, outboxBucket)
	var state outboxState
	if err := meta.getState(outboxKey, &state); err != nil {
		return err
	}
	for _, entry := range entries {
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

func verifyOutbox(tx *bolt.Tx) error {
	evictor := evictor{tx: tx}
	return eachOutboxEntry(tx, new(uint64), func([]byte) bool {
		evictor.step()
		return true
	})
}
