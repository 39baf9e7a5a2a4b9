package cli

import (
	"strings"
	"testing"
)

// An outcome is what one command line left behind.
type outcome struct {
	status         int
	stdout, stderr string
}

// starling runs a command line in this process.
func starling(t *testing.T, stdin string, args ...string) outcome {
	t.Helper()
	var stdout, stderr strings.Builder
	status := Main(t.Context(), args, strings.NewReader(stdin), &stdout, &stderr)
	return outcome{status, stdout.String(), stderr.String()}
}

func TestWrongUsageEndsWithStatus2(t *testing.T) {
	for _, args := range [][]string{{"verson"}, {"help", "verson"}, {"version", "extra"}, {"version", "--nope"}} {
		got := starling(t, "", args...)
		if got.status != exitUsage || got.stdout != "" || !strings.Contains(got.stderr, args[len(args)-1]) {
			t.Errorf("starling %v: %+v", args, got)
		}
	}
}
