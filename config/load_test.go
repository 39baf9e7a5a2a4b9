package config

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/spf13/pflag"
)

// sources are the three places that settings come from.
type sources struct {
	flags  string // split at spaces
	env    []string
	yaml   string
	groups []Group // nil: all
}

func allGroups() []Group {
	var groups []Group
	for _, s := range new(Config).settings() {
		groups = append(groups, s.group)
	}
	return slices.Compact(groups)
}

func writeFile(t *testing.T, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func (s sources) load(t *testing.T) (Config, error) {
	t.Helper()
	if s.groups == nil {
		s.groups = allGroups()
	}
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	flags.SetOutput(io.Discard)
	load := Bind(flags, s.groups...)
	args := strings.Fields(s.flags)
	if s.yaml != "" {
		args = append(args, "--config", writeFile(t, s.yaml))
	}
	if err := flags.Parse(args); err != nil {
		return Config{}, err
	}
	return load(s.env)
}

func (s sources) mustLoad(t *testing.T) Config {
	t.Helper()
	c, err := s.load(t)
	if err != nil {
		t.Fatalf("%+v: %v", s, err)
	}
	return c
}

func TestFlagBeatsEnvironmentBeatsFileBeatsDefault(t *testing.T) {
	c := sources{
		flags: "--seed 1 --pprof=false",
		env:   []string{"STARLING_SEED=2", "STARLING_OUTPUT_TOPIC=rings", "STARLING_PPROF=true", "STARLING_LISTEN="},
		yaml:  "seed: 3\noutput-topic: other\nedge_ttl: 30d\nbrokers: [a, 'b:1']\nlisten: ':1'\n",
	}.mustLoad(t)

	want := Default()
	want.Seed, want.EdgeTTL, want.Brokers, want.Listen = 1, 30*day, []string{"a:9092", "b:1"}, ""
	want.OutputTopic, want.Group = "rings", "starling.rings"
	want.EpochTopic, want.RejectedTopic, want.HistoryTopic = "rings.epochs", "rings.rejected", "rings.history"
	if !reflect.DeepEqual(c, want) {
		t.Errorf("got  %+v\nwant %+v", c, want)
	}
}

func TestVariableNamesTheFile(t *testing.T) {
	env := []string{"STARLING_CONFIG=" + writeFile(t, "seed: 5")}
	if c := (sources{env: env}).mustLoad(t); c.Seed != 5 {
		t.Errorf("seed %d, want the 5 of the variable's file", c.Seed)
	}
	if c := (sources{env: env, yaml: "---\n# nothing\n"}).mustLoad(t); c.Seed != 0 {
		t.Errorf("seed %d, although --config names a file without one", c.Seed)
	}
}

func TestRefusalsNameTheCause(t *testing.T) {
	for _, tc := range []struct {
		sources
		want string
	}{
		{sources{flags: "--interval 5"}, `--interval is "5": want a duration with its unit`},
		{sources{flags: "--interval 0s"}, "want at least 1ms"},
		{sources{flags: "--edge-ttl -1h"}, "--edge-ttl"},
		{sources{flags: "--edge-ttl 999999d"}, "--edge-ttl"},
		{sources{flags: "--lambda NaN"}, "want auto, or a number"},
		{sources{flags: "--lambda -0,3"}, "want auto, or a number"},
		{sources{flags: "--stability -1"}, "--stability"},
		{sources{flags: "--max-cluster-size -1"}, "--max-cluster-size"},
		{sources{flags: "--replication-factor 70000"}, "--replication-factor"},
		{sources{flags: "--seed -1"}, "--seed"},
		{sources{flags: "--algorithm leiden"}, "want refined or paper"},
		{sources{flags: "--brokers SSL://a:1"}, "without a scheme"},
		{sources{flags: "--brokers a:1,,b:2"}, "want host:port"},
		{sources{flags: "--listen 7470"}, "want host:port"},
		{sources{flags: "--input-topic a/b"}, "want a topic name"},
		{sources{flags: "--data-dir="}, "must not be empty"},
		{sources{flags: "--config missing.yml"}, "missing.yml"},
		{sources{flags: "--http-token x"}, "unknown flag"},
		{sources{flags: "--http-token-file missing"}, "--http-token-file"},
		{sources{flags: "--output-topic edges"}, "input-topic and output-topic"},
		{sources{flags: "--input-topic clusters.rejected"}, "input-topic and rejected-topic"},
		{sources{flags: "--history-topic clusters_epochs"}, "epoch-topic and history-topic"},
		{sources{flags: "--output-topic " + strings.Repeat("x", 245)}, "epoch-topic"},
		{sources{flags: "--tls-cert c.pem"}, "tls-key"},
		{sources{flags: "--sasl-user u"}, "sasl-mechanism"},
		{sources{flags: "--sasl-mechanism PLAIN"}, "sasl-user"},
		{sources{flags: "--sasl-mechanism PLAIN --sasl-user u"}, "STARLING_SASL_PASSWORD"},
		{sources{flags: "--embedded --brokers kafka:9092"}, "drop embedded"},
		{sources{flags: "--embedded --tls-ca ca.pem"}, "neither TLS nor SASL"},
		{sources{flags: "--u-field a --v-field a"}, "self-loop"},
		{sources{env: []string{"STARLING_TLS=maybe"}}, `STARLING_TLS is "maybe"`},
		{sources{env: []string{"STARLING_INPUT_TOPIC="}}, `STARLING_INPUT_TOPIC is ""`},
		{sources{env: []string{"STARLING_BROKER=a"}}, "did you mean STARLING_BROKERS?"},
		{sources{env: []string{"STARLING_PORT=7470"}}, "STARLING_PORT is not a setting"},
		{sources{env: []string{"STARLING_HTTP_TOKEN=a", "STARLING_HTTP_TOKEN_FILE=b"}}, "both set"},
		{sources{yaml: "seed: 1\nlamda: 0"}, `:2: the key "lamda" is not a setting: did you mean lambda?`},
		{sources{yaml: "kafka:\n  brokers: a"}, `"kafka" is not a setting`},
		{sources{yaml: "delivery: once"}, `:1: delivery is "once"`},
		{sources{yaml: "edge-ttl: 1d\nedge_ttl: 2d"}, "set twice"},
		{sources{yaml: "tls:\n  ca: x"}, "tls takes a plain value"},
		{sources{yaml: "brokers: [[a]]"}, "brokers takes a plain value"},
		{sources{yaml: "http-token: #secret"}, "put it in quotes"},
		{sources{yaml: "http-token: !secret"}, "put it in quotes"},
		{sources{yaml: "http-token: &secret"}, "put it in quotes"},
		{sources{yaml: "http-token: *secret"}, "put it in quotes"},
		{sources{yaml: "seed=1"}, "want lines such as"},
		{sources{yaml: "seed: 1\n---\nlambda: 0"}, "second document"},
		{sources{yaml: "seed: [1"}, "line 1"},
	} {
		if _, err := tc.load(t); err == nil || !strings.Contains(err.Error(), tc.want) {
			t.Errorf("%+v: error %v, want one with %q", tc.sources, err, tc.want)
		}
	}
}

func TestVariablesOfKubernetesAndOfTestsPass(t *testing.T) {
	got := sources{env: []string{
		"STARLING_TEST_BROKERS=a:1",
		"STARLING_SERVICE_HOST=10.0.0.1",
		"STARLING_SERVICE_PORT=7470",
		"STARLING_SERVICE_PORT_HTTP=7470",
		"STARLING_PORT=tcp://10.0.0.1:7470",
		"STARLING_PORT_7470_TCP=tcp://10.0.0.1:7470",
		"STARLING_PORT_7470_TCP_ADDR=10.0.0.1",
		"STARLING_PORT_7470_TCP_PORT=7470",
		"STARLING_PORT_7470_TCP_PROTO=tcp",
		"STARLING_METRICS_SERVICE_HOST=10.0.0.2",
		"STARLING_METRICS_PORT=tcp://10.0.0.2:80",
	}}.mustLoad(t)
	if want := (sources{}).mustLoad(t); !reflect.DeepEqual(got, want) {
		t.Errorf("they changed the settings to %+v", got)
	}
}

func TestACommandIgnoresTheSettingsOfOthers(t *testing.T) {
	c := sources{
		groups: []Group{"output-topic"},
		flags:  "--output-topic edges",
		yaml:   "seed: 9\nhttp-token-file: only-the-daemon-can-read-this",
	}.mustLoad(t)
	if c.OutputTopic != "edges" || c.Seed != 0 {
		t.Errorf("got %+v", c)
	}
}

func TestSecrets(t *testing.T) {
	file := writeFile(t, "from file\r\n")
	for want, s := range map[string]sources{
		"007":       {yaml: "http-token: 007"},
		"from env":  {env: []string{"STARLING_HTTP_TOKEN=from env"}, yaml: "http-token-file: " + file},
		"from file": {flags: "--http-token-file " + file, env: []string{"STARLING_HTTP_TOKEN=from env"}},
		"kept":      {env: []string{"STARLING_HTTP_TOKEN="}, yaml: "http-token: kept"},
	} {
		c := s.mustLoad(t)
		if got := c.HTTPToken.Reveal(); got != want {
			t.Errorf("token %q, want %q", got, want)
		}
		encoded, err := json.Marshal(c)
		if shown := fmt.Sprintf("%v %+v %#v %s", c, c, c, encoded); err != nil || strings.Contains(shown, want) {
			t.Errorf("the secret shows in %s (%v)", shown, err)
		}
	}
	// Reading nothing must not turn authentication off.
	if _, err := (sources{flags: "--http-token-file " + writeFile(t, "\n")}).load(t); err == nil {
		t.Error("an empty token file passed")
	}
}

func TestDurations(t *testing.T) {
	for text, want := range map[string]time.Duration{
		"250ms": 250 * time.Millisecond, "90m": 90 * time.Minute, "30d": 720 * time.Hour,
		"1.5d": 36 * time.Hour, "1w2d3h": 219 * time.Hour, "none": 0, "0": 0,
	} {
		if c := (sources{flags: "--edge-ttl " + text}).mustLoad(t); c.EdgeTTL != want {
			t.Errorf("%s is %v, want %v", text, c.EdgeTTL, want)
		}
	}
}

func TestResolveDerivesAndChecksAConfigBuiltInCode(t *testing.T) {
	c := Default()
	c.Algorithm, c.TLSCA = "paper", "ca.pem"
	once, err := c.Resolve()
	if err != nil || once.Lambda != (Lambda{}) || !once.TLS {
		t.Fatalf("got %+v, %v", once, err)
	}
	if twice, err := once.Resolve(); err != nil || !reflect.DeepEqual(once, twice) {
		t.Errorf("resolving again gave %+v, %v", twice, err)
	}
	c.Interval = -time.Second
	if _, err := c.Resolve(); err == nil || !strings.Contains(err.Error(), "interval") {
		t.Errorf("a negative interval gave %v", err)
	}
}

func TestEveryFieldHasASetting(t *testing.T) {
	samples := []string{"7", "7h", "host:7", "true", "plain", "paper", "unit", "transactional", "text", "debug",
		"https://host", "a=b", "[{topic: a}]", "cpm", "ms", "sum"}
	var c Config
	for _, s := range c.settings() {
		for _, text := range samples {
			if s.value.set(text) == nil {
				break
			}
		}
	}
	for field, value := range reflect.ValueOf(c).Fields() {
		if value.IsZero() {
			t.Errorf("no setting sets %s", field.Name)
		}
	}
}
