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

	"github.com/starling-graph/starling/internal/durable"
	"github.com/starling-graph/starling/snapshot"
)

// Restored describes a finished restore.
type Restored struct {
	snapshot.Summary
	// Previous is where the folder's earlier store now is, or "" if it had none.
	Previous string
}

// Restore makes a backup, which may be gzipped, the store of a folder. It changes nothing
// unless the backup is sound and the folder is not in use. Errors call the backup by name.
func Restore(ctx context.Context, dir string, backup io.Reader, name string) (_ Restored, err error) {
	path := filepath.Join(dir, snapshot.FileName)
	unlock, err := durable.Lock(dir)
	if errors.Is(err, durable.ErrLocked) {
		return Restored{}, fmt.Errorf("store %s %w. Stop the daemon, then restore", path, err)
	} else if err != nil {
		return Restored{}, err
	}
	defer func() { err = errors.Join(err, unlock()) }()

	d, err := newDraft(dir, name, func(w io.Writer) error {
		if err := unpack(ctx, w, backup); err != nil {
			return fmt.Errorf("copying %s: %w", name, err)
		}
		return nil
	})
	if err != nil {
		return Restored{}, err
	}
	defer discard(d.path)
	previous, err := setAside(path)
	if err != nil {
		return Restored{}, err
	}
	return Restored{d.Summary, previous}, durable.Rename(d.path, path)
}

func unpack(ctx context.Context, w io.Writer, backup io.Reader) error {
	buffered := bufio.NewReader(backup)
	if magic, _ := buffered.Peek(2); string(magic) != "\x1f\x8b" {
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
