package config

import (
	"flag"
	"fmt"
	"os"
	"strings"
	"testing"
)

var update = flag.Bool("update", false, "rewrite the tables of docs/settings.md")

const (
	settingsPage = "../docs/settings.md"
	tablesMarker = "<!-- The rest is generated: go test ./config -update -->\n"
)

func readSettingsPage(t *testing.T) (prose, tables string) {
	t.Helper()
	page, err := os.ReadFile(settingsPage)
	if err != nil {
		t.Fatal(err)
	}
	prose, tables, found := strings.Cut(strings.ReplaceAll(string(page), "\r\n", "\n"), tablesMarker)
	if !found {
		t.Fatalf("%s lacks the line %s", settingsPage, tablesMarker)
	}
	return prose, tables
}

func settingsTables() string {
	var b strings.Builder
	var group Group
	defaults := Default()
	for _, s := range defaults.settings() {
		if s.group != group {
			group = s.group
			fmt.Fprintf(&b, "\n## %s\n\n| Flag | Variable | Default | Meaning |\n| --- | --- | --- | --- |\n", group)
		}
		name, preset := "`--"+s.name+"`", s.value.get()
		if s.value.kind == kindSecret {
			name = "none; the key is `" + s.name + "`"
		}
		if preset != "" {
			preset = "`" + preset + "`"
		}
		fmt.Fprintf(&b, "| %s | `%s` | %s | %s |\n", name, variableName(s.name), preset, s.usage)
	}
	return b.String()
}

func TestSettingsPageIsCurrent(t *testing.T) {
	prose, tables := readSettingsPage(t)
	if *update {
		if err := os.WriteFile(settingsPage, []byte(prose+tablesMarker+settingsTables()), 0o600); err != nil {
			t.Fatal(err)
		}
	} else if tables != settingsTables() {
		t.Errorf("%s is out of date: run go test ./config -update", settingsPage)
	}
}

func TestSettingsPageExampleLoads(t *testing.T) {
	prose, _ := readSettingsPage(t)
	_, example, _ := strings.Cut(prose, "```yaml\n")
	example, _, _ = strings.Cut(example, "```")
	c := sources{yaml: example, env: []string{"STARLING_SASL_PASSWORD=x"}}.mustLoad(t)
	if len(c.Brokers) != 2 || c.EdgeTTL != 30*day || !c.TLS {
		t.Errorf("the example gave %+v", c)
	}
	example, _, _ = strings.Cut(prose[strings.LastIndex(prose, "```yaml\n")+len("```yaml\n"):], "```")
	if c := (sources{yaml: example}).mustLoad(t); len(c.Sources) != 2 {
		t.Errorf("the example of sources gave %+v", c)
	}
}
