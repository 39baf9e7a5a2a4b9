package snapshot

import (
	"bytes"
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	bolt "go.etcd.io/bbolt"

	"github.com/starling-graph/starling/internal/storage/durable"
)

// A Store keeps a Graph in a file, along with the caller's position, an outbox and blobs.
// Graph, Commit and Position belong to the goroutine that uses the graph. The other methods
// are safe from any goroutine.
type Store struct {
	saved
	path        string
	db          database
	compactor   *compactor
	failure     error
	outboxBytes atomic.Int64
	blobs       sync.Mutex // held while a blob is written
	close       func() error
}

// Open opens the store in a folder, or creates both. It verifies the whole file before it
// writes to it, and refuses with [ErrLocked], [ErrDamaged] or [ErrNewerFormat].
func Open(dir string, options Options) (*Store, error) {
	return OpenContext(context.Background(), dir, options)
}

// OpenContext is Open that gives up as soon as ctx ends. Until then it waits for a backup or
// a check that is reading the folder. The store itself outlives ctx.
func OpenContext(ctx context.Context, dir string, options Options) (*Store, error) {
	s, err := openIdle(ctx, dir, options)
	if err != nil {
		return nil, err
	}
	s.compactor.start()
	return s, nil
}

// openIdle opens a store that does not compact by itself.
func openIdle(ctx context.Context, dir string, options Options) (*Store, error) {
	if options.Now == nil {
		options.Now = time.Now
	}
	s := &Store{path: filepath.Join(dir, FileName)}
	unlock, err := durable.Lock(ctx, dir)
	if err != nil {
		return nil, explain(s.path, err)
	}
	if err := s.open(ctx, options); err != nil {
		return nil, explain(s.path, errors.Join(err, unlock()))
	}
	s.close = sync.OnceValue(func() error {
		s.compactor.stop()
		return errors.Join(s.db.Close(), unlock())
	})
	return s, nil
}

func (s *Store) open(ctx context.Context, options Options) error {
	if err := createIfMissing(s.path); err != nil {
		return err
	}
	var err error
	if s.saved, err = inspect(ctx, s.path, options); err != nil {
		return err
	}
	if s.db, err = openWritable(s.path); err != nil {
		return err
	}
	s.outboxBytes.Store(s.loadedOutbox)
	s.compactor = newCompactor(s.db)
	s.graph.journal = new(journal)
	s.graph.resumeWeights()
	s.graph.Recycle()
	s.graph.slots = len(s.graph.keys) // nobody has seen the higher ones
	return nil
}

// Graph returns the store's graph. Its changes wait in memory until Commit.
func (s *Store) Graph() *Graph { return s.graph }

// Position returns what the last Commit was given, or nil if that was nothing.
func (s *Store) Position() []byte {
	return append([]byte(nil), s.position...)
}

// Commit saves the graph's changes, the position and new outbox entries in one transaction,
// and returns once they are on disk. After a failure, here or in a background compaction,
// the graph is ahead of the file: every later Commit fails, and the store must be opened anew.
func (s *Store) Commit(position []byte, outbox [][]byte) error {
	if s.failure == nil {
		s.failure = context.Cause(s.compactor.ctx)
	}
	if s.failure == nil {
		s.failure = s.commit(position, outbox)
	}
	return explain(s.path, s.failure)
}

func (s *Store) commit(position []byte, outbox [][]byte) error {
	head := s.nextHead()
	blocks := s.graph.journal.take()
	if head == s.head && len(outbox) == 0 && bytes.Equal(position, s.position) {
		return nil
	}
	err := s.db.update(func(tx *bolt.Tx) error {
		journal, meta := appendTo(tx, journalBucket), bucketOf(tx, metaBucket)
		for _, b := range blocks {
			if err := journal.putOwn(numberKey(head.JournalEnd), b.data); err != nil {
				return err
			}
			head.JournalEnd++
			head.JournalBytes += uint64(len(b.data)) + blockOverhead
		}
		return errors.Join(
			raiseFormat(tx, s.graph.journal.format),
			meta.putState(headKey, head),
			meta.put([]byte(positionKey), position),
			s.appendOutbox(tx, outbox),
		)
	})
	if err != nil {
		return err
	}
	s.head, s.position = head, bytes.Clone(position)
	s.compactor.notify()
	return nil
}

// raiseFormat belongs in the transaction that first writes anything of a format, so that an
// older release refuses the file instead of misreading it.
func raiseFormat(tx *bolt.Tx, format int) error {
	stored, err := readFormat(tx)
	if err != nil || int(stored) >= format {
		return err
	}
	return bucketOf(tx, metaBucket).putState(formatKey, uint32(format))
}

// nextHead describes the graph as it is now.
func (s *Store) nextHead() headState {
	g, head := s.graph, s.head
	head.Checksum = g.checksum
	head.Slots, head.IDSlots = uint64(g.Slots()), max(head.IDSlots, uint64(g.parallel.slots()))
	c := g.clock
	head.TTL, head.Latest, head.Watermark, head.Floor, head.Skewed = c.ttl, c.latest, c.watermark, c.floor, c.skewed
	head.JournalRecords += g.journal.records
	return head
}

// WriteTo writes a copy of the file as of the last commit, while commits go on. The file
// cannot reuse freed pages meanwhile, so w should not dawdle.
func (s *Store) WriteTo(w io.Writer) (n int64, err error) {
	err = s.db.view(func(tx *bolt.Tx) error {
		n, err = tx.WriteTo(w)
		return err
	})
	return n, explain(s.path, err)
}

// Size returns the size of the file in bytes, or 0 if it cannot be told.
func (s *Store) Size() int64 {
	info, err := os.Stat(s.path)
	if err != nil {
		return 0
	}
	return info.Size()
}

// Close drops what was not committed and frees the store for another process. A compaction
// stops after its current step. Closing twice does no harm.
func (s *Store) Close() error { return explain(s.path, s.close()) }
