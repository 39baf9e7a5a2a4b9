package backup

import (
	"context"
	"errors"
	"io"
	"os"
	"strings"

	"github.com/starling-graph/starling/snapshot"
)

// A draft is a verified copy of a store, on disk under a temporary name.
type draft struct {
	path string
	snapshot.Summary
}

// newDraft has write fill a file in dir, then syncs and verifies it. Errors name the origin
// of the copy. The caller renames or discards the file.
func newDraft(dir, origin string, write func(io.Writer) error) (draft, error) {
	file, err := os.CreateTemp(dir, ".starling-*.partial")
	if err != nil {
		return draft{}, err
	}
	d := draft{path: file.Name()}
	if err = errors.Join(write(file), file.Sync(), file.Close()); err == nil {
		if d.Summary, err = snapshot.Check(d.path); err != nil {
			err = renamedError{err, strings.NewReplacer(d.path, origin)}
		}
	}
	if err != nil {
		discard(d.path)
		return draft{}, err
	}
	return d, nil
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
