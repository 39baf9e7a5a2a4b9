package pipeline

import (
	"cmp"
	"fmt"
	"iter"
	"slices"
	"sync"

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

// progress is how far an instance has come. Its maps and slices are never changed.
type progress struct {
	role    string
	loaded  bool // the pipeline has its state
	serving bool // the view holds an epoch
	behind  bool // the input has yet to be read as far as the output reflects it

	inputs   message.Inputs
	lag      lag  // nil until a source has been found
	fetched  bool // the sources have answered since reading last began
	draining bool // the lag has fallen with each batch since it was a backlog
	edges    int
	batches  int64
	events   int64
	version  int64 // rises whenever an epoch has something new to say

	trouble       error // why the next message cannot be decoded for now
	outboxFull    bool
	rejected      int64
	lastRejection *message.Rejection
	warnings      []string
}

// inBacklog includes a backlog's last few records, which would otherwise need an epoch of their own.
func (p progress) inBacklog() bool { return p.lag.total() >= backlogLag || p.draining }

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

// update changes the progress, and wakes whoever waits for that.
func (s *status) update(f func(*progress)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	f(&s.progress)
	select {
	case s.changed <- struct{}{}:
	default:
	}
}

func (s *status) advance(inputs message.Inputs, lag lag, edges, events int, fetched, moved bool) {
	s.update(func(now *progress) {
		now.draining = now.inBacklog() && 0 < lag.total() && lag.total() < now.lag.total()
		now.inputs, now.lag, now.edges, now.fetched = inputs, lag, edges, fetched
		now.batches++
		now.events += int64(events)
		if moved {
			now.version++
		}
	})
}

func (p *Pipeline) setRole(role string) {
	p.status.update(func(now *progress) { now.role = role })
	p.metrics.Role(role)
}

// Status implements web.Source.
func (p *Pipeline) Status() web.Status {
	now := p.status.get()
	now.lag = p.shown(now.lag)
	status := web.Status{
		Role: now.role, Lag: now.lag[p.topics[0]], SourceLag: now.lag, Events: now.events,
		Rejected: now.rejected, LastRejection: now.lastRejection, Warnings: slices.Clone(now.warnings[:min(len(now.warnings), maxWarnings)]),
	}
	for _, topic := range p.topics {
		if len(now.lag) > 0 && now.lag[topic] == nil {
			status.Warnings = append(status.Warnings, fmt.Sprintf("topic %s does not exist, so the graph has no new events from it", topic))
		}
	}
	trouble := cmp.Or(p.client.Trouble(), now.trouble)
	switch {
	case !now.loaded:
		status.Unready = "loading the store"
	case trouble != nil:
		status.Unready = trouble.Error()
	case now.role == roleStarting:
		status.Unready = "connecting to Kafka"
	case len(now.inputs) == 0:
		status.Unready = "waiting for topic " + quoted(p.topics)
	case now.outboxFull:
		status.Unready = fmt.Sprintf("%d MiB of rejected messages wait to be published", p.cfg.OutboxMiB)
	case now.role == roleCatchingUp:
		status.Unready = "catching up with the last epoch"
	case !now.serving:
		status.Unready = "waiting for the first epoch"
	}
	return status
}

// An observer hands a level's finished epochs to its view, and the main level's to the metrics.
type observer struct {
	p     *Pipeline
	level int
}

// published returns a record as its topic has it.
func (o observer) published(record *message.Epoch) *message.Epoch {
	if record == nil {
		return nil
	}
	return new(record.Renumbered(o.p.client.Shard().Number))
}

func (o observer) Reset(last *message.Epoch, all iter.Seq2[string, message.ClusterID], recent []message.History) {
	if o.p.cfg.Listen != "" {
		o.p.views[o.level].Reset(o.published(last), all, recent)
	}
}

func (o observer) Apply(record message.Epoch, changes []message.Assignment, history []message.History, measures []message.ClusterMeasures) {
	record = *o.published(&record)
	if o.p.cfg.Listen != "" {
		o.p.views[o.level].Apply(record, changes, history, measures)
	}
	if o.level == 0 {
		o.p.metrics.Epoch(record)
		o.p.status.update(func(now *progress) { now.serving = true })
	}
}
