package snapshot

import (
	"errors"
	"fmt"
	"syscall"

	"github.com/starling-graph/starling/internal/storage/durable"
)

// The reasons for refusing a store. Errors wrap them.
var (
	// ErrLocked means that another process has the store open.
	ErrLocked = durable.ErrLocked
	// ErrDamaged means that the file is empty, cut short or otherwise not as it was written.
	ErrDamaged = errors.New("is damaged")
	// ErrNewerFormat means that the store's format is above FormatVersion.
	ErrNewerFormat = errors.New("was written by a newer Starling")
)

func damagedf(format string, a ...any) error {
	return fmt.Errorf("%w: %s", ErrDamaged, fmt.Sprintf(format, a...))
}

// explain adds the file and the way out to an error.
func explain(path string, err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, ErrLocked):
		return fmt.Errorf("store %s %w. Stop that process, or choose another --data-dir", path, err)
	case errors.Is(err, ErrDamaged):
		return fmt.Errorf("store %s %w. Restore a sound backup with \"starling restore\", "+
			"or move %s out of the data folder to rebuild from the input topic", path, err, FileName)
	case errors.Is(err, ErrNewerFormat):
		return fmt.Errorf("store %s %w. Upgrade, or restore a backup that this version wrote", path, err)
	case errors.Is(err, syscall.ENOSPC), errors.Is(err, syscall.EDQUOT):
		return fmt.Errorf("store %s: %w. All that was committed is safe: free some space and start again", path, err)
	default:
		return fmt.Errorf("store %s: %w", path, err)
	}
}

// explainBackup is explain for a file that no daemon depends on.
func explainBackup(name string, err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, ErrDamaged):
		return fmt.Errorf("backup %s %w. Use another backup", name, err)
	case errors.Is(err, ErrNewerFormat):
		return fmt.Errorf("backup %s %w. Upgrade, or use a backup that this version wrote", name, err)
	default:
		return fmt.Errorf("backup %s: %w", name, err)
	}
}
