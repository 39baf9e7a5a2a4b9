package snapshot

import (
	"errors"
	"math"

	bolt "go.etcd.io/bbolt"
)

// contents are the graph's records as one transaction sees them.
type contents struct {
	head    headState
	base    baseState
	journal overlay

	// The ranges of the journal that have yet to be read into the overlay.
	unreadFrom uint64
	unread     []uint64 // their ends
}

// rangeRecords is about how many records of the journal are sorted at once.
const rangeRecords = 1 << 16

// readContents leaves all of the journal unread.
func readContents(tx *bolt.Tx, rangeRecords int) (*contents, error) {
	var c contents
	meta := bucketOf(tx, metaBucket)
	err := errors.Join(meta.getState(headKey, &c.head), meta.getState(baseKey, &c.base))
	if err == nil {
		c.unread, err = rangeEnds(rangeRecords, func(visit func(*record)) error { return c.scanJournal(tx, visit) })
	}
	return &c, err
}

// readJournal replaces the overlay with one of up to so many unread ranges, in a pass over the whole journal.
func (c *contents) readJournal(tx *bolt.Tx, ranges int) (err error) {
	ends := c.unread[:min(ranges, len(c.unread))]
	c.journal, err = newOverlay(c.unreadFrom, ends, func(visit func(*record)) error { return c.scanJournal(tx, visit) })
	c.unreadFrom, c.unread = ends[len(ends)-1]+1, c.unread[len(ends):]
	return err
}

func (c *contents) scanJournal(tx *bolt.Tx, visit func(*record)) error {
	journal, evictor := bucketOf(tx, journalBucket), evictor{tx: tx}
	for n := c.base.JournalStart; n < c.head.JournalEnd; n++ {
		data, err := journal.get(numberKey(n))
		if err != nil {
			return err
		}
		if !eachRecord(data, visit) {
			return damagedf("%s is malformed", journal.describe(numberKey(n)))
		}
		evictor.step()
	}
	return nil
}

// scan visits the live records by key. It uses up the journal.
func (c *contents) scan(tx *bolt.Tx, visit func(*record)) error {
	if err := c.readJournal(tx, len(c.unread)); err != nil {
		return err
	}
	var found baseState
	base, journal, evictor := bucketOf(tx, baseBucket), &c.journal, evictor{tx: tx}
	err := base.ForEach(func(key, sealed []byte) error {
		b, err := readBaseBlock(base, key, sealed)
		if err != nil {
			return err
		}
		if !journal.merge(b.data, math.MaxUint64, visit) {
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
	journal.drain(math.MaxUint64, visit)
	return nil
}
