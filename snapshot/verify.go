package snapshot

import (
	"errors"
	"fmt"
	"os"

	bolt "go.etcd.io/bbolt"
)

// A Summary describes a sound store.
type Summary struct {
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
func Check(path string) (Summary, error) {
	var summary Summary
	err := inspect(path, func(tx *bolt.Tx, size int64) error {
		saved, err := load(tx, Options{})
		if err != nil {
			return err
		}
		g := saved.graph
		summary = Summary{FormatVersion, g.Vertices(), g.Edges(), g.Checksum(), saved.position, size}
		return nil
	})
	return summary, explain(path, err)
}

// inspect opens a file for reading only, verifies all but its graph, and then calls read.
func inspect(path string, read func(tx *bolt.Tx, size int64) error) error {
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return err
	case info.IsDir():
		return errors.New("this is a folder, not a file")
	case info.Size() == 0:
		return damagedf("the file is empty")
	}
	// The first look leaves the free list alone, which may lie beyond the end of a truncated file.
	if err := viewFile(path, bolt.Options{ReadOnly: true}, verifyAll(verifyPages, verifyFormat)); err != nil {
		return err
	}
	return viewFile(path, bolt.Options{ReadOnly: true, PreLoadFreelist: true}, verifyAll(
		verifyExtents, verifyValues, verifyTree, verifyOutbox, verifyBlobs,
		func(tx *bolt.Tx) error { return read(tx, info.Size()) }))
}

// verifyAll stops at the first step that fails, since each relies on those before it.
func verifyAll(steps ...func(*bolt.Tx) error) func(*bolt.Tx) error {
	return func(tx *bolt.Tx) error {
		for _, step := range steps {
			if err := step(tx); err != nil {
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

func verifyFormat(tx *bolt.Tx) error {
	meta := bucketOf(tx, metaBucket)
	if meta.Bucket == nil {
		return damagedf("it has no format version, and may not be a store at all")
	}
	var version uint32
	if err := meta.getState(formatKey, &version); err != nil {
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
