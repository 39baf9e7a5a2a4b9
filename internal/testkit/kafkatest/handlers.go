package kafkatest

import (
	"sync"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// RefuseSetting is a proxy's handler that creates no topic with this setting, and does not say which it is.
func RefuseSetting(name string) func(*Exchange) {
	return func(e *Exchange) {
		if e.Key == kmsg.CreateTopics {
			topic := e.Request().(*kmsg.CreateTopicsRequest).Topics[0]
			for _, setting := range topic.Configs {
				if setting.Name == name {
					e.Answer(&kmsg.CreateTopicsResponse{Topics: []kmsg.CreateTopicsResponseTopic{
						{Topic: topic.Topic, ErrorCode: kerr.PolicyViolation.Code},
					}})
					return
				}
			}
		}
		e.Forward()
	}
}

// ProduceQuota is a proxy's handler that throttles writes to a rate.
func ProduceQuota(bytesPerSecond int) func(*Exchange) {
	var mu sync.Mutex
	var paidUntil time.Time
	return func(e *Exchange) {
		e.Forward()
		if e.Key != kmsg.Produce {
			return
		}
		mu.Lock()
		defer mu.Unlock()
		debt := max(time.Until(paidUntil), 0) + time.Duration(e.Size)*time.Second/time.Duration(bytesPerSecond)
		paidUntil = time.Now().Add(debt)
		e.Throttle(debt)
	}
}
