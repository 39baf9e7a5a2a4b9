// Package durable has the file operations that the store and its backups share: a rename
// that survives a power cut, and the lock on a data folder.
package durable

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"time"

	"github.com/gofrs/flock"
)

// LockName is the lock's file in a data folder. It stays there, and means nothing by itself.
const LockName = "starling.lock"

// ErrLocked means that another process holds a folder's lock.
var ErrLocked = errors.New("is in use by another process")

// LockWait outlasts the exit of a process that was just killed.
const LockWait = 500 * time.Millisecond

// Lock creates a folder if need be, and locks it until unlock is called or the process ends.
// Unlike a lock on the store's own file, it holds while that file is created or replaced.
func Lock(dir string) (unlock func() error, err error) {
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(context.Background(), LockWait)
	defer cancel()
	lock := flock.New(filepath.Join(dir, LockName))
	if _, err := lock.TryLockContext(ctx, LockWait/20); errors.Is(err, context.DeadlineExceeded) {
		return nil, ErrLocked
	} else if err != nil {
		return nil, err
	}
	return lock.Unlock, nil
}

// Rename renames a file whose contents are on disk, and returns once the new name is too.
func Rename(from, to string) error {
	if err := os.Rename(from, to); err != nil {
		return err
	}
	if runtime.GOOS == "windows" { // which cannot sync a folder
		return nil
	}
	dir, err := os.Open(filepath.Dir(to))
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}
