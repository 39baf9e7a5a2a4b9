package logging

import (
	"encoding/json"
	"strings"
	"testing"
	"time"

	"go.uber.org/zap"
)

func logged(t *testing.T, format string) string {
	t.Helper()
	var out strings.Builder
	logger, err := New(&out, "info", format)
	if err != nil {
		t.Fatal(err)
	}
	logger.Debug("below the level")
	logger.Warn("slow epoch", zap.Duration("took", 1500*time.Millisecond), zap.String("vertex", "a\x1b[2J\nb"))
	return out.String()
}

func TestAutoIsJSONOffATerminal(t *testing.T) {
	var entry struct {
		Time       time.Time
		Level, Msg string
		Took       float64
	}
	if err := json.Unmarshal([]byte(logged(t, "auto")), &entry); err != nil {
		t.Fatal(err)
	}
	if entry.Time.IsZero() || entry.Level != "warn" || entry.Msg != "slow epoch" || entry.Took != 1.5 {
		t.Errorf("got %+v", entry)
	}
}

func TestTextIsOnePlainLine(t *testing.T) {
	line := logged(t, "text")
	if !strings.Contains(line, `WARN  slow epoch  {"took": "1.5s"`) || strings.Count(line, "\n") != 1 || strings.Contains(line, "\x1b") {
		t.Errorf("got %q", line)
	}
}
