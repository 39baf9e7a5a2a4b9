package backup

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/starling-graph/starling/internal/storage/durable"
	"github.com/starling-graph/starling/snapshot"
)

// The name of a draft's folder.
const draftPrefix, draftSuffix = ".starling-", ".partial"

// A draft is a copy of a store in a temporary folder. The folder stays locked while it is
// needed, which tells it from one that a killed process left.
type draft struct {
	path   string
	unlock func() error
}

// newDraft has write fill a file under dir, and syncs it. The caller discards the draft.
func newDraft(ctx context.Context, dir string, write func(io.Writer) error) (draft, error) {
	removeAbandoned(ctx, dir)
	folder, err := os.MkdirTemp(dir, draftPrefix+"*"+draftSuffix)
	if err != nil {
		return draft{}, err
	}
	d := draft{path: filepath.Join(folder, snapshot.FileName)}
	if d.unlock, err = durable.Lock(ctx, folder); err != nil {
		return draft{}, errors.Join(err, os.RemoveAll(folder))
	}
	file, err := os.OpenFile(d.path, os.O_WRONLY|os.O_CREATE, 0o600)
	if err == nil {
		err = errors.Join(write(file), file.Sync(), file.Close())
	}
	if err != nil {
		d.discard()
		return draft{}, err
	}
	return d, nil
}

// discard may be called twice. What it cannot remove is left to removeAbandoned.
func (d draft) discard() {
	_ = d.unlock()
	_ = os.RemoveAll(filepath.Dir(d.path))
}

// removeAbandoned discards the drafts under dir that no process has locked.
func removeAbandoned(ctx context.Context, dir string) {
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		name := entry.Name()
		if !entry.IsDir() || !strings.HasPrefix(name, draftPrefix) || !strings.HasSuffix(name, draftSuffix) {
			continue
		}
		path := filepath.Join(dir, name, snapshot.FileName)
		if _, err := os.Lstat(path); err != nil {
			continue // its owner may be about to lock it
		}
		if unlock, err := durable.Lock(ctx, filepath.Dir(path)); err == nil {
			draft{path, unlock}.discard()
		}
	}
}

// A renamedError speaks of the user's file instead of its temporary copy.
type renamedError struct {
	error
	names *strings.Replacer
}

func (e renamedError) Error() string { return e.names.Replace(e.error.Error()) }

func (e renamedError) Unwrap() error { return e.error }

// discard removes a file that is of no more use, if it is there.
func discard(path string) { _ = os.Remove(path) }

// copyAll is io.Copy that ends with its context.
func copyAll(ctx context.Context, w io.Writer, r io.Reader) error {
	const step = 4 << 20
	for ctx.Err() == nil {
		if _, err := io.CopyN(w, r, step); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
	}
	return ctx.Err()
}

func copyFile(ctx context.Context, w io.Writer, path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(copyAll(ctx, w, file), file.Close())
}
