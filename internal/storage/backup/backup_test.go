package backup

import (
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"go.uber.org/zap"

	"github.com/starling-graph/starling/snapshot"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func refused(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Fatalf("got %v, want an error with %q", err, want)
	}
}

// grow commits one more edge, with the number of edges as the position.
func grow(s *snapshot.Store) error {
	g := s.Graph()
	g.Apply([]snapshot.Event{{Op: snapshot.Add, U: "hub", V: fmt.Sprint(g.Edges()), Weight: 1}})
	return s.Commit(fmt.Append(nil, g.Edges()), nil)
}

func openStore(t *testing.T, dir string, edges int) *snapshot.Store {
	t.Helper()
	s, err := snapshot.Open(dir, snapshot.Options{})
	must(t, err)
	t.Cleanup(func() { must(t, s.Close()) })
	for range edges {
		must(t, grow(s))
	}
	return s
}

// closedStore returns the folder and the contents of a store.
func closedStore(t *testing.T, edges int) (string, []byte) {
	t.Helper()
	dir := t.TempDir()
	must(t, openStore(t, dir, edges).Close())
	file, err := os.ReadFile(filepath.Join(dir, snapshot.FileName))
	must(t, err)
	return dir, file
}

func serve(t *testing.T, dir string, s *snapshot.Store) (stop func()) {
	t.Helper()
	ctx, cancel := context.WithCancel(t.Context())
	done := make(chan struct{})
	go func() {
		defer close(done)
		if err := Serve(ctx, dir, s, zap.NewNop()); err != nil {
			t.Error(err)
		}
	}()
	stop = func() { cancel(); <-done }
	t.Cleanup(stop)
	return stop
}

func edgesIn(t *testing.T, path string) int {
	t.Helper()
	summary, err := snapshot.Check(t.Context(), path)
	must(t, err)
	return summary.Edges
}

func TestBackupOfARunningStoreIsOneCommit(t *testing.T) {
	dir := filepath.Join(t.TempDir(), strings.Repeat("long", 40))
	s := openStore(t, dir, 1)
	must(t, os.WriteFile(filepath.Join(dir, socketName), nil, 0o600)) // as after a crash
	serve(t, dir, s)
	ctx, stopWriting := context.WithCancel(t.Context())
	written := make(chan error)
	go func() {
		var err error
		for err == nil && ctx.Err() == nil {
			err = grow(s)
		}
		written <- err
	}()
	defer func() { stopWriting(); must(t, <-written) }()

	file := filepath.Join(t.TempDir(), "copy")
	for range 3 {
		saved, err := Save(t.Context(), dir, file)
		must(t, err)
		if got := edgesIn(t, file); fmt.Sprint(got) != string(saved.Position) {
			t.Fatalf("the copy has %d edges at position %s", got, saved.Position)
		}
	}
	if summary, err := Check(t.Context(), dir); err != nil || summary.Edges == 0 {
		t.Fatalf("check gave %+v, %v", summary, err)
	}
}

func TestCopyThatBreaksOffIsReported(t *testing.T) {
	dir := t.TempDir()
	s := openStore(t, dir, 1)
	must(t, s.PutBlob("more than a socket buffers", make([]byte, 4<<20)))
	stop := serve(t, dir, s)
	err := copyStore(t.Context(), filepath.Join(dir, snapshot.FileName), stoppingWriter(stop))
	refused(t, err, "before the copy was whole")
}

type stoppingWriter func()

func (stop stoppingWriter) Write(p []byte) (int, error) {
	stop()
	return len(p), nil
}

func TestSocketIsReachedThroughALink(t *testing.T) {
	dir := filepath.Join(t.TempDir(), strings.Repeat("long", 40))
	must(t, os.Mkdir(dir, 0o700))
	listener, err := listen(t.Context(), dir)
	must(t, err)
	must(t, withLink(dir, func(address string) error {
		conn, err := new(net.Dialer).DialContext(t.Context(), "unix", address)
		must(t, err)
		return errors.Join(conn.Close(), listener.Close())
	}))
}

func TestFailedBackupKeepsTheEarlierOne(t *testing.T) {
	dir, contents := closedStore(t, 2)
	path, backups := filepath.Join(dir, snapshot.FileName), t.TempDir()
	file := filepath.Join(backups, "copy")
	_, err := Save(t.Context(), dir, file)
	must(t, err)

	must(t, os.WriteFile(path, bytes.ReplaceAll(contents, []byte("hub"), []byte("hob")), 0o600))
	_, err = Save(t.Context(), dir, file)
	refused(t, err, "store "+path+" is damaged")
	if left, _ := os.ReadDir(backups); len(left) != 1 || edgesIn(t, file) != 2 {
		t.Errorf("the folder of backups holds %v", left)
	}
}

func TestBackupRefusesWrongNames(t *testing.T) {
	dir, _ := closedStore(t, 1)
	for file, want := range map[string]string{
		filepath.Join(dir, snapshot.FileName): "part of the store itself",
		filepath.Join(dir, "no", "copy"):      "cannot write",
		dir:                                   "not a regular file",
	} {
		_, err := Save(t.Context(), dir, file)
		refused(t, err, want)
	}
	_, err := Stream(t.Context(), t.TempDir(), io.Discard)
	refused(t, err, "there is no store")
}

func TestRestoreKeepsWhatItReplaces(t *testing.T) {
	dir, kept := filepath.Join(t.TempDir(), "new"), []string{}
	for edges := range 3 {
		_, contents := closedStore(t, edges)
		var zipped bytes.Buffer
		zipper := gzip.NewWriter(&zipped)
		_, err := zipper.Write(contents)
		must(t, errors.Join(err, zipper.Close()))
		restored, err := Restore(t.Context(), dir, &zipped, "copy.gz")
		must(t, err)
		kept = append(kept, restored[0].Previous)
	}
	if kept[0] != "" || edgesIn(t, kept[1]) != 0 || edgesIn(t, kept[2]) != 1 || openStore(t, dir, 0).Graph().Edges() != 2 {
		t.Errorf("the stores got mixed up: %q", kept)
	}
}

func TestRefusedRestoreChangesNothing(t *testing.T) {
	_, contents := closedStore(t, 1)
	dir := t.TempDir()
	s := openStore(t, dir, 3)
	_, err := Restore(t.Context(), dir, bytes.NewReader(contents), "copy")
	refused(t, err, "Stop the daemon")
	must(t, s.Close())
	for _, bad := range [][]byte{nil, contents[:3*os.Getpagesize()], []byte("a b\nb c\n")} {
		_, err = Restore(t.Context(), dir, bytes.NewReader(bad), "copy")
		refused(t, err, "backup copy is damaged")
	}
	if left, _ := os.ReadDir(dir); len(left) != 2 || edgesIn(t, filepath.Join(dir, snapshot.FileName)) != 3 {
		t.Errorf("the folder holds %v", left)
	}
}
