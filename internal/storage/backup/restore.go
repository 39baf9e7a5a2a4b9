package backup

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/starling-graph/starling/internal/storage/durable"
	"github.com/starling-graph/starling/snapshot"
)

// Restored describes a store that was restored.
type Restored struct {
	Store
	// Previous is where the earlier store now is, or "" if there was none.
	Previous string
}

// Restore puts each store of a backup, or only those of some shards, where it belongs in a data
// folder, less its free pages. The backup may be gzipped. Nothing is changed unless all of it is
// sound and the folder is not in use. Errors call the backup by name.
func Restore(ctx context.Context, dataDir string, backup io.Reader, name string, only ...Shard) (restored []Restored, err error) {
	unlock, err := lockToRestore(ctx, dataDir)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, unlock()) }()

	var drafts []draft
	defer func() {
		for _, d := range drafts {
			d.discard()
		}
	}()
	err = unpack(ctx, dataDir, backup, name, func(d draft, store Store) (err error) {
		if len(only) > 0 && !slices.Contains(only, store.Shard) {
			d.discard()
			return nil
		}
		store.Summary, err = shrink(ctx, d, name)
		drafts, restored = append(drafts, d), append(restored, Restored{Store: store})
		return err
	})
	if err != nil {
		return nil, err
	}
	if len(restored) == 0 {
		return nil, fmt.Errorf("backup %s does not hold %s. \"starling check\" lists what it holds", name, only[0])
	}
	if err := checkSameKind(dataDir, restored[0].Shard); err != nil {
		return nil, err
	}
	for i := range restored {
		restored[i].Previous, err = install(ctx, drafts[i], dataDir, restored[i].Shard)
		if err != nil {
			return restored[:i], err
		}
	}
	return restored, nil
}

func lockToRestore(ctx context.Context, dir string) (unlock func() error, err error) {
	unlock, err = durable.Lock(ctx, dir)
	if errors.Is(err, durable.ErrLocked) {
		return nil, fmt.Errorf("store %s %w. Stop the daemon, then restore", filepath.Join(dir, snapshot.FileName), err)
	}
	return unlock, err
}

// shrink rewrites a draft without its free pages, and verifies the result.
func shrink(ctx context.Context, d draft, name string) (snapshot.Summary, error) {
	shrunk := d.path + ".shrunk"
	if err := snapshot.Shrink(ctx, d.path, shrunk); err != nil {
		return snapshot.Summary{}, fmt.Errorf("rewriting backup %s: %w", name, err)
	}
	if err := os.Rename(shrunk, d.path); err != nil {
		return snapshot.Summary{}, err
	}
	return snapshot.CheckBackup(ctx, d.path, name+", once rewritten,")
}

// checkSameKind refuses to put a store where the folder's daemon would never look at it.
func checkSameKind(dataDir string, shard Shard) error {
	stored, err := Stored(dataDir)
	sameKind := func(s Shard) bool { return (s == Unsharded) == (shard == Unsharded) }
	if err == nil && len(stored) > 0 && !slices.ContainsFunc(stored, sameKind) {
		return fmt.Errorf("the backup holds %s, but %s holds %s. Use another backup, or another --data-dir", shard, dataDir, stored[0])
	}
	return err
}

// install makes a draft a shard's store, and returns where the earlier one went.
// The caller has locked the data folder.
func install(ctx context.Context, d draft, dataDir string, shard Shard) (previous string, err error) {
	dir := shard.Dir(dataDir)
	if shard != Unsharded {
		unlock, lockErr := lockToRestore(ctx, dir) // which creates the folder
		if lockErr != nil {
			return "", lockErr
		}
		defer func() { err = errors.Join(err, unlock()) }()
		if err := errors.Join(durable.SyncFolder(filepath.Dir(dir)), durable.SyncFolder(dataDir)); err != nil {
			return "", err
		}
	}
	path := filepath.Join(dir, snapshot.FileName)
	if previous, err = setAside(path); err != nil {
		return "", err
	}
	return previous, durable.Rename(d.path, path)
}

// setAside gives the file at path, if there is one, a name that no file has, and returns it.
func setAside(path string) (string, error) {
	if _, err := os.Lstat(path); errors.Is(err, fs.ErrNotExist) {
		return "", nil
	}
	for n := 1; ; n++ {
		aside := fmt.Sprintf("%s.replaced-%d", path, n)
		if _, err := os.Lstat(aside); err == nil {
			continue
		}
		// With a link the folder is never without a store, but not every file system has links.
		if os.Link(path, aside) == nil {
			return aside, nil
		}
		return aside, os.Rename(path, aside)
	}
}
