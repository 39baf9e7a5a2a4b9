//go:build linux

package faults

import (
	"context"
	"sync"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/starling-graph/starling/internal/testkit/kafkatest"
)

// A link is one instance's network.
type link struct {
	*kafkatest.Proxy
	ctx            context.Context
	totals         *totals
	maxTransaction time.Duration // as transaction.max.timeout.ms; 0 leaves it to the brokers

	mu        sync.Mutex
	throttled kmsg.Key
	delays    []time.Duration
	healed    chan struct{} // nil unless the link is cut
	trap      *trap
	lastWrite time.Time
	lastBeat  time.Time
}

// A trap springs on a request that publishes, before the broker has it.
type trap struct {
	skip   int         // requests to let by first
	spring func() fate // holds the request back until it returns
}

// A fate is what becomes of a trapped request.
type fate int

const (
	delivered fate = iota
	lost
	replyLost
)

func newLink(t *testing.T, totals *totals, maxTransaction time.Duration) *link {
	l := &link{ctx: t.Context(), totals: totals, maxTransaction: maxTransaction}
	l.Proxy = kafkatest.NewProxy(t, l.handle)
	return l
}

func (l *link) handle(e *kafkatest.Exchange) {
	fate := l.admit(e.Key)
	l.awaitHealing()
	switch {
	case fate == lost:
		return
	case e.Key == kmsg.InitProducerID && l.tooLong(e.Request().(*kmsg.InitProducerIDRequest)):
		e.Answer(&kmsg.InitProducerIDResponse{ErrorCode: kerr.InvalidTransactionTimeout.Code})
	default:
		e.Forward()
	}
	if e.Key == kmsg.Produce {
		e.Edit(func(response kmsg.Response) {
			if response.(*kmsg.ProduceResponse).ThrottleMillis > 0 {
				l.totals.count(brokerThrottles)
			}
		})
	}
	if fate == replyLost {
		e.Drop()
	}
	if delay := l.throttleTime(e.Key); delay > 0 {
		e.Throttle(delay)
	}
	l.awaitHealing()
}

func (l *link) tooLong(req *kmsg.InitProducerIDRequest) bool {
	return l.maxTransaction > 0 && int64(req.TransactionTimeoutMillis) > l.maxTransaction.Milliseconds()
}

// throttle makes the next answers to requests of one kind ask for these delays.
func (l *link) throttle(key kmsg.Key, delays ...time.Duration) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.throttled, l.delays = key, delays
}

func (l *link) throttleTime(key kmsg.Key) (delay time.Duration) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if key == l.throttled && len(l.delays) > 0 {
		delay, l.delays = l.delays[0], l.delays[1:]
	}
	return delay
}

func (l *link) throttling() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return len(l.delays) > 0
}

func (l *link) admit(key kmsg.Key) fate {
	l.mu.Lock()
	var sprung *trap
	switch key {
	case kmsg.Heartbeat:
		l.lastBeat = time.Now()
	case kmsg.Produce, kmsg.AddPartitionsToTxn, kmsg.EndTxn:
		l.lastWrite = time.Now()
		if l.trap != nil {
			l.trap.skip--
			if l.trap.skip < 0 {
				sprung, l.trap = l.trap, nil
			}
		}
	}
	l.mu.Unlock()
	if sprung == nil {
		return delivered
	}
	return sprung.spring()
}

func (l *link) setTrap(t *trap) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.trap = t
}

// activity returns when the instance last published, and when it last heartbeat to its group.
func (l *link) activity() (write, beat time.Time) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.lastWrite, l.lastBeat
}

// cut holds all traffic back. What was sent meanwhile arrives after heal, however stale.
func (l *link) cut() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.healed = make(chan struct{})
}

func (l *link) heal() {
	l.mu.Lock()
	defer l.mu.Unlock()
	close(l.healed)
	l.healed = nil
}

func (l *link) awaitHealing() {
	l.mu.Lock()
	healed := l.healed
	l.mu.Unlock()
	if healed != nil {
		select {
		case <-healed:
		case <-l.ctx.Done():
		}
	}
}
