package cli

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/starling-graph/starling/internal/testkit/kafkatest"
)

func TestPreviewShowsEachSourceAndWritesNothing(t *testing.T) {
	dir := t.TempDir()
	t.Chdir(dir)
	brokers := kafkatest.Fake(t).ListenAddrs()
	kafkatest.CreateTopic(t, brokers, "payments", 1, nil)
	kafkatest.CreateTopic(t, brokers, "logins", 1, nil)
	client := kafkatest.Client(t, brokers)
	produced := client.ProduceSync(t.Context(),
		&kgo.Record{Topic: "payments", Key: []byte(`{"schema":{},"payload":{"id":1}}`),
			Value: []byte(`{"after":{"payer":7,"payee":9,"amount":"19.90"},"source":{"table":"t"},"op":"c"}`)},
		&kgo.Record{Topic: "payments", Key: []byte(`{"id":1}`)},
		&kgo.Record{Topic: "payments", Value: []byte("\x1b[2J")},
		&kgo.Record{Topic: "logins", Value: []byte(`{"account":7}`), Headers: []kgo.RecordHeader{{Key: "device", Value: []byte("7")}}})
	if err := produced.FirstErr(); err != nil {
		t.Fatal(err)
	}
	const sources = `sources:
  - {topic: payments, u-field: payer, v-field: payee, weight-field: amount}
  - {topic: absent}
  - {topic: logins, map: '{u: .account, v: $headers.device}', v-prefix: "device:"}`
	if err := os.WriteFile("starling.yaml", []byte(sources), 0o600); err != nil {
		t.Fatal(err)
	}
	got := starling(t, "", "preview", "--config", "starling.yaml", "--brokers", strings.Join(brokers, ","))
	const want = `payments, partition 0, offset 0
  key      {"id":1}
  value    {"after":{"payer":7,"payee":9,"amount":"19.90"},"source":{"table":"t"},"op":"c"}
  gives    add "7" -- "9", weight 19.9, id 1, table t

payments, partition 0, offset 1
  key      {"id":1}
  value    null
  gives    remove id 1

payments, partition 0, offset 2
  value    "\x1b[2J"
  refused  unsupported: ...

logins, partition 0, offset 0
  header   "device": "7"
  value    {"account":7}
  gives    add "7" -- "device:7", weight 1

4 records gave 3 events.
`
	if stdout := regexp.MustCompile("unsupported: .*").ReplaceAllString(got.stdout, "unsupported: ..."); stdout != want ||
		got.status != exitFailed || !strings.Contains(got.stderr, `"absent"`) || !strings.Contains(got.stderr, "1 record refused") {
		t.Errorf("status %d\n%s\n%s", got.status, got.stdout, got.stderr)
	}
	topics, topicsErr := kadm.NewClient(client).ListTopics(t.Context())
	groups, groupsErr := kadm.NewClient(client).ListGroups(t.Context())
	files, _ := filepath.Glob("*")
	if topicsErr != nil || groupsErr != nil || len(topics) != 2 || len(groups) != 0 || len(files) != 1 {
		t.Errorf("it left the topics %v (%v), the groups %v (%v) and the files %v", topics.Names(), topicsErr, groups, groupsErr, files)
	}
}

func TestPreviewTakesTheEarliestOrLatestOfAllPartitions(t *testing.T) {
	t.Parallel()
	brokers, topic := kafkatest.Brokers(t), kafkatest.Name(t)
	kafkatest.CreateTopic(t, brokers, topic, 4, nil)
	var records []*kgo.Record
	for i, start := 0, time.Now(); i < 60; i++ {
		records = append(records, &kgo.Record{
			Topic: topic, Partition: int32(i % 3), Timestamp: start.Add(time.Duration(i) * time.Millisecond), Value: fmt.Appendf(nil, "+ v%d hub", i),
		})
	}
	if err := kafkatest.Client(t, brokers, kgo.RecordPartitioner(kgo.ManualPartitioner())).ProduceSync(t.Context(), records...).FirstErr(); err != nil {
		t.Fatal(err)
	}
	for latest, want := range map[string][]string{"false": {`"v0"`, `"v1"`, `"v2"`, `"v3"`}, "true": {`"v56"`, `"v57"`, `"v58"`, `"v59"`}} {
		got := starling(t, "", "preview", "--brokers", strings.Join(brokers, ","), "--input-topic", topic, "--limit", "4", "--latest="+latest)
		if got.status != exitDone || !slices.Equal(regexp.MustCompile(`"v\d+"`).FindAllString(got.stdout, -1), want) {
			t.Errorf("--latest=%s: %+v", latest, got)
		}
	}
}

func TestPreviewOfAFileGoesOnAfterARefusal(t *testing.T) {
	const file = "left,right,score\na,b,4\nc,d,high\ne,f,9\ng,h,1\n"
	got := starling(t, file, "preview", "-", "--limit", "3", "--map", "{u: .left, v: .right, weight: (.score | tonumber | sqrt)}")
	for _, want := range []string{`add "a" -- "b", weight 2`, "line 3", "refused  map_failed", `add "e" -- "f", weight 3`, "3 rows gave 2 events."} {
		if got.status != exitFailed || !strings.Contains(got.stdout, want) {
			t.Errorf("%s is missing: %+v", want, got)
		}
	}
}

func TestPreviewRefusesWrongUsageBeforeItConnects(t *testing.T) {
	for _, args := range [][]string{{"--map", "now"}, {"--limit", "0"}, {"-", "--latest"}, {"a", "b"}} {
		if got := starling(t, "", append([]string{"preview", "--brokers", kafkatest.ClosedAddress(t)}, args...)...); got.status != exitUsage {
			t.Errorf("%v: %+v", args, got)
		}
	}
}

func TestExamplesOnThePageOfMapping(t *testing.T) { checkExamples(t, "mapping.md") }
