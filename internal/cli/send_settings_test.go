package cli

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/starling-graph/starling/internal/testkit/kafkatest"
)

// previewed returns the events that preview shows.
func previewed(t *testing.T, args ...string) (events []string) {
	t.Helper()
	got := starling(t, "", append([]string{"preview"}, args...)...)
	if got.status != exitDone {
		t.Fatalf("%v: %+v", args, got)
	}
	for _, match := range regexp.MustCompile(`gives +(.*)`).FindAllStringSubmatch(got.stdout, -1) {
		events = append(events, strings.ReplaceAll(match[1], `"`, ""))
	}
	return events
}

func TestSettingsOfTheDaemonAloneGoByTheRowsOwnWeights(t *testing.T) {
	t.Parallel()
	topic := []string{"--brokers", strings.Join(kafkatest.Brokers(t), ","), "--input-topic", kafkatest.Name(t)}
	if got := starling(t, "u,v,weight\na,b,1\nb,a,0.25\n", append([]string{"send", "-"}, topic...)...); got.status != exitDone {
		t.Fatalf("%+v", got)
	}
	for settings, want := range map[string]string{
		"":                            "add b -- a, weight 1",
		"--u-prefix p: --v-prefix p:": "add p:b -- p:a, weight 1",
		"--min-weight 0.1":            "add b -- a, weight 1",
		"--min-weight 0.5":            "remove b -- a",
		"--repeats sum":               "add b -- a, weight 0.25, summed",
		"--repeats last":              "add b -- a, weight 0.25",
		"--directed":                  "add b -> a, weight 0.25",
		"--u-prefix p:":               "add p:b -- a, weight 0.25",
		"--repeats sum --map {u,v,weight:((.weight//1)*2)}": "add b -- a, weight 0.5, summed",
	} {
		if got := previewed(t, slices.Concat(topic, strings.Fields(settings))...); len(got) != 2 || got[1] != want {
			t.Errorf("%q: got %q, want the second to be %q", settings, got, want)
		}
	}
}

func TestFilesUnderTheSourcesOfADaemon(t *testing.T) {
	t.Parallel()
	brokers, first, second := strings.Join(kafkatest.Brokers(t), ","), kafkatest.Name(t), kafkatest.Name(t)
	path := filepath.Join(t.TempDir(), "starling.yaml")
	settings := "u-prefix: 'account:'\nsources:\n  - topic: " + first + "\n  - {topic: " + second +
		", u-field: owner, v-field: phone, v-prefix: 'device:', weight-field: logins}\n"
	if err := os.WriteFile(path, []byte(settings), 0o600); err != nil {
		t.Fatal(err)
	}
	const file = "phone,owner,logins,hours\n9,7,3,5\n"
	send := []string{"send", "-", "--config", path, "--brokers", brokers}
	if got := starling(t, file, send...); got.status != exitUsage || !strings.Contains(got.stderr, second) {
		t.Errorf("without a topic: %+v", got)
	}
	for _, flags := range [][]string{{"--input-topic", second}, {"--input-topic", second, "--weight-field", "hours"}} {
		if got := starling(t, file, slices.Concat(send, flags)...); got.status != exitDone {
			t.Fatalf("%v: %+v", flags, got)
		}
	}
	want := []string{"add account:7 -- device:9, weight 3", "add account:7 -- device:9, weight 5"}
	if got := previewed(t, "--brokers", brokers, "--input-topic", second); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
	for _, command := range []string{"cluster", "sweep", "replay", "preview"} {
		if got := starling(t, "u,v\na,b\n", command, "-", "--config", path); got.status != exitDone || strings.Count(got.stderr, "outside sources") != 1 {
			t.Errorf("%s: %+v", command, got)
		}
	}
}

func TestNotesOnFilesAreTrue(t *testing.T) {
	t.Parallel()
	const lateOp = `{"u":1,"v":2,"weight":3}` + "\n" + `{"u":1,"v":2,"weight":2}` + "\n" + `{"op":"add","u":1,"v":2,"weight":1}`
	if got := starling(t, lateOp, "cluster", "-"); !strings.Contains(got.stderr, "takes its last from there on") {
		t.Errorf("an op after a repeat: %+v", got)
	}
	if got := starling(t, "u,v,weight\na,b,-1\n", "preview", "-"); got.status != exitFailed || strings.Contains(got.stderr, "no edges") {
		t.Errorf("only refused rows: %+v", got)
	}
	got := starling(t, "u,v,day\na,b,2024-01-01\n", "cluster", "-", "--map", "{u, v, time: .day}", "--edge-ttl", "1d")
	if got.status != exitUsage || !strings.Contains(got.stderr, "--time-field time") {
		t.Errorf("times from --map: %+v", got)
	}
}
