package rig

import (
	"bytes"
	"fmt"
	"os"
	"testing"

	"github.com/starling-graph/starling/internal/storage/backup"
)

// FixtureFolder returns a new data folder with the store that a daemon of this format version wrote.
func FixtureFolder(t testing.TB, version int) string {
	t.Helper()
	file, err := os.ReadFile(Root("snapshot", "testdata", fmt.Sprintf("daemon-%d.db.gz", version)))
	if err != nil {
		t.Fatal(err)
	}
	dir := t.TempDir()
	if _, err := backup.Restore(t.Context(), dir, bytes.NewReader(file), "fixture"); err != nil {
		t.Fatal(err)
	}
	return dir
}
