//go:build unix

package release

import (
	"go/types"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/exp/apidiff"
	"golang.org/x/tools/go/packages"

	"github.com/starling-graph/starling/internal/testkit/rig"
)

func (r release) testExportedNames(t *testing.T) {
	for _, change := range breaks(t, r.source, rig.Root()) {
		// This constant is there to rise. The upgrade shows that the older format still opens.
		if !strings.HasPrefix(change, "Snapshot.FormatVersion: value changed") {
			t.Error(change)
		}
	}
}

// breaks returns the incompatible changes between two folders with the same module.
func breaks(t *testing.T, before, after string) []string {
	var found []string
	for _, change := range apidiff.Changes(loadAPI(t, before), loadAPI(t, after)).Changes {
		if !change.Compatible {
			found = append(found, change.Message)
		}
	}
	return found
}

func loadAPI(t *testing.T, dir string) *types.Package {
	config := packages.Config{Dir: dir, Mode: packages.NeedName | packages.NeedModule}
	all, err := packages.Load(&config, "./...")
	check(t, err)
	var paths []string
	for _, p := range all {
		if p.Name != "main" && !isInternal(p.PkgPath) {
			paths = append(paths, p.PkgPath)
		}
	}

	config.Mode |= packages.NeedTypes | packages.NeedImports
	loaded, err := packages.Load(&config, paths...)
	check(t, err)
	var public []*types.Package
	for _, p := range loaded {
		if len(p.Errors) > 0 {
			t.Fatal(p.Errors)
		}
		public = append(public, p.Types)
	}
	api := flatten(all[0].Module.Path, public)
	if api.Scope().Len() == 0 {
		t.Fatalf("%s exports nothing", dir)
	}
	return api
}

func TestWhatCountsAsABreak(t *testing.T) {
	t.Parallel()
	const source = `package public
import ("m/internal/client"; "m/internal/record")
type Record = record.Record
type Ledger struct{ Size int }
type Options struct{ Seed int; name string }
type Observer interface{ Apply([]Record) }
func (*Ledger) Len() int { return 0 }
func Open(*client.Client, Options) {}
-- package record
type Record struct{ Measures }
type Measures struct{ Edges int }
type Moved struct{ Size int }
func (*Moved) Len() int { return 0 }
-- package client
type Client struct{ Brokers string }`
	module := func(source string) string {
		dir := t.TempDir()
		check(t, os.WriteFile(filepath.Join(dir, "go.mod"), []byte("module m\ngo 1.26\n"), 0o600))
		for i, file := range strings.Split(source, "-- ") {
			folder := filepath.Join(dir, []string{"public", "internal/record", "internal/client"}[i])
			check(t, os.MkdirAll(folder, 0o700))
			check(t, os.WriteFile(filepath.Join(folder, "file.go"), []byte(file), 0o600))
		}
		return dir
	}
	before := module(source)

	harmless := strings.NewReplacer(
		"Ledger struct{ Size int }", "Ledger = record.Moved", "func (*Ledger) Len() int { return 0 }", "",
		"Edges int", "Edges, Vertices int", "Brokers string", "", "Client, Options)", "Client, int)")
	if got := breaks(t, before, module(harmless.Replace(source))); got != nil {
		t.Errorf("harmless changes count as breaks: %q", got)
	}

	harmful := strings.NewReplacer("Edges int", "Links int", "name string", "names []string", "Len()", "Count()", "[]Record)", "[]Record); Reset()")
	got := breaks(t, before, module(harmful.Replace(source)))
	for _, want := range []string{"Measures.Edges: removed", "Options: old is comparable", "Ledger).Len: removed", ".Reset: added"} {
		if !slices.ContainsFunc(got, func(change string) bool { return strings.Contains(change, want) }) {
			t.Errorf("%q is not among %q", want, got)
		}
	}
}
