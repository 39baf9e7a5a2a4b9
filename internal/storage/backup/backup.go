// Package backup copies, verifies and restores the store of a data folder. While a daemon
// has the store open, copies come from it through a unix socket in that folder.
package backup

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/starling-graph/starling/internal/storage/durable"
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
	d, summary, err := draftOf(ctx, dir, filepath.Dir(file))
	if err != nil {
		return snapshot.Summary{}, err
	}
	defer d.discard()
	return summary, durable.Rename(d.path, file)
}

// Stream writes a verified copy of a folder's store to w, by way of a temporary file.
func Stream(ctx context.Context, dir string, w io.Writer) (snapshot.Summary, error) {
	file, summary, err := openCopy(ctx, dir, os.TempDir())
	if err != nil {
		return snapshot.Summary{}, err
	}
	return summary, errors.Join(copyAll(ctx, w, file), file.Close())
}

// openCopy opens a verified copy of a folder's store. The copy has no name by then, since
// a broken pipe ends the process without deferred calls.
func openCopy(ctx context.Context, dir, temp string) (*os.File, snapshot.Summary, error) {
	d, summary, err := draftOf(ctx, dir, temp)
	if err != nil {
		return nil, snapshot.Summary{}, err
	}
	defer d.discard()
	file, err := os.Open(d.path)
	return file, summary, err
}

// Check verifies a folder's store: in place, or as a temporary copy if a daemon has it open.
func Check(ctx context.Context, dir string) (snapshot.Summary, error) {
	path, err := findStore(dir)
	if err != nil {
		return snapshot.Summary{}, err
	}
	unlock, err := durable.Share(ctx, dir)
	if errors.Is(err, durable.ErrLocked) {
		return Stream(ctx, dir, io.Discard)
	} else if err != nil { // as in a read-only folder, where no daemon can start either
		return snapshot.Check(ctx, path)
	}
	summary, err := snapshot.Check(ctx, path)
	return summary, errors.Join(err, unlock())
}

// CheckFile verifies a backup, which may be gzipped or a pipe, or a data folder's own store.
func CheckFile(ctx context.Context, path string) ([]Store, error) {
	dir := filepath.Dir(path)
	if _, err := os.Stat(filepath.Join(dir, durable.LockName)); err == nil && filepath.Base(path) == snapshot.FileName {
		return oneStore(Check(ctx, dir))
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	contents := bufio.NewReader(file)
	if info, err := file.Stat(); err == nil && info.Mode().IsRegular() && !isGzip(contents) && !isArchive(contents) {
		return oneStore(snapshot.CheckBackup(ctx, path, path))
	}
	return CheckStream(ctx, contents, path)
}

// CheckStream verifies a backup, which may be gzipped, by way of temporary files. Errors
// call the backup by name.
func CheckStream(ctx context.Context, backup io.Reader, name string) (stores []Store, err error) {
	err = unpack(ctx, os.TempDir(), backup, name, func(d draft, store Store) error {
		d.discard()
		stores = append(stores, store)
		return nil
	})
	return stores, err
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
func draftOf(ctx context.Context, dir, into string) (draft, snapshot.Summary, error) {
	path, err := findStore(dir)
	if err != nil {
		return draft{}, snapshot.Summary{}, err
	}
	d, err := newDraft(ctx, into, func(w io.Writer) error { return copyStore(ctx, path, w) })
	if err != nil {
		return draft{}, snapshot.Summary{}, err
	}
	summary, err := snapshot.Check(ctx, d.path)
	if err != nil {
		d.discard()
		return draft{}, snapshot.Summary{}, renamedError{err, strings.NewReplacer(d.path, path)}
	}
	return d, summary, nil
}

// copyStore copies from the daemon if one answers, and else from the file, under its lock.
func copyStore(ctx context.Context, path string, w io.Writer) error {
	dir := filepath.Dir(path)
	for start := time.Now(); ctx.Err() == nil; {
		conn, dialErr := dial(ctx, dir)
		if dialErr == nil {
			return receive(ctx, conn, w)
		}
		unlock, err := durable.Share(ctx, dir)
		switch {
		case err == nil:
			return errors.Join(copyFile(ctx, w, path), unlock())
		case !errors.Is(err, durable.ErrLocked):
			return err
		case time.Since(start) > startWait:
			return fmt.Errorf("store %s %w, which does not answer (%w). "+
				"If that is a daemon still loading its store, try again once it has. "+
				"Otherwise run this on its machine as its user, or stop it first", path, err, dialErr)
		}
	}
	return ctx.Err()
}
