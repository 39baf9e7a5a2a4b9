package cli

import (
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/starling-graph/starling/internal/storage/backup"
	"github.com/starling-graph/starling/snapshot"
)

// expecter returns a function that runs a command, which must end with a status and print something.
func expecter(t *testing.T) func(status int, want, stdin string, args ...string) outcome {
	return func(status int, want, stdin string, args ...string) outcome {
		t.Helper()
		got := starling(t, stdin, args...)
		if got.status != status || !strings.Contains(got.stdout+got.stderr, want) {
			t.Fatalf("starling %v: status %d, %.200q, %q; want %d and %q", args, got.status, got.stdout, got.stderr, status, want)
		}
		return got
	}
}

func TestBackupRestoreAndCheck(t *testing.T) {
	first, second, file, expect := t.TempDir(), t.TempDir(), filepath.Join(t.TempDir(), "copy.db"), expecter(t)
	const graph = "vertices 7, edges 6"
	expect(exitFailed, "there is no store", "", "check", "--data-dir", first)
	expect(exitDone, graph, "", "restore", "--data-dir", first, "../../snapshot/testdata/format-1.db.gz")
	expect(exitDone, graph, "", "check", "--data-dir", first)
	expect(exitDone, graph, "", "backup", "--data-dir", first, file)
	expect(exitDone, graph, "", "check", file)

	piped := expect(exitDone, graph, "", "backup", "--data-dir", first, "-").stdout
	expect(exitFailed, "cut short", piped[:len(piped)/2], "restore", "--data-dir", second, "-")
	expect(exitDone, graph, piped, "check", "-")
	expect(exitDone, graph, "", "check", "../../snapshot/testdata/format-1.db.gz")
	expect(exitFailed, "Use another backup", piped[:len(piped)/2], "check", "-")
	expect(exitFailed, "Use another backup", "", "check", "backup_test.go")
	expect(exitFailed, "Use another backup", "", "restore", "--data-dir", second, "backup_test.go")
	expect(exitDone, graph, piped, "restore", "--data-dir", second, "-")
	expect(exitDone, "starling.db.replaced-1", "", "restore", "--data-dir", second, file)
}

// commitShard commits a star of so many edges to a store in a shard's place, as the store of another or the same.
func commitShard(t *testing.T, dataDir string, place backup.Shard, shard, edges int) {
	t.Helper()
	store, err := snapshot.Open(place.Dir(dataDir), snapshot.Options{})
	if err != nil {
		t.Fatal(err)
	}
	for i := range edges {
		store.Graph().Apply([]snapshot.Event{{Op: snapshot.Add, U: "hub", V: fmt.Sprint(i), Weight: 1}})
	}
	if err := errors.Join(store.Commit(fmt.Appendf(nil, `{"shard":%d,"shards":16}`, shard), nil), store.Close()); err != nil {
		t.Fatal(err)
	}
}

func TestBackupRestoreAndCheckOfShards(t *testing.T) {
	data, file, expect := t.TempDir(), filepath.Join(t.TempDir(), "copy.tar"), expecter(t)
	for _, shard := range []int{0, 2, 10} {
		commitShard(t, data, backup.Shard(shard), shard, 1+shard)
	}
	holds := func(want string, args ...string) {
		t.Helper()
		out := expect(exitDone, "", "", append([]string{"check"}, args...)...).stdout
		if got := fmt.Sprint(regexp.MustCompile(`shard \d+|edges \d+`).FindAllString(out, -1)); got != want {
			t.Fatalf("check %v finds %s, want %s", args, got, want)
		}
	}
	const all, two = "[shard 0 edges 1 shard 2 edges 3 shard 10 edges 11]", "[shard 2 edges 3]"
	holds(all, "--data-dir", data)
	holds(two, "--data-dir", data, "--shard", "2")
	expect(exitFailed, "there is no store", "", "check", "--data-dir", data, "--shard", "1")
	expect(exitFailed, "part of the store itself", "", "backup", "--data-dir", data, filepath.Join(data, "shards", "2", snapshot.FileName))
	expect(exitDone, "shard 10", "", "backup", "--data-dir", data, file)
	holds(all, file)

	target, piped := t.TempDir(), expect(exitDone, "shard 10", "", "backup", "--data-dir", data, "-").stdout
	const marker = 3 * 512 // its header, and tar's own end
	expect(exitFailed, "cut short", piped[:len(piped)-marker], "restore", "--data-dir", target, "-")
	expect(exitFailed, "shard 10", piped[:len(piped)-2*marker], "restore", "--data-dir", target, "-")
	expect(exitFailed, "does not hold shard 1", "", "restore", "--data-dir", target, "--shard", "1", file)
	expect(exitFailed, "there is no store", "", "check", "--data-dir", target)
	expect(exitDone, "shard 2", "", "restore", "--data-dir", target, "--shard", "2", file)
	holds(two, "--data-dir", target)
	expect(exitDone, "starling.db.replaced-1", piped, "restore", "--data-dir", target, "-")
	holds(all, "--data-dir", target)
	expect(exitFailed, "holds an unsharded store, but", "", "restore", "--data-dir", target, "../../snapshot/testdata/format-1.db.gz")

	// A shard's own file goes where its position says.
	target = t.TempDir()
	expect(exitDone, "shard 2", "", "restore", "--data-dir", target, filepath.Join(data, "shards", "2", snapshot.FileName))
	holds(two, "--data-dir", target)

	commitShard(t, data, 1, 7, 1)
	expect(exitFailed, "holds shard 7, not shard 1", "", "backup", "--data-dir", data, file)
	expect(exitFailed, "sound: shard 10", "", "check", "--data-dir", data)
	holds(all, file)
	commitShard(t, data, backup.Unsharded, 0, 1)
	expect(exitFailed, "both an unsharded store and shards", "", "backup", "--data-dir", data, file)
}
