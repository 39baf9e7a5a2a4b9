package snapshot

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"slices"

	bolt "go.etcd.io/bbolt"
)

// FormatVersion is the highest format that this package opens and writes. A store has the lowest
// format that can say what it has held, so that an older release can open it for as long as possible.
const FormatVersion = 2

// firstFormat is that of a new store.
const firstFormat = 1

// FileName is the name of the store in its folder.
const FileName = "starling.db"

// The buckets.
const (
	metaBucket    = "meta"
	baseBucket    = "base"    // sorted blocks, by their last key
	journalBucket = "journal" // blocks in the order of their commits, by number
	outboxBucket  = "outbox"  // entries by number
	blobBucket    = "blobs"   // a blobState by name
	chunkBucket   = "chunks"  // the blobs' contents
)

func bucketNames() []string {
	return []string{metaBucket, baseBucket, journalBucket, outboxBucket, blobBucket, chunkBucket}
}

// The keys of the meta bucket.
const (
	formatKey   = "format"
	headKey     = "head"
	positionKey = "position"
	baseKey     = "base"
	outboxKey   = "outbox"
)

// A headState describes the graph as of the last commit. The states are stored field by
// field in this order, so changing one makes a new format.
type headState struct {
	Checksum                              uint64
	Slots, IDSlots                        uint64
	TTL, Latest, Watermark, Floor, Skewed int64
	JournalEnd                            uint64 // the number of the next journal block
	// JournalRecords and JournalBytes count all that was ever journalled.
	JournalRecords, JournalBytes uint64
}

// A baseState says which blocks there should be. Only compaction changes it.
type baseState struct {
	Blocks, Bytes uint64
	Digest        uint64 // the sum of the base blocks' CRCs
	JournalStart  uint64 // the number of the first journal block
	// FoldedRecords and FoldedBytes are the head's counts as of the last finished compaction.
	FoldedRecords, FoldedBytes uint64
}

// An outboxState gives the numbers of the first entry and of the next one.
type outboxState struct{ Start, End uint64 }

// A bucket stores each value with a CRC of the bucket's name, the key and the value. bbolt
// itself checks no data page, and would hand back a changed or misplaced value.
type bucket struct {
	*bolt.Bucket
	name string
}

func bucketOf(tx *bolt.Tx, name string) bucket { return bucket{tx.Bucket([]byte(name)), name} }

// appendTo returns a bucket whose keys only rise, so that its pages can be filled.
func appendTo(tx *bolt.Tx, name string) bucket {
	b := bucketOf(tx, name)
	b.FillPercent = 1
	return b
}

func (b bucket) crc(key, value []byte) uint32 {
	table := crc32.MakeTable(crc32.Castagnoli)
	return crc32.Update(crc32.Update(crc32.Checksum([]byte(b.name), table), table, key), table, value)
}

func (b bucket) put(key, value []byte) error { return b.putOwn(key, slices.Clip(value)) }

// putOwn is put that may use the room after the value, which spares a copy of each block.
func (b bucket) putOwn(key, value []byte) error {
	return b.Put(key, binary.BigEndian.AppendUint32(value, b.crc(key, value)))
}

// get returns a value that must exist. It is valid during the transaction.
func (b bucket) get(key []byte) ([]byte, error) {
	sealed := b.Get(key)
	if sealed == nil {
		return nil, damagedf("%s is missing", b.describe(key))
	}
	return b.unseal(key, sealed)
}

func (b bucket) unseal(key, sealed []byte) ([]byte, error) {
	end := len(sealed) - crc32.Size
	if end < 0 || binary.BigEndian.Uint32(sealed[end:]) != b.crc(key, sealed[:end]) {
		return nil, damagedf("%s fails its checksum", b.describe(key))
	}
	return sealed[:end], nil
}

func (b bucket) describe(key []byte) string {
	if b.name == metaBucket || b.name == blobBucket {
		return fmt.Sprintf("%.40q in %s", key, b.name)
	}
	return fmt.Sprintf("block %.40x in %s", key, b.name)
}

func (b bucket) putState(key string, state any) error {
	value, err := binary.Append(nil, binary.BigEndian, state)
	if err != nil {
		return err
	}
	return b.put([]byte(key), value)
}

func (b bucket) getState(key string, state any) error {
	value, err := b.get([]byte(key))
	if err != nil {
		return err
	}
	if n, err := binary.Decode(value, binary.BigEndian, state); err != nil || n != len(value) {
		return damagedf("%s has the wrong length", b.describe([]byte(key)))
	}
	return nil
}

// deleteRange deletes the numbered keys from start up to end.
func (b bucket) deleteRange(start, end uint64) error {
	for n := start; n < end; n++ {
		if err := b.Delete(numberKey(n)); err != nil {
			return err
		}
	}
	return nil
}

func numberKey(n uint64) []byte { return binary.BigEndian.AppendUint64(nil, n) }

// A baseBlock is a block of the base bucket, as stored.
type baseBlock struct {
	block
	crc uint32
}

func readBaseBlock(b bucket, key, sealed []byte) (baseBlock, error) {
	data, err := b.unseal(key, sealed)
	if err != nil {
		return baseBlock{}, err
	}
	return baseBlock{block{binary.BigEndian.Uint64(key), data}, binary.BigEndian.Uint32(sealed[len(data):])}, nil
}

func (s *baseState) add(b baseBlock) {
	s.Blocks++
	s.Bytes += uint64(len(b.data))
	s.Digest += uint64(b.crc)
}

func (s *baseState) remove(b baseBlock) {
	s.Blocks--
	s.Bytes -= uint64(len(b.data))
	s.Digest -= uint64(b.crc)
}
