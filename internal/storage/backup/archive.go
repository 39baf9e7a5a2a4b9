package backup

import (
	"archive/tar"
	"bufio"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path"
	"path/filepath"
	"time"

	"github.com/starling-graph/starling/internal/storage/durable"
	"github.com/starling-graph/starling/snapshot"
)

// The backup of several shards is a tar archive, laid out as the data folder is. It ends with an
// empty file of this name, since tar does not notice an archive that was cut between two files.
const endMarker = "complete"

func archivePath(shard Shard) string {
	return filepath.ToSlash(filepath.Join(shard.Dir("."), snapshot.FileName))
}

// SaveShards is Save for some shards of a data folder, which it writes as one archive.
func SaveShards(ctx context.Context, dataDir string, shards []Shard, file string) (stores []Store, err error) {
	for _, shard := range append([]Shard{Unsharded}, shards...) {
		if err := checkTarget(shard.Dir(dataDir), file); err != nil {
			return nil, err
		}
	}
	d, err := newDraft(ctx, filepath.Dir(file), func(w io.Writer) (err error) {
		stores, err = writeArchive(ctx, dataDir, shards, filepath.Dir(file), w)
		return err
	})
	if err != nil {
		return nil, err
	}
	defer d.discard()
	return stores, durable.Rename(d.path, file)
}

// StreamShards is Stream for some shards of a data folder, which it writes as one archive.
func StreamShards(ctx context.Context, dataDir string, shards []Shard, w io.Writer) ([]Store, error) {
	return writeArchive(ctx, dataDir, shards, os.TempDir(), w)
}

func writeArchive(ctx context.Context, dataDir string, shards []Shard, temp string, w io.Writer) (stores []Store, _ error) {
	archive := tar.NewWriter(w)
	begin := func(name string, size int64) error {
		return archive.WriteHeader(&tar.Header{Name: name, Size: size, Mode: 0o600, ModTime: time.Now()})
	}
	for _, shard := range shards {
		file, summary, err := openCopy(ctx, shard.Dir(dataDir), temp)
		if err != nil {
			return nil, err
		}
		store, err := storeAt(shard, summary)
		if err == nil {
			err = begin(archivePath(shard), summary.Size)
		}
		if err == nil {
			err = copyAll(ctx, archive, file)
		}
		if err := errors.Join(err, file.Close()); err != nil {
			return nil, err
		}
		stores = append(stores, store)
	}
	return stores, errors.Join(begin(endMarker, 0), archive.Close())
}

func isGzip(r *bufio.Reader) bool {
	magic, _ := r.Peek(2)
	return string(magic) == "\x1f\x8b"
}

func isArchive(r *bufio.Reader) bool {
	const offset, magic = 257, "ustar"
	header, err := r.Peek(offset + len(magic))
	return err == nil && string(header[offset:]) == magic
}

// unpack puts each store of a backup in a draft under dir, verifies it, and hands it to use,
// which is to discard it. Errors call the backup by name.
func unpack(ctx context.Context, dir string, backup io.Reader, name string, use func(draft, Store) error) error {
	contents := bufio.NewReader(backup)
	if isGzip(contents) {
		unzipped, err := gzip.NewReader(contents)
		if err != nil {
			return fmt.Errorf("copying backup %s: %w", name, err)
		}
		contents = bufio.NewReader(unzipped)
	}
	if isArchive(contents) {
		return unpackArchive(ctx, dir, tar.NewReader(contents), name, use)
	}
	d, summary, err := verifiedDraft(ctx, dir, contents, name)
	if err != nil {
		return err
	}
	return use(d, storeOf(summary))
}

func unpackArchive(ctx context.Context, dir string, archive *tar.Reader, name string, use func(draft, Store) error) error {
	for previous := Unsharded; ; {
		header, err := archive.Next()
		if errors.Is(err, io.EOF) {
			return fmt.Errorf("backup %s %w: the archive was cut short. Use another backup", name, snapshot.ErrDamaged)
		}
		if err != nil {
			return fmt.Errorf("copying backup %s: %w", name, err)
		}
		if header.Name == endMarker && previous != Unsharded {
			return nil
		}
		shard, ok := parseShard(path.Base(path.Dir(header.Name)))
		if !ok || shard <= previous || header.Name != archivePath(shard) {
			return fmt.Errorf("%s is an archive, but not one that \"starling backup\" wrote: it has %q", name, header.Name)
		}
		previous = shard
		d, summary, err := verifiedDraft(ctx, dir, archive, fmt.Sprintf("%s, in %s,", name, shard))
		if err != nil {
			return err
		}
		store, err := storeAt(shard, summary)
		if err != nil {
			d.discard()
			return fmt.Errorf("backup %s: %w", name, err)
		}
		if err := use(d, store); err != nil {
			return err
		}
	}
}

func verifiedDraft(ctx context.Context, dir string, store io.Reader, name string) (draft, snapshot.Summary, error) {
	d, err := newDraft(ctx, dir, func(w io.Writer) error { return copyAll(ctx, w, store) })
	if err != nil {
		return draft{}, snapshot.Summary{}, fmt.Errorf("copying backup %s: %w", name, err)
	}
	summary, err := snapshot.CheckBackup(ctx, d.path, name)
	if err != nil {
		d.discard()
	}
	return d, summary, err
}
