package backup

import (
	"bytes"
	"context"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/starling-graph/starling/internal/storage/durable"
	"github.com/starling-graph/starling/snapshot"
)

func TestStartWaitsForABackupOfTheStoppedStore(t *testing.T) {
	dir, _ := closedStore(t, 1)
	opened := make(chan error, 1)
	must(t, copyStore(t.Context(), filepath.Join(dir, snapshot.FileName), stoppingWriter(sync.OnceFunc(func() {
		go func() {
			s, err := snapshot.Open(dir, snapshot.Options{})
			if err == nil {
				err = s.Close()
			}
			opened <- err
		}()
		time.Sleep(3 * durable.LockWait)
	}))))
	must(t, <-opened)
}

// A daemon that loads holds only the folder's lock, and is about to need the file's.
func TestReadersKeepOffAStoreThatIsLoading(t *testing.T) {
	dir, _ := closedStore(t, 1)
	synctest.Test(t, func(t *testing.T) {
		unlock, err := durable.Lock(t.Context(), dir)
		must(t, err)
		defer func() { must(t, unlock()) }()
		_, err = Check(t.Context(), dir)
		refused(t, err, "still loading its store")
		_, err = CheckFile(t.Context(), filepath.Join(dir, snapshot.FileName))
		refused(t, err, "still loading its store")
		_, err = Stream(t.Context(), dir, io.Discard)
		refused(t, err, "still loading its store")
	})
}

func TestStreamHasNothingToLeaveBehindOnceItWrites(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("an open file cannot be removed")
	}
	dir, _ := closedStore(t, 1)
	temp := t.TempDir()
	t.Setenv("TMPDIR", temp)
	_, err := Stream(t.Context(), dir, stoppingWriter(func() {
		if left, _ := os.ReadDir(temp); len(left) > 0 {
			t.Errorf("a broken pipe would leave %v", left)
		}
	}))
	must(t, err)
}

func TestOnlyAbandonedDraftsAreSwept(t *testing.T) {
	dir, _ := closedStore(t, 1)
	backups := t.TempDir()
	live, err := newDraft(t.Context(), backups, func(io.Writer) error { return nil })
	must(t, err)
	defer live.discard()
	killed, err := newDraft(t.Context(), backups, func(io.Writer) error { return nil })
	must(t, err)
	must(t, killed.unlock())

	_, err = Save(t.Context(), dir, filepath.Join(backups, "copy"))
	must(t, err)
	_, err = os.Stat(live.path)
	must(t, err)
	if left, _ := os.ReadDir(backups); len(left) != 2 {
		t.Errorf("the folder of backups holds %v", left)
	}
}

func TestRestoreDropsFreePages(t *testing.T) {
	dir := t.TempDir()
	s := openStore(t, dir, 3)
	must(t, s.Commit([]byte("3"), [][]byte{make([]byte, 4<<20)}))
	must(t, s.DropOutbox(1))
	var file bytes.Buffer
	size, err := s.WriteTo(&file)
	must(t, err)
	restored, err := Restore(t.Context(), t.TempDir(), &file, "copy")
	must(t, err)
	if restored[0].Size > size/4 || restored[0].Edges != 3 || string(restored[0].Position) != "3" {
		t.Errorf("a backup of %d bytes gave %+v", size, restored)
	}
}

func TestDaemonLogsACopyThatFailed(t *testing.T) {
	dir := t.TempDir()
	s := openStore(t, dir, 1)
	must(t, s.PutBlob("more than a socket buffers", make([]byte, 4<<20)))
	core, logs := observer.New(zap.WarnLevel)
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	served := make(chan error)
	go func() { served <- Serve(ctx, dir, s, zap.New(core)) }()

	closed, full := io.Pipe()
	must(t, closed.Close())
	refused(t, copyStore(ctx, filepath.Join(dir, snapshot.FileName), full), "closed pipe")
	for logs.Len() == 0 && ctx.Err() == nil {
		time.Sleep(time.Millisecond)
	}
	cancel()
	must(t, <-served)
	if logs.FilterFieldKey("error").Len() != 1 {
		t.Errorf("logged %v", logs.All())
	}
}
