package cli

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/starling-graph/starling/internal/testkit/kafkatest"
)

func TestSendTakesColumnsAndTimes(t *testing.T) {
	t.Parallel()
	brokers, topic := kafkatest.Brokers(t), kafkatest.Name(t)
	got := starling(t, "paid,payer,payee\n2024-01-31,bob,alice\n", "send", "-", "--brokers", strings.Join(brokers, ","),
		"--input-topic", topic, "--u-field", "payer", "--v-field", "payee", "--time-field", "paid")
	if got.status != exitDone || !strings.Contains(got.stdout, "Sent 1 event ") {
		t.Fatalf("%+v", got)
	}
	records := kafkatest.ReadAll(t, brokers, topic)
	if len(records) != 1 || string(records[0].Value) != `{"op":"add","u":"bob","v":"alice"}` || records[0].Timestamp.Unix() != 1706659200 {
		t.Errorf("the topic holds %+v", records)
	}
}

func TestSendSaysWhatItApplied(t *testing.T) {
	t.Parallel()
	brokers, topic := kafkatest.Brokers(t), kafkatest.Name(t)
	settings := []string{"--brokers", strings.Join(brokers, ","), "--input-topic", topic,
		"--map", "{u: .payer, v: .payee, weight: (.amount | tonumber | sqrt)}", "--u-prefix", "a:", "--directed", "--repeats", "sum"}
	if got := starling(t, "payer,payee,amount\n7,9,16\n", append([]string{"send", "-"}, settings...)...); got.status != exitDone {
		t.Fatalf("%+v", got)
	}
	for _, reader := range [][]string{settings, settings[:4]} {
		if got := starling(t, "", append([]string{"preview"}, reader...)...); !strings.Contains(got.stdout, `add "a:7" -> "9", weight 4, summed`) {
			t.Errorf("%v: %+v", reader, got)
		}
	}
}

func TestSendKeysByAField(t *testing.T) {
	t.Parallel()
	brokers := kafkatest.Brokers(t)
	const lines = `{"org":{"id":7},"u":"a","v":"b","weight":5}` + "\n" + `{"org":{"id":"acme"},"u":"a","v":"b","weight":2}`
	for name, c := range map[string]struct{ file, flags string }{
		"table":     {"tenant,ann,bob,weight\n7,a,b,5\nacme,a,b,2\n", "--key-field tenant"},
		"no header": {"7 a b 5\nacme a b 2\n", "--key-field 1 --weight-field 4"},
		"json":      {lines, "--key-field org.id"},
		"map":       {lines, "--key-field org.id --map {u,v,weight}"},
		"output":    {lines, "--key-field tenant --map {u,v,weight,tenant:.org.id}"},
	} {
		topic := kafkatest.Name(t)
		kafkatest.CreateTopic(t, brokers, topic, 5, nil)
		got := starling(t, c.file, append([]string{"send", "-", "--brokers", strings.Join(brokers, ","), "--input-topic", topic}, strings.Fields(c.flags)...)...)
		records := kafkatest.ReadAll(t, brokers, topic)
		if got.status != exitDone || len(records) != 2 {
			t.Fatalf("%s: %d records, %+v", name, len(records), got)
		}
		for _, r := range records {
			want := map[string]string{"7": `"u":"a","v":"b","weight":5`, "acme": `"u":"a","v":"b","weight":2`}[string(r.Key)]
			partition := kgo.StickyKeyPartitioner(nil).ForTopic(topic).Partition(r, 5)
			if want == "" || !strings.Contains(string(r.Value), want) || int(r.Partition) != partition {
				t.Errorf("%s: partition %d has %s: %s", name, r.Partition, r.Key, r.Value)
			}
		}
	}
	for file, want := range map[string]string{
		"tenant,u,v\n7,a,b\n,a,b\n": "line 3", `{"tenant":1,"u":1,"v":2}` + "\n" + `{"op":"add","u":1,"v":2}`: "line 2", "u,v\na,b\n": "tenant", "+ a b\n": "tenant",
	} {
		got := starling(t, file, "send", "-", "--key-field", "tenant", "--brokers", strings.Join(brokers, ","), "--input-topic", kafkatest.Name(t))
		if got.status != exitFailed || !strings.Contains(got.stderr, want) {
			t.Errorf("%q: %+v", file, got)
		}
	}
}

func TestSendNeverPassesAPartForTheWhole(t *testing.T) {
	t.Parallel()
	brokers, topic := kafkatest.Brokers(t), kafkatest.Name(t)
	kafkatest.CreateTopic(t, brokers, topic, 2, nil)
	content := strings.Repeat("+ alice bob\n", 40_000) + "+ carol\n"
	path := filepath.Join(t.TempDir(), "events")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, tc := range []struct {
		file, want string
		partial    bool
	}{{path, "nothing was sent", false}, {"-", "only part of the input was sent", true}} {
		got := starling(t, content, "send", tc.file, "--brokers", strings.Join(brokers, ","), "--input-topic", topic)
		if got.status != exitFailed || got.stdout != "" || !strings.Contains(got.stderr, tc.want) || !strings.Contains(got.stderr, "40001") {
			t.Errorf("from %s: %+v", tc.file, got)
		}
		if held := len(kafkatest.ReadAll(t, brokers, topic)); (held > 0) != tc.partial {
			t.Errorf("from %s: the topic holds %d events", tc.file, held)
		}
	}
}

func TestCommandsThatEndGiveUpOnABrokerOutOfReach(t *testing.T) {
	t.Parallel()
	address := kafkatest.ClosedAddress(t)
	for _, args := range [][]string{{"send", "-"}, {"watch", "--current"}} {
		got := starling(t, "a b\n", append(args, "--brokers", address, "--timeout", "100ms", "--log-level", "error")...)
		if got.status != exitFailed || !strings.Contains(got.stderr, address) || !strings.Contains(got.stderr, "gave up") {
			t.Errorf("%v: %+v", args, got)
		}
	}
}

func TestSendDemoFeedsTheStoryUntilInterrupted(t *testing.T) {
	t.Parallel()
	brokers, topic := kafkatest.Brokers(t), kafkatest.Name(t)
	kafkatest.CreateTopic(t, brokers, topic, 1, nil)
	_, stop := inBackground(t, "send", "--demo", "--brokers", strings.Join(brokers, ","), "--input-topic", topic)
	defer stop()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	records := kafkatest.Client(t, brokers, kgo.ConsumeTopics(topic)).PollRecords(ctx, 1).Records()
	if len(records) != 1 || !strings.HasPrefix(string(records[0].Value), `{"op":"add","u":"chess.`) {
		t.Errorf("the topic starts with %+v", records)
	}
}

func TestSendWantsAFileOrTheDemo(t *testing.T) {
	for _, args := range [][]string{{"send"}, {"send", "a", "b"}, {"send", "--demo", "a"}, {"send", "-", "--time-unit", "years"}} {
		if got := starling(t, "", args...); got.status != exitUsage {
			t.Errorf("%v: %+v", args, got)
		}
	}
}
