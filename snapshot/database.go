package snapshot

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"runtime"
	"runtime/debug"
	"syscall"

	bolt "go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"

	"github.com/starling-graph/starling/internal/storage/durable"
)

const (
	// The file grows by 1/growShare more than it needs, since each growth costs an fsync.
	growShare = 64
	// mapSize is 16 GiB of address space, or 256 MiB on a 32-bit system.
	mapSize = min(16<<30, math.MaxInt/8+1)
	// shrinkStep is how many bytes Shrink copies in a transaction, and so holds in memory.
	shrinkStep = 16 << 20
)

// A database is a bbolt file whose panics become errors, and whose pages do not stay resident.
type database struct{ *bolt.DB }

func openDatabase(path string, options bolt.Options) (database, error) {
	options.Timeout, options.NoStatistics = durable.LockWait, true
	var db *bolt.DB
	err := guard(func() (err error) {
		db, err = bolt.Open(path, 0o600, &options)
		return err
	})
	switch {
	case errors.Is(err, bolterrors.ErrTimeout):
		return database{}, ErrLocked
	case errors.Is(err, ErrDamaged), errors.As(err, new(syscall.Errno)):
		return database{}, err
	case err != nil: // not the system's error, so it is the contents that bbolt refuses
		return database{}, damagedf("%v", err)
	}
	if err := db.View(verifyLength); err != nil {
		return database{}, errors.Join(err, db.Close())
	}
	return database{db}, nil
}

// verifyLength checks that the file, and so the map, holds every page. evictPages relies on
// that: beyond the map lies other memory, which eviction would wipe.
func verifyLength(tx *bolt.Tx) error {
	info, err := os.Stat(tx.DB().Path())
	if err == nil && (info.Size() < tx.Size() || tx.Size() < 0) {
		return damagedf("the file was cut short, to %d of %d bytes", info.Size(), tx.Size())
	}
	return err
}

// openWritable opens a file that has been verified. It maps far more than the file holds,
// because a write that needs a larger map has to wait for every reader, such as a backup.
func openWritable(path string) (database, error) {
	if runtime.GOOS != "windows" { // where the file would grow to the size of the map
		db, err := openDatabase(path, bolt.Options{InitialMmapSize: mapSize})
		if !errors.Is(err, syscall.ENOMEM) {
			return db, err
		}
	}
	return openDatabase(path, bolt.Options{})
}

// guard runs f, in which bbolt may follow a damaged page to anywhere.
func guard(f func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if cause := recover(); cause != nil {
			err = damagedf("a page is unreadable (%v)", cause)
		}
	}()
	return f()
}

func (db database) view(f func(*bolt.Tx) error) error {
	return guard(func() error { return db.View(evicting(f)) })
}

func (db database) update(f func(*bolt.Tx) error) error {
	return guard(func() error {
		return db.Update(evicting(func(tx *bolt.Tx) error {
			db.AllocSize = int(tx.Size() / growShare)
			return f(tx)
		}))
	})
}

func evicting(f func(*bolt.Tx) error) func(*bolt.Tx) error {
	return func(tx *bolt.Tx) error {
		defer evictPages(tx)
		return f(tx)
	}
}

// An evictor evicts the pages of a long transaction now and then.
type evictor struct {
	tx    *bolt.Tx
	steps int
}

func (e *evictor) step() {
	e.steps++
	if e.steps%256 == 0 {
		evictPages(e.tx)
	}
}

// createIfMissing makes an empty store under another name and then renames it, so that a
// file at path that lacks anything is always a damaged one.
func createIfMissing(path string) error {
	if _, err := os.Lstat(path); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	draft := path + ".new"
	if err := os.RemoveAll(draft); err != nil {
		return err
	}
	db, err := openDatabase(draft, bolt.Options{})
	if err != nil {
		return err
	}
	if err := errors.Join(db.update(initialize), db.Close()); err != nil {
		return err
	}
	return durable.Rename(draft, path)
}

func initialize(tx *bolt.Tx) error {
	for _, name := range bucketNames() {
		if _, err := tx.CreateBucket([]byte(name)); err != nil {
			return fmt.Errorf("bucket %s: %w", name, err)
		}
	}
	meta := bucketOf(tx, metaBucket)
	return errors.Join(
		meta.putState(formatKey, uint32(firstFormat)),
		meta.putState(headKey, headState{}),
		meta.put([]byte(positionKey), nil),
		meta.putState(baseKey, baseState{}),
		meta.putState(outboxKey, outboxState{Start: 1, End: 1}),
	)
}

// Shrink copies a store file that has passed a check to a new file, without its free pages.
// After an error the new file is of no use.
func Shrink(ctx context.Context, from, to string) error {
	_, err := await(ctx, func() (struct{}, error) { return struct{}{}, shrink(from, to) })
	return err
}

func shrink(from, to string) error {
	source, err := openDatabase(from, bolt.Options{ReadOnly: true})
	if err != nil {
		return err
	}
	target, err := openDatabase(to, bolt.Options{})
	if err != nil {
		return errors.Join(err, source.Close())
	}
	target.AllocSize = 0
	err = guard(func() error { return bolt.Compact(target.DB, source.DB, shrinkStep) })
	return errors.Join(err, target.Close(), source.Close())
}
