//go:build unix

package release

import (
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	_ "github.com/starling-graph/starling/internal/cli" // so that go test caches no result of an older binary
	"github.com/starling-graph/starling/internal/testkit/rig"
)

var (
	requested = flag.Bool("releases", false, "build the released commits from git, and compare this checkout with them")
	listKept  = flag.Bool("kept", false, "with -v, list all that was compared")
)

// current is the binary of this checkout.
var current rig.Binary

func TestMain(m *testing.M) {
	flag.Parse()
	if !*requested {
		os.Exit(m.Run())
	}
	os.Exit(rig.Main(m, &current))
}

// A release is a released commit, unpacked and built.
type release struct {
	source string
	binary rig.Binary
}

func TestReleases(t *testing.T) {
	if !*requested {
		t.Skip("needs -releases, and the git history")
	}
	for line := range strings.Lines(readFile(t, "releases.txt")) {
		if strings.HasPrefix(line, "#") {
			continue
		}
		commit, storeFormat, _ := strings.Cut(strings.TrimSpace(line), " ")
		t.Run(commit, func(t *testing.T) {
			r := build(t, commit)
			if version := rig.Run(t, r.binary.Command("version")); !strings.Contains(version, "store format "+storeFormat+"\n") {
				t.Fatalf("releases.txt says store format %q, but the release says:\n%s", storeFormat, version)
			}
			t.Run("exported names", r.testExportedNames)
			t.Run("command line", r.testCommandLine)
			t.Run("output", r.testOutput)
			t.Run("upgrade", r.testUpgrade)
		})
	}
}

func build(t *testing.T, commit string) release {
	r := release{source: t.TempDir(), binary: rig.Binary(filepath.Join(t.TempDir(), "released"))}
	archive := filepath.Join(t.TempDir(), "source.tar")
	rig.Output(t, "git", "-C", rig.Root(), "archive", "--output", archive, commit)
	rig.Output(t, "tar", "-C", r.source, "-xf", archive)
	// With -trimpath the build cache serves the next run, though the folder is another.
	rig.Run(t, exec.Command("go", "build", "-C", r.source, "-trimpath", "-buildvcs=false", "-o", string(r.binary), "./cmd/starling"))
	return r
}

func readFile(t *testing.T, path ...string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(path...))
	check(t, err)
	return string(data)
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
