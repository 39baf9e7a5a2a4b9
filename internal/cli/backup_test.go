package cli

import (
	"path/filepath"
	"strings"
	"testing"
)

func TestBackupRestoreAndCheck(t *testing.T) {
	first, second, file := t.TempDir(), t.TempDir(), filepath.Join(t.TempDir(), "copy.db")
	expect := func(status int, want, stdin string, args ...string) outcome {
		t.Helper()
		got := starling(t, stdin, args...)
		if got.status != status || !strings.Contains(got.stdout+got.stderr, want) {
			t.Fatalf("starling %v: status %d, %.200q, %q; want %d and %q", args, got.status, got.stdout, got.stderr, status, want)
		}
		return got
	}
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
