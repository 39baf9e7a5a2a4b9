package config

import (
	"fmt"
	"strings"
	"testing"
)

func TestEachSourceHasItsOwnSettingsOverTheShared(t *testing.T) {
	program := writeFile(t, "{u: .a, v: .b}\n")
	file := sources{yaml: `
u-prefix: "account:"
sources:
  - &payments
    topic: payments
    u_field: payer
    min-weight: 0.50
  - topic: devices
    u-prefix: "007"
    map: "@` + program + `"
  - <<: *payments
    topic: refunds
`}
	variable := sources{flags: "--u-prefix=account:", env: []string{`STARLING_SOURCES=[{topic: payments, u-field: payer, min-weight: .5},
		{"topic": "devices", "u-prefix": "007", "map": "{u: .a, v: .b}\n"}, {topic: refunds, u-field: payer, min-weight: .5}]`}}
	for _, given := range []sources{file, variable} {
		c := given.mustLoad(t)
		inputs, err := c.Inputs()
		if err != nil || c.InputTopic != "payments" {
			t.Fatal(c.InputTopic, err)
		}
		var got []string
		for _, in := range inputs {
			got = append(got, fmt.Sprintf("%s %s %s %t %q", in.InputTopic, in.UPrefix, in.UField, in.MinWeight != nil && *in.MinWeight == 0.5, in.Map))
		}
		const want = `payments account: payer true ""|devices 007  false "{u: .a, v: .b}\n"|refunds account: payer true ""`
		if strings.Join(got, "|") != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestContradictionsAreRefusedByName(t *testing.T) {
	for yaml, want := range map[string]string{
		"sources: [{u-field: a}]":                           "source 1 has no topic",
		"sources: [{topic: a}, {topic: a}]":                 `source 1 and source 2 both name the topic "a"`,
		"sources: [{topic: clusters}]":                      "output-topic and source 1",
		"sources: [{topic: 'a b'}]":                         "want a topic name",
		"sources: [{topic: a, u-feild: x}]":                 "did you mean u-field?",
		"sources: [{topic: a, edge-ttl: 1d}]":               "edge-ttl holds for the whole graph",
		"sources: [{topic: a, repeats: add}]":               `source a: repeats is "add"`,
		"sources: [{topic: a, map: {u: .a}}]":               "put it in quotes",
		"sources: [{topic: a, registry-password: hunter2}]": "use registry-password-file",
		"sources:\n- topic: a\n  topic: b":                  `sets "topic" twice`,
		"sources: [a, b]":                                   "want a list such as",
		"sources: [{topic: a}]\ninput-topic: b":             `input-topic "b" is not among the sources`,
		"registry-url: me:hunter2@registry":                 "registry-url: want a URL",
		"levels: [-0.3]\ninput-topic: clusters.level1":      "input-topic and level 1",
		"levels: [-0.2, -0.5]":                              "want numbers that rise",
		"levels: -0.5\nlambda: -0.2":                        "no finer than lambda",
		"levels: 0.5\nalgorithm: paper":                     "drop it, or levels",
		"resolution: 0":                                     "want a number above 0",
		"resolution: 2":                                     "resolution belongs to objective modularity or cpm",
		"objective: cpm\nlambda: -0.3":                      "objective cpm has no lambda",
		"objective: modularity\nalgorithm: paper":           "drop it, or objective modularity",
		"objective: modularity\nvertex-weight: unit":        "or vertex-weight unit",
		"min-cluster-size: 5\nmax-cluster-size: 4":          "min-cluster-size 5 is above max-cluster-size 4",
		"oauth-token-file: t":                               "need sasl-mechanism oauthbearer",
		"sasl-mechanism: oauthbearer":                       "exactly one of oauth-token-url",
		"seed: 1\n# D\xe9d\xf4\n":                           ":2: the line is not UTF-8",
	} {
		_, err := sources{yaml: yaml}.load(t)
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%q: got %v, want %q", yaml, err, want)
		}
	}
}

func TestAReleasedUseKeepsItsObjective(t *testing.T) {
	for yaml, want := range map[string]string{
		"":                                  "balanced",
		"lambda: auto\nlevels: [-0.3]":      "balanced",
		"lambda: -0.3":                      "normalized",
		"algorithm: paper":                  "normalized",
		"vertex-weight: unit":               "normalized",
		"lambda: -0.3\nobjective: balanced": "balanced",
	} {
		if got := (sources{yaml: yaml}).mustLoad(t).ObjectiveInUse(); got != want {
			t.Errorf("%q: got %s, want %s", yaml, got, want)
		}
	}
}
