package pipeline

import (
	"testing"
	"time"

	"go.uber.org/zap"
	zapobserver "go.uber.org/zap/zaptest/observer"

	"github.com/starling-graph/starling/internal/message"
)

func TestAFloodOfRejectionsIsCountedOnceAMinute(t *testing.T) {
	core, logs := zapobserver.New(zap.InfoLevel)
	var l rejectionLog
	for second := range int64(200) {
		l.add(zap.New(core), time.Unix(second, 0), make([]message.Rejection, 10))
	}
	counted := 0
	summaries := logs.FilterMessage("rejected more messages").All()
	for _, entry := range summaries {
		counted += entry.ContextMap()["by_reason"].(map[string]int)[""]
	}
	if logs.Len() != 4 || len(summaries) != 3 || counted != 181*10-1 {
		t.Errorf("%d lines, of which %d count %d messages", logs.Len(), len(summaries), counted)
	}
}
