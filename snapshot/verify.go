package snapshot

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"

	bolt "go.etcd.io/bbolt"
)

// A Summary describes a sound store.
type Summary struct {
	// Format is the file's own, which may be below FormatVersion.
	Format          int
	Vertices, Edges int
	Checksum        uint64
	// Position is what the last Commit was given.
	Position []byte
	// Size is the file's, in bytes.
	Size int64
}

// Check verifies the store file at path without changing it: bbolt's pages, every block,
// and that the blocks make up the graph that was committed. It loads that graph into memory.
func Check(ctx context.Context, path string) (Summary, error) {
	s, err := inspect(ctx, path, Options{})
	return s.summary, explain(path, err)
}

// CheckBackup is Check for a backup, which its errors call by name.
func CheckBackup(ctx context.Context, path, name string) (Summary, error) {
	s, err := inspect(ctx, path, Options{})
	return s.summary, explainBackup(name, err)
}

// inspect opens a file for reading only, verifies it and loads it.
func inspect(ctx context.Context, path string, options Options) (saved, error) {
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return saved{}, err
	case info.IsDir():
		return saved{}, errors.New("this is a folder, not a file")
	case info.Size() == 0:
		return saved{}, damagedf("the file is empty")
	}
	return await(ctx, func() (found saved, err error) {
		// The first look leaves the free list alone, which may lie beyond the end of a truncated file.
		if err := viewFile(path, bolt.Options{ReadOnly: true}, verifyAll(ctx, verifyPages, verifyFormat)); err != nil {
			return found, err
		}
		err = viewFile(path, bolt.Options{ReadOnly: true, PreLoadFreelist: true}, verifyAll(ctx,
			verifyExtents, verifyValues, verifyTree, verifyBlobs,
			func(tx *bolt.Tx) (err error) {
				found, err = load(tx, options)
				found.summary.Size = info.Size()
				return err
			}))
		return found, err
	})
}

// await returns as soon as ctx ends, and leaves f to finish unheeded: neither bbolt's walks
// nor a sort can be interrupted. So f must change nothing that outlasts a failure.
func await[T any](ctx context.Context, f func() (T, error)) (none T, _ error) {
	var result T
	done := make(chan error, 1)
	go func() {
		var err error
		result, err = f()
		done <- err
	}()
	select {
	case <-ctx.Done():
		return none, ctx.Err()
	case err := <-done:
		return result, err
	}
}

// verifyAll stops at the first step that fails, since each relies on those before it.
func verifyAll(ctx context.Context, steps ...func(*bolt.Tx) error) func(*bolt.Tx) error {
	return func(tx *bolt.Tx) error {
		for _, step := range steps {
			if err := cmp.Or(step(tx), ctx.Err()); err != nil {
				return err
			}
		}
		return nil
	}
}

func viewFile(path string, options bolt.Options, f func(*bolt.Tx) error) error {
	db, err := openDatabase(path, options)
	if err != nil {
		return err
	}
	return errors.Join(db.view(f), db.Close())
}

func readFormat(tx *bolt.Tx) (version uint32, err error) {
	meta := bucketOf(tx, metaBucket)
	if meta.Bucket == nil {
		return 0, damagedf("it has no format version, and may not be a store at all")
	}
	err = meta.getState(formatKey, &version)
	return version, err
}

func verifyFormat(tx *bolt.Tx) error {
	version, err := readFormat(tx)
	if err != nil {
		return err
	}
	if version > FormatVersion {
		return fmt.Errorf("%w: its format is %d, and this version reads up to %d", ErrNewerFormat, version, FormatVersion)
	}
	return nil
}

// verifyExtents checks that the runs of pages, by their headers, cover the file exactly.
// That includes the free list's, which verifyPages does not reach.
func verifyExtents(tx *bolt.Tx) error {
	pages, evictor := int(tx.Size()/int64(tx.DB().Info().PageSize)), evictor{tx: tx}
	for id := 0; id < pages; id++ {
		page, err := tx.Page(id)
		if err != nil {
			return err
		}
		if page.Type != "free" {
			id += page.OverflowCount
		}
		if id >= pages {
			return damagedf("page %d runs past the end of the file", page.ID)
		}
		evictor.step()
	}
	return nil
}

// verifyValues checks every value, and that a search for its key leads to it.
func verifyValues(tx *bolt.Tx) error {
	evictor := evictor{tx: tx}
	for _, name := range bucketNames() {
		b := bucketOf(tx, name)
		if b.Bucket == nil {
			return damagedf("bucket %s is missing", name)
		}
		err := b.ForEach(func(key, _ []byte) error {
			evictor.step()
			_, err := b.get(key)
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// verifyTree checks, among other things, that no page in use is listed as free.
func verifyTree(tx *bolt.Tx) (first error) {
	defer evictPages(tx)
	for err := range tx.Check() {
		if first == nil {
			first = damagedf("%.200v", err)
		}
	}
	return first
}
