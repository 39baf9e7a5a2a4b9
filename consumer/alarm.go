package consumer

import (
	"go.uber.org/zap"

	"github.com/starling-graph/starling/internal/format"
	"github.com/starling-graph/starling/internal/kafka"
)

const (
	// alarmAfter keeps a few stray messages from sounding the alarm.
	alarmAfter = 3
	// alarmWindow is about how many recent messages the share of rejections is taken over.
	alarmWindow  = 1000
	exampleBytes = 200
)

// An alarm says once that most messages are being rejected, which points to a wrong setting.
// It can sound again only after a stretch in which few were.
type alarm struct {
	messages, rejected int
	sounded            bool

	example []byte // the start of the last rejected message
	fault   *format.Error
}

func (a *alarm) note(record *kafka.Record, fault *format.Error) {
	a.rejected++
	a.example = append(a.example[:0], record.Value[:min(len(record.Value), exampleBytes)]...)
	a.fault = fault
}

func (a *alarm) check(log *zap.Logger) {
	if !a.sounded && a.rejected >= alarmAfter && 2*a.rejected > a.messages {
		a.sounded = true
		fields := []zap.Field{zap.String("reason", a.fault.Reason), zap.String("detail", a.fault.Detail), zap.ByteString("example", a.example)}
		if a.fault.Hint != "" {
			fields = append(fields, zap.String("hint", a.fault.Hint))
		}
		log.Warn("most input messages are being rejected", fields...)
	}
	if a.messages >= 2*alarmWindow {
		a.sounded = a.sounded && 10*a.rejected > a.messages
		a.messages, a.rejected = alarmWindow, a.rejected*alarmWindow/a.messages
	}
}
