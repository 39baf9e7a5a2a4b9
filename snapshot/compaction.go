package snapshot

import (
	"bytes"

	bolt "go.etcd.io/bbolt"
)

// A compaction folds the journal, as it was when the compaction began, into the base, and
// then deletes that part of the journal from its oldest block on.
//
// It may stop after any step. Loading lays the remaining journal over the base, and a
// record that the base has already taken in only says the same thing again.
type compaction struct {
	db database
	*contents
	// A step is one transaction, which Commit may have to wait for. These limit its size.
	stepRecords, stepBlocks int
	passRanges              int // how much of the journal is in memory at once
}

// A large journal is read in up to maxPasses parts, each of minPassBytes at least.
const (
	maxPasses    = 4
	minPassBytes = 8 << 20
)

func beginCompaction(db database, stepRecords int) (*compaction, error) {
	c := &compaction{db: db, stepRecords: stepRecords, stepBlocks: 96}
	err := db.view(func(tx *bolt.Tx) (err error) {
		c.contents, err = readContents(tx, stepRecords)
		return err
	})
	if err != nil {
		return nil, err
	}
	passes := int(min(max((c.head.JournalBytes-c.base.FoldedBytes)/minPassBytes, 1), maxPasses))
	c.passRanges = (len(c.unread) + passes - 1) / passes
	return c, nil
}

func (c *compaction) done() bool { return c.base.JournalStart == c.head.JournalEnd }

func (c *compaction) step() error {
	if c.journal.more() {
		return c.fold()
	}
	c.journal = overlay{}
	if len(c.unread) > 0 {
		return c.db.view(func(tx *bolt.Tx) error { return c.readJournal(tx, c.passRanges) })
	}
	return c.trim()
}

// fold rewrites the next few base blocks that the journal touches.
func (c *compaction) fold() error {
	old, through, err := c.nextBlocks()
	if err != nil {
		return err
	}
	var writer blockWriter
	for _, b := range old {
		if !c.journal.merge(b.data, through, writer.write) {
			return damagedf("block %016x in %s is malformed", b.last, baseBucket)
		}
	}
	c.journal.drain(through, writer.write)
	return c.db.update(func(tx *bolt.Tx) error { return c.replace(tx, old, writer.take()) })
}

// nextBlocks returns copies of the blocks for one step, and the last key of the journal
// that belongs in them. A key belongs in the first block that does not end before it, or
// else in the last block.
func (c *compaction) nextBlocks() (blocks []baseBlock, through uint64, err error) {
	entries := c.journal.entries
	through = entries[min(c.stepRecords, len(entries))-1].key
	err = c.db.view(func(tx *bolt.Tx) error {
		base := bucketOf(tx, baseBucket)
		cursor := base.Cursor()
		key, sealed := cursor.Seek(numberKey(entries[0].key))
		if key == nil {
			key, sealed = cursor.Last()
		}
		for ; key != nil; key, sealed = cursor.Next() {
			if len(blocks) == c.stepBlocks {
				through = blocks[len(blocks)-1].last
				break
			}
			b, err := readBaseBlock(base, key, bytes.Clone(sealed))
			if err != nil {
				return err
			}
			blocks = append(blocks, b)
			if b.last >= through {
				break
			}
		}
		return nil
	})
	return blocks, through, err
}

func (c *compaction) replace(tx *bolt.Tx, old []baseBlock, blocks []block) error {
	base := bucketOf(tx, baseBucket)
	for _, b := range old {
		if err := base.Delete(numberKey(b.last)); err != nil {
			return err
		}
		c.base.remove(b)
	}
	for _, b := range blocks {
		key := numberKey(b.last)
		if err := base.putOwn(key, b.data); err != nil {
			return err
		}
		c.base.add(baseBlock{b, base.crc(key, b.data)})
	}
	return bucketOf(tx, metaBucket).putState(baseKey, c.base)
}

// trim deletes the oldest journal blocks. That writes little, so a step takes many.
func (c *compaction) trim() error {
	start := c.base.JournalStart
	c.base.JournalStart = min(start+8*uint64(c.stepBlocks), c.head.JournalEnd)
	if c.done() {
		c.base.FoldedRecords, c.base.FoldedBytes = c.head.JournalRecords, c.head.JournalBytes
	}
	return c.db.update(func(tx *bolt.Tx) error {
		if err := bucketOf(tx, journalBucket).deleteRange(start, c.base.JournalStart); err != nil {
			return err
		}
		return bucketOf(tx, metaBucket).putState(baseKey, c.base)
	})
}
