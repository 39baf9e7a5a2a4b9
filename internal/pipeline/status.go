package pipeline

import (
	"fmt"
	"iter"
	"sync"

	"github.com/starling-graph/starling/consumer"
	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/serve/web"
)

// The roles, in the order in which an instance takes them.
const (
	roleStarting   = "starting"
	roleCatchingUp = "catching_up"
	roleStandby    = "standby"
	roleLeader     = "leader"
)

// progress is how far an instance has come. Its maps are never changed.
type progress struct {
	role     string
	loaded   bool // the pipeline has its state
	serving  bool // the view holds an epoch
	position consumer.Position
	lag      message.Offsets // nil until the input has answered
	batches  int64
	events   int64
	version  int64 // rises whenever an epoch has something new to say
}

// status lets others see the progress without waiting for a turn at the state.
type status struct {
	mu       sync.Mutex
	progress progress
	changed  chan struct{} // wakes the leader
}

func (s *status) get() progress {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.progress
}

func (s *status) update(f func(*progress)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	f(&s.progress)
}

func (s *status) advance(batch consumer.Batch, moved bool) {
	s.update(func(now *progress) {
		now.position, now.lag = batch.Position, batch.Lag
		now.batches++
		now.events += int64(len(batch.Events))
		if moved {
			now.version++
		}
	})
	select {
	case s.changed <- struct{}{}:
	default:
	}
}

func (p *Pipeline) setRole(role string) {
	p.status.update(func(now *progress) { now.role = role })
	p.metrics.Role(role)
}

// Status implements web.Source.
func (p *Pipeline) Status() web.Status {
	now := p.status.get()
	status := web.Status{Role: now.role, Lag: now.lag, Events: now.events}
	trouble := p.client.Trouble()
	switch {
	case !now.loaded:
		status.Unready = "loading the store"
	case trouble != nil:
		status.Unready = trouble.Error()
	case now.role == roleStarting:
		status.Unready = "connecting to Kafka"
	case now.position.Topic == "":
		status.Unready = fmt.Sprintf("waiting for topic %q", p.cfg.InputTopic)
	case now.role == roleCatchingUp:
		status.Unready = "catching up with the last epoch"
	case !now.serving:
		status.Unready = "waiting for the first epoch"
	}
	return status
}

// An observer hands finished epochs to the view and the metrics.
type observer struct{ p *Pipeline }

func (o observer) Reset(last *message.Epoch, all iter.Seq2[string, message.ClusterID], recent []message.History) {
	if o.p.cfg.Listen != "" {
		o.p.view.Reset(last, all, recent)
	}
}

func (o observer) Apply(record message.Epoch, changes []message.Assignment, history []message.History, measures []message.ClusterMeasures) {
	if o.p.cfg.Listen != "" {
		o.p.view.Apply(record, changes, history, measures)
	}
	o.p.metrics.Epoch(record)
	o.p.status.update(func(now *progress) { now.serving = true })
}
