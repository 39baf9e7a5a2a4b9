package cli

import (
	"bufio"
	"context"
	"encoding/json"
	"io"
	"net"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/testkit/kafkatest"
)

// inBackground starts a command that runs until stop, which expects it to end well.
func inBackground(t *testing.T, args ...string) (stdout *bufio.Scanner, stop func()) {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	r, w := io.Pipe()
	status := make(chan int, 1)
	go func() {
		defer w.Close()
		status <- Main(ctx, args, nil, w, t.Output())
	}()
	stop = sync.OnceFunc(func() {
		cancel()
		_, _ = io.Copy(io.Discard, r)
		if got := <-status; got != exitDone {
			t.Errorf("%v ended with status %d", args, got)
		}
	})
	t.Cleanup(stop)
	return bufio.NewScanner(r), stop
}

func TestRunSendAndWatchWorkTogetherAcrossARestart(t *testing.T) {
	t.Parallel()
	_, port, _ := net.SplitHostPort(kafkatest.ClosedAddress(t))
	brokers := "--brokers=localhost:" + port
	run := []string{"run", "--embedded", brokers, "--data-dir", t.TempDir(), "--listen=", "--interval=10ms"}
	_, stopDaemon := inBackground(t, run...)
	lines, _ := inBackground(t, "watch", brokers)
	sendAndSee := func(events string, want ...string) {
		t.Helper()
		if got := starling(t, events, "send", "-", brokers); got.status != exitDone {
			t.Fatalf("%+v", got)
		}
		for _, text := range want {
			if !lines.Scan() || !strings.HasPrefix(lines.Text(), text) {
				t.Fatalf("watch printed %q, want %s", lines.Text(), text)
			}
		}
	}
	sendAndSee("+ a b\n", `{"vertex":"a","cluster":1,"previous":null,`, `{"vertex":"b","cluster":1,"previous":null,`)

	second := starling(t, "", "run", "--embedded", brokers, "--data-dir", t.TempDir(), "--listen=")
	if second.status != exitFailed || !strings.Contains(second.stderr, "choose another port") {
		t.Errorf("a second broker on the port: %+v", second)
	}

	stopDaemon()
	inBackground(t, run...)
	sendAndSee("+ x y\n", `{"vertex":"x"`, `{"vertex":"y"`)
	sendAndSee("- x y\n", `{"vertex":"x","cluster":null,`, `{"vertex":"y","cluster":null,`)
	got := starling(t, "", "watch", "--current", brokers)
	if got.status != exitDone || strings.Count(got.stdout, "\n") != 2 || strings.Count(got.stdout, `"cluster":1,`) != 2 {
		t.Errorf("watch --current: %+v", got)
	}
	got = starling(t, "", "watch", "--current", brokers, "--output-topic", "typo")
	if got.status != exitFailed || !strings.Contains(got.stderr, "--output-topic") {
		t.Errorf("watch --current of a missing topic: %+v", got)
	}
}

func TestRunRefusesBadSettingsAsWrongUsage(t *testing.T) {
	t.Setenv("STARLING_OUTPUT_TOPIC", "edges")
	got := starling(t, "", "run", "--brokers", kafkatest.ClosedAddress(t), "--data-dir", t.TempDir(), "--listen=")
	if got.status != exitUsage || !strings.Contains(got.stderr, "input-topic and output-topic") {
		t.Errorf("%+v", got)
	}
}

func TestWatchPrintsNothingThatATerminalObeys(t *testing.T) {
	want := message.Assignment{Vertex: "é 名\x1b\x7f\u009b\u202e\U000e0001", Cluster: 1}
	var out strings.Builder
	if err := printAssignments(&out, []message.Assignment{want}); err != nil {
		t.Fatal(err)
	}
	var got message.Assignment
	if err := json.Unmarshal([]byte(out.String()), &got); err != nil || got != want ||
		!strings.Contains(out.String(), `"é 名\u001b\u007f\u009b\u202e\udb40\udc01"`) {
		t.Errorf("printed %q (%v)", out.String(), err)
	}
}

func TestCompletionOffersASettingsValues(t *testing.T) {
	if got := starling(t, "", "__complete", "run", "--delivery", ""); !strings.HasPrefix(got.stdout, "idempotent\ntransactional\n") {
		t.Errorf("%+v", got)
	}
}
