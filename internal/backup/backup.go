// Package backup copies, verifies and restores the store of a data folder. While a daemon
// has the store open, copies come from it through a unix socket in that folder.
package backup

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/starling-graph/starling/internal/durable"
	"github.com/starling-graph/starling/snapshot"
)

// startWait is how long a daemon may hold the lock without answering, as it does while it
// loads its store.
const startWait = 30 * time.Second

// Save writes a copy of a folder's store to a file. An earlier file of that name is replaced
// only once the copy is on disk and verified.
func Save(ctx context.Context, dir, file string) (snapshot.Summary, error) {
	if err := checkTarget(dir, file); err != nil {
		return snapshot.Summary{}, err
	}
	d, err := draftOf(ctx, dir, filepath.Dir(file))
	if err != nil {
		return snapshot.Summary{}, err
	}
	defer discard(d.path)
	return d.Summary, durable.Rename(d.path, file)
}

// Stream writes a verified copy of a folder's store to w, by way of a temporary file.
func Stream(ctx context.Context, dir string, w io.Writer) (snapshot.Summary, error) {
	d, err := draftOf(ctx, dir, os.TempDir())
	if err != nil {
		return snapshot.Summary{}, err
	}
	defer discard(d.path)
	return d.Summary, copyFile(ctx, w, d.path)
}

// Check verifies a folder's store: in place, or as a temporary copy if a daemon has it open.
func Check(ctx context.Context, dir string) (snapshot.Summary, error) {
	path, err := findStore(dir)
	if err != nil {
		return snapshot.Summary{}, err
	}
	if summary, err := snapshot.Check(path); !errors.Is(err, snapshot.ErrLocked) {
		return summary, err
	}
	return Stream(ctx, dir, io.Discard)
}

func findStore(dir string) (string, error) {
	path := filepath.Join(dir, snapshot.FileName)
	_, err := os.Stat(path)
	if errors.Is(err, fs.ErrNotExist) {
		return "", fmt.Errorf("there is no store at %s. Give the daemon's folder with --data-dir", path)
	}
	return path, err
}

// checkTarget refuses a name that a backup must not replace.
func checkTarget(dir, file string) error {
	if _, err := os.Stat(filepath.Dir(file)); err != nil {
		return fmt.Errorf("cannot write %s: %w", file, err)
	}
	target, err := os.Stat(file)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	if !target.Mode().IsRegular() {
		return fmt.Errorf("%s is not a regular file. Name the file to write, or - for standard output", file)
	}
	for _, name := range []string{snapshot.FileName, durable.LockName} {
		if own, err := os.Stat(filepath.Join(dir, name)); err == nil && os.SameFile(own, target) {
			return fmt.Errorf("%s is part of the store itself. Name another file", file)
		}
	}
	return nil
}

// draftOf makes a verified copy of a folder's store in another folder.
func draftOf(ctx context.Context, dir, into string) (draft, error) {
	path, err := findStore(dir)
	if err != nil {
		return draft{}, err
	}
	return newDraft(into, path, func(w io.Writer) error { return copyStore(ctx, path, w) })
}

// copyStore copies from the daemon if one answers, and else from the file, under its lock.
func copyStore(ctx context.Context, path string, w io.Writer) error {
	dir := filepath.Dir(path)
	for start := time.Now(); ctx.Err() == nil; {
		conn, dialErr := dial(ctx, dir)
		if dialErr == nil {
			return receive(ctx, conn, w)
		}
		unlock, err := durable.Lock(dir)
		switch {
		case err == nil:
			return errors.Join(copyFile(ctx, w, path), unlock())
		case !errors.Is(err, durable.ErrLocked):
			return err
		case time.Since(start) > startWait:
			return fmt.Errorf("store %s %w, which does not answer (%w). "+
				"Run this on its machine as its user, or stop it first", path, err, dialErr)
		}
	}
	return ctx.Err()
}
