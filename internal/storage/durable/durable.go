// Package durable has the file operations that the store and its backups share: a rename
// that survives a power cut, and the lock on a data folder.
package durable

import (
	"cmp"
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
// It waits for those who Share the folder, since they finish by themselves.
func Lock(ctx context.Context, dir string) (unlock func() error, err error) {
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return nil, err
	}
	lock := flock.New(filepath.Join(dir, LockName))
	for {
		err := acquire(ctx, lock.TryLockContext)
		if err == nil {
			return lock.Unlock, nil
		}
		if !errors.Is(err, ErrLocked) {
			return nil, err
		}
		if shared, err := lock.TryRLock(); !shared {
			return nil, cmp.Or(err, ErrLocked)
		}
		if err := lock.Unlock(); err != nil {
			return nil, err
		}
	}
}

// Share locks a folder for reading, as others may at the same time.
func Share(ctx context.Context, dir string) (unlock func() error, err error) {
	lock := flock.New(filepath.Join(dir, LockName))
	if err := acquire(ctx, lock.TryRLockContext); err != nil {
		return nil, err
	}
	return lock.Unlock, nil
}

func acquire(ctx context.Context, try func(context.Context, time.Duration) (bool, error)) error {
	patience, cancel := context.WithTimeout(ctx, LockWait)
	defer cancel()
	_, err := try(patience, LockWait/20)
	if errors.Is(err, context.DeadlineExceeded) {
		return cmp.Or(ctx.Err(), ErrLocked)
	}
	return err
}

// Rename renames a file whose contents are on disk, and returns once the new name is too.
func Rename(from, to string) error {
	if err := os.Rename(from, to); err != nil {
		return err
	}
	return SyncFolder(filepath.Dir(to))
}

// SyncFolder returns once the names in a folder are on disk.
func SyncFolder(path string) error {
	if runtime.GOOS == "windows" { // which cannot sync a folder
		return nil
	}
	dir, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}
