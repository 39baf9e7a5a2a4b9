package pipeline

import (
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/starling-graph/starling/internal/message"
)

const (
	// summaryEvery is the least time between two counts of rejected messages in the log.
	summaryEvery = time.Minute
	exampleBytes = 200
	// maxWarnings bounds those that the status lists. The log has the rest.
	maxWarnings = 50
)

// warn says once, in the log and the status, that the graph may not be the one that the user means.
func (p *Pipeline) warn(text string) {
	p.status.update(func(now *progress) {
		if !slices.Contains(now.warnings, text) {
			p.log.Warn(text)
			now.warnings = append(now.warnings, text)
		}
	})
}

// waitFor notes why a message cannot be decoded for now, or with nil that it has been.
func (p *Pipeline) waitFor(trouble error) {
	p.status.update(func(now *progress) {
		if trouble == nil {
			p.log.Info("ingestion goes on")
		} else if now.trouble == nil {
			p.log.Warn("ingestion waits", zap.Error(trouble))
		}
		now.trouble = trouble
	})
}

// A rejectionLog tells of the first rejected message of each topic and reason, and of later ones by their number.
type rejectionLog struct {
	seen     map[[2]string]bool
	unlogged map[string]int // by reason
	loggedAt time.Time
}

func (l *rejectionLog) add(log *zap.Logger, now time.Time, rejected []message.Rejection) {
	if l.seen == nil {
		l.seen, l.unlogged = map[[2]string]bool{}, map[string]int{}
	}
	for _, r := range rejected {
		kind := [2]string{r.Topic, r.Reason}
		if l.seen[kind] {
			l.unlogged[r.Reason]++
			continue
		}
		l.seen[kind], l.loggedAt = true, now
		log.Warn("rejected a message", zap.String("reason", r.Reason), zap.String("detail", r.Detail),
			zap.String("topic", r.Topic), zap.Int32("partition", r.Partition), zap.Int64("offset", r.Offset),
			zap.ByteString("example", r.Value[:min(len(r.Value), exampleBytes)]))
	}
	if now.Sub(l.loggedAt) >= summaryEvery {
		l.summarize(log, now)
	}
}

func (l *rejectionLog) summarize(log *zap.Logger, now time.Time) {
	if len(l.unlogged) > 0 {
		log.Warn("rejected more messages", zap.Any("by_reason", l.unlogged))
		l.unlogged, l.loggedAt = map[string]int{}, now
	}
}

func (p *Pipeline) noteRejections(rejected []message.Rejection) {
	if shard := p.client.Shard(); shard.Number > 0 {
		rejected = slices.Clone(rejected)
		for i := range rejected {
			rejected[i].Partition = shard.Partition(rejected[i].Partition)
		}
	}
	p.rejections.add(p.log, time.Now(), rejected)
	if len(rejected) == 0 {
		return
	}
	for _, r := range rejected {
		p.metrics.Rejected(r.Reason)
	}
	last := rejected[len(rejected)-1]
	last.Key, last.Value, last.Headers = nil, nil, nil
	p.status.update(func(now *progress) {
		now.rejected += int64(len(rejected))
		now.lastRejection = &last
	})
}
