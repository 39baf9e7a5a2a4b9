//go:build unix

package release

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/starling-graph/starling/internal/testkit/rig"
)

const exitUsage = 2

func (r release) testCommandLine(t *testing.T) {
	released, now := commandLine(t, r.binary), commandLine(t, current)
	variables := r.variables(t)
	released.addSettings(t, r.binary, variables)
	now.addSettings(t, current, variables)
	requireKept(t, released, now)
}

// commandLine asks the binary, as a shell would, for its commands, their flags and the flags' choices.
func commandLine(t *testing.T, b rig.Binary) surface {
	s := surface{}
	for _, command := range complete(t, b, "") {
		s.add("command %s", command)
		for _, flag := range complete(t, b, command, "-") {
			s.add("flag %s %s", command, flag)
			for _, choice := range complete(t, b, command, flag+"=") {
				s.add("choice %s %s=%s", command, flag, choice)
			}
		}
	}
	return s
}

func complete(t *testing.T, b rig.Binary, words ...string) []string {
	offers := strings.Fields(rig.Run(t, b.Command(append([]string{"__completeNoDesc"}, words...)...)))
	return offers[:len(offers)-1] // the last is a directive to the shell
}

// variables returns those of the release's page of settings, which is generated from its code.
func (r release) variables(t *testing.T) []string {
	names := regexp.MustCompile(`STARLING_[A-Z_]*[A-Z]\b`).FindAllString(readFile(t, r.source, "docs", "settings.md"), -1)
	slices.Sort(names)
	return slices.Compact(names)
}

// addSettings adds the variables that the binary knows, and their keys in the YAML file.
// Every command refuses an unknown one as wrong usage, and check does nothing else in an empty folder.
func (s surface) addSettings(t *testing.T, b rig.Binary, variables []string) {
	dir := t.TempDir()
	accepts := func(variable, yaml string) bool {
		check(t, os.WriteFile(filepath.Join(dir, "settings.yml"), []byte(yaml), 0o600))
		cmd := b.Command("check", "--config", "settings.yml", "--data-dir", "none")
		cmd.Dir, cmd.Env = dir, []string{variable + "=x"}
		if err := cmd.Run(); cmd.ProcessState == nil {
			t.Fatal(err)
		}
		return cmd.ProcessState.ExitCode() != exitUsage
	}
	if accepts("STARLING_NO_SUCH", "") || accepts("OTHER", "no-such: x") || !accepts("OTHER", "") {
		t.Fatalf("%s does not tell known settings from unknown ones", b)
	}
	for _, variable := range variables {
		if accepts(variable, "") {
			s.add("variable %s", variable)
		}
		key := strings.ToLower(strings.ReplaceAll(strings.TrimPrefix(variable, "STARLING_"), "_", "-"))
		if accepts("OTHER", key+": x") {
			s.add("key %s", key)
		}
	}
}
