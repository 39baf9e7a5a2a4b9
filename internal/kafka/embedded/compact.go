package embedded

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"go.uber.org/zap"

	"github.com/starling-graph/starling/internal/storage/durable"
)

const compactionInterval = time.Hour

// The entries of a broker's folder.
const (
	topicsFolder  = "topics"    // kfake's own files
	undoFolder    = "undo"      // a whole set of links to them, while a compaction runs
	scratchFolder = "scratch"   // a set that is being made or removed
	stampFile     = "compacted" // its time is that of the last compaction
)

func (b *Broker) compactRegularly() {
	timer := time.NewTimer(b.untilFirstCompaction())
	defer timer.Stop()
	for {
		select {
		case <-b.stop:
			return
		case <-timer.C:
		}
		if err := b.compact(); errors.Is(err, errHalted) {
			b.logger.Error("the embedded broker answers no more, lest it lose what it acknowledges: check its disk, then restart", zap.Error(err))
			return
		} else if err != nil {
			b.logger.Warn("the embedded broker could not compact its topics", zap.Error(err))
		}
		timer.Reset(compactionInterval)
	}
}

// untilFirstCompaction counts earlier runs in, so that short runs get to compact as well.
func (b *Broker) untilFirstCompaction() time.Duration {
	if b.dir == "" {
		return compactionInterval
	}
	stamp, err := os.Stat(b.path(stampFile))
	if err != nil {
		_ = b.stamp() // without it the interval only begins anew at each start
		return compactionInterval
	}
	// The minute lets the daemon read on from where it stopped.
	return min(max(compactionInterval-time.Since(stamp.ModTime()), time.Minute), compactionInterval)
}

func (b *Broker) stamp() error {
	return os.WriteFile(b.path(stampFile), []byte(time.Now().Format(time.RFC3339)+"\n"), 0o600)
}

// compact guards kfake's compaction, which deletes a partition's files before it writes the
// new ones. Hard links keep the old files until it is through, and nothing is acknowledged
// meanwhile, so going back to them after a crash loses nothing.
func (b *Broker) compact() error {
	if b.dir == "" {
		b.cluster.Compact()
		return nil
	}
	b.replies.Lock()
	defer b.replies.Unlock()

	if err := b.keepForUndo(); err != nil {
		if _, undoErr := os.Stat(b.path(undoFolder)); !errors.Is(undoErr, fs.ErrNotExist) {
			return b.halt(err)
		}
		return err
	}
	b.cluster.Compact()
	if err := syncFolders(b.path(topicsFolder)); err != nil {
		return b.halt(err)
	}
	if err := durable.Rename(b.path(undoFolder), b.path(scratchFolder)); err != nil {
		return b.halt(err)
	}
	return errors.Join(os.RemoveAll(b.path(scratchFolder)), b.stamp())
}

var errHalted = errors.New("the next start may undo a compaction")

// halt ends all replies, since a start that goes back to the links drops whatever came after them.
// The caller holds the gate.
func (b *Broker) halt(cause error) error {
	b.replies.halted = true
	return errors.Join(errHalted, cause)
}

// syncFolders puts the names below root on disk.
func syncFolders(root string) error {
	return filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.IsDir() {
			return err
		}
		return durable.SyncFolder(path)
	})
}

func (b *Broker) keepForUndo() error {
	topics, scratch := b.path(topicsFolder), b.path(scratchFolder)
	if err := os.RemoveAll(scratch); err != nil {
		return err
	}
	err := fs.WalkDir(os.DirFS(topics), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		if entry.IsDir() {
			return os.Mkdir(filepath.Join(scratch, name), 0o750)
		}
		return os.Link(filepath.Join(topics, name), filepath.Join(scratch, name))
	})
	if err != nil {
		return err
	}
	if err := syncFolders(scratch); err != nil {
		return err
	}
	return durable.Rename(scratch, b.path(undoFolder))
}

func (b *Broker) undoTornCompaction() error {
	if _, err := os.Stat(b.path(undoFolder)); errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	if err := os.RemoveAll(b.path(topicsFolder)); err != nil {
		return err
	}
	return durable.Rename(b.path(undoFolder), b.path(topicsFolder))
}
