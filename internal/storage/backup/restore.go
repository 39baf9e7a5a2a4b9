package backup

import (
	"bufio"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/starling-graph/starling/internal/storage/durable"
	"github.com/starling-graph/starling/snapshot"
)

// Restored describes a finished restore.
type Restored struct {
	snapshot.Summary
	// Previous is where the folder's earlier store now is, or "" if it had none.
	Previous string
}

// Restore makes a backup, which may be gzipped, the store of a folder, less its free pages.
// It changes nothing unless the backup is sound and the folder is not in use. Errors call the
// backup by name.
func Restore(ctx context.Context, dir string, backup io.Reader, name string) (_ Restored, err error) {
	path := filepath.Join(dir, snapshot.FileName)
	unlock, err := durable.Lock(ctx, dir)
	if errors.Is(err, durable.ErrLocked) {
		return Restored{}, fmt.Errorf("store %s %w. Stop the daemon, then restore", path, err)
	} else if err != nil {
		return Restored{}, err
	}
	defer func() { err = errors.Join(err, unlock()) }()

	d, err := unpackedDraft(ctx, dir, backup, name)
	if err != nil {
		return Restored{}, err
	}
	defer d.discard()
	if _, err := snapshot.CheckBackup(ctx, d.path, name); err != nil {
		return Restored{}, err
	}
	shrunk := d.path + ".shrunk"
	if err := snapshot.Shrink(ctx, d.path, shrunk); err != nil {
		return Restored{}, fmt.Errorf("rewriting backup %s: %w", name, err)
	}
	summary, err := snapshot.CheckBackup(ctx, shrunk, name+", once rewritten,")
	if err != nil {
		return Restored{}, err
	}
	previous, err := setAside(path)
	if err != nil {
		return Restored{}, err
	}
	return Restored{summary, previous}, durable.Rename(shrunk, path)
}

func unpackedDraft(ctx context.Context, dir string, backup io.Reader, name string) (draft, error) {
	d, err := newDraft(ctx, dir, func(w io.Writer) error { return unpack(ctx, w, backup) })
	if err != nil {
		return draft{}, fmt.Errorf("copying backup %s: %w", name, err)
	}
	return d, nil
}

func isGzip(r *bufio.Reader) bool {
	magic, _ := r.Peek(2)
	return string(magic) == "\x1f\x8b"
}

func unpack(ctx context.Context, w io.Writer, backup io.Reader) error {
	buffered := bufio.NewReader(backup)
	if !isGzip(buffered) {
		return copyAll(ctx, w, buffered)
	}
	unzipped, err := gzip.NewReader(buffered)
	if err != nil {
		return err
	}
	return copyAll(ctx, w, unzipped)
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
