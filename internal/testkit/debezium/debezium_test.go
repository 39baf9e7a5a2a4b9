//go:build unix

package debezium

import (
	"flag"
	"os"
	"path/filepath"
	"strings"
	"testing"

	_ "github.com/starling-graph/starling/internal/cli" // so that go test caches no result of an older binary
	"github.com/starling-graph/starling/internal/testkit/rig"
)

var (
	seed     = flag.Uint64("seed", 1, "seed of the changes to the tables")
	starling rig.Binary
)

func TestMain(m *testing.M) {
	if os.Getenv("STARLING_TEST_CONNECT") == "" {
		os.Exit(m.Run())
	}
	os.Exit(rig.Main(m, &starling))
}

func TestTheGraphEqualsSQLs(t *testing.T) {
	dir := os.Getenv("STARLING_TEST_CONNECT")
	if dir == "" {
		t.Skip("needs STARLING_TEST_CONNECT")
	}
	t.Log("seed", *seed)
	changes := newWorkload(*seed)
	s := startStack(t, dir)

	s.startStarling()
	s.startConnect()
	s.compare("the example's rows")
	s.checkExample()

	s.sql(changes.next(1500))
	s.compare("random changes")

	// Debezium sends again what it sent since its last offset, and then what it missed.
	s.during(changes.next(1500), func() { s.script("down", "KILL") })
	s.sql(changes.next(300))
	s.startConnect()
	s.compare("a kill of Connect")
	t.Log("changes to payments that came twice:", s.repeatedChanges())

	s.during(changes.next(1500), s.daemon.Kill)
	s.startStarling()
	s.compare("a kill of Starling")

	s.sql(changes.next(200) + "TRUNCATE account_devices;\n" + changes.next(200))
	s.compare("a truncate")

	s.daemon.Kill()
	check(t, os.RemoveAll(s.path("data")))
	s.sql(changes.next(300))
	s.startStarling()
	s.compare("a lost disk")

	if s.tombstones == 0 {
		t.Error("the sink got no tombstone")
	}
	s.daemon.Terminate(t)
}

func TestThePageShowsTheExamplesFiles(t *testing.T) {
	page := read(t, rig.Root("docs", "postgres.md"))
	files, err := os.ReadDir(rig.Root("examples", "postgres"))
	check(t, err)
	for _, file := range files {
		if !strings.Contains(page, "\n"+example(t, file.Name())+"```\n") {
			t.Errorf("docs/postgres.md does not show %s as it is", file.Name())
		}
	}
}

func example(t *testing.T, name string) string {
	t.Helper()
	return read(t, filepath.Join(rig.Root("examples", "postgres"), name))
}

func read(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	check(t, err)
	return string(text)
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
