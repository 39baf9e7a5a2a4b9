package cli

import (
	"fmt"
	"strings"
	"testing"

	"github.com/starling-graph/starling/snapshot"
)

func TestEveryCommandHasHelpWithAnExample(t *testing.T) {
	overview := starling(t, "", "--help").stdout
	for _, cmd := range newRootCommand().Commands() {
		if cmd.Short == "" || !strings.Contains(overview, cmd.Short) {
			t.Errorf("the overview does not describe %s", cmd.Name())
		}
		got := starling(t, "", cmd.Name(), "--help")
		_, examples, _ := strings.Cut(got.stdout, "Examples:")
		if got.status != exitDone || !strings.Contains(examples, "starling "+cmd.Name()) {
			t.Errorf("the help of %s has no example: %+v", cmd.Name(), got)
		}
	}
}

func TestVersion(t *testing.T) {
	got := starling(t, "", "version")
	if want := fmt.Sprintf("store format %d\n", snapshot.FormatVersion); got.status != exitDone ||
		!strings.Contains(got.stdout, want) || !strings.Contains(got.stdout, "\ncommit ") {
		t.Errorf("%+v", got)
	}
}

func TestCompletionScripts(t *testing.T) {
	for _, shell := range []string{"bash", "zsh", "fish", "powershell"} {
		got := starling(t, "", "completion", shell)
		if got.status != exitDone || !strings.Contains(got.stdout, shell+" completion") {
			t.Errorf("%s: status %d, script %.60q", shell, got.status, got.stdout)
		}
	}
	if got := starling(t, "", "completion", "csh"); got.status != exitUsage {
		t.Errorf("an unknown shell: %+v", got)
	}
}
