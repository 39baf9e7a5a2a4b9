package snapshot

import (
	"errors"

	bolt "go.etcd.io/bbolt"
)

// contents are the graph's records as one transaction sees them.
type contents struct {
	head    headState
	base    baseState
	journal overlay
}

func readContents(tx *bolt.Tx) (*contents, error) {
	var c contents
	meta := bucketOf(tx, metaBucket)
	if err := errors.Join(meta.getState(headKey, &c.head), meta.getState(baseKey, &c.base)); err != nil {
		return nil, err
	}
	c.journal.entries = make([]overlayEntry, 0, c.head.JournalRecords-c.base.FoldedRecords)
	journal, evictor := bucketOf(tx, journalBucket), evictor{tx: tx}
	for n := c.base.JournalStart; n < c.head.JournalEnd; n++ {
		data, err := journal.get(numberKey(n))
		if err != nil {
			return nil, err
		}
		if !c.journal.add(data) {
			return nil, damagedf("%s is malformed", journal.describe(numberKey(n)))
		}
		evictor.step()
	}
	return &c, nil
}

// scan visits the live records by key. The journal must be sorted.
func (c *contents) scan(tx *bolt.Tx, visit func(*record)) error {
	var found baseState
	base, journal, evictor := bucketOf(tx, baseBucket), c.journal, evictor{tx: tx}
	err := base.ForEach(func(key, sealed []byte) error {
		b, err := readBaseBlock(base, key, sealed)
		if err != nil {
			return err
		}
		if !journal.cut(b.last).merge(b.data, visit) {
			return damagedf("%s is malformed", base.describe(key))
		}
		found.add(b)
		evictor.step()
		return nil
	})
	if err != nil {
		return err
	}
	if found.Blocks != c.base.Blocks || found.Digest != c.base.Digest {
		return damagedf("a block is missing or out of date: base has %d, and should have %d", found.Blocks, c.base.Blocks)
	}
	journal.merge(nil, visit)
	return nil
}
