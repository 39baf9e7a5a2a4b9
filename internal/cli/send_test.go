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
