package daemon

import (
	"context"
	"fmt"
	"iter"
	"sync"

	"github.com/starling-graph/starling/consumer"
	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/serve/web"
)

// The roles, in the order in which an instance takes them.
const (
	starting   = "starting"
	catchingUp = "catching_up"
	standby    = "standby"
	leader     = "leader"
)

// progress is how far an instance has come. Its maps are never changed.
type progress struct {
	role     string
	loaded   bool // the daemon has its state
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

func (s *status) advance(batch consumer.Batch, news bool) {
	s.update(func(p *progress) {
		p.position, p.lag = batch.Position, batch.Lag
		p.batches++
		p.events += int64(len(batch.Events))
		if news {
			p.version++
		}
	})
	select {
	case s.changed <- struct{}{}:
	default:
	}
}

func (d *daemon) setRole(role string) {
	d.status.update(func(p *progress) { p.role = role })
	d.metrics.Role(role)
}

// Status implements web.Source.
func (d *daemon) Status() web.Status {
	p := d.status.get()
	status := web.Status{Role: p.role, Lag: p.lag, Events: p.events}
	switch trouble := d.client.Trouble(); {
	case !p.loaded:
		status.Unready = "loading the store"
	case trouble != nil:
		status.Unready = trouble.Error()
	case p.role == starting:
		status.Unready = "connecting to Kafka"
	case p.position.Topic == "":
		status.Unready = fmt.Sprintf("waiting for topic %q", d.cfg.InputTopic)
	case p.role == catchingUp:
		status.Unready = "catching up with the last epoch"
	case !p.serving:
		status.Unready = "waiting for the first epoch"
	}
	return status
}

// Neighborhoods implements web.Source.
func (d *daemon) Neighborhoods(ctx context.Context, vertices []string, limit int) ([]web.Neighborhood, error) {
	found := make([]web.Neighborhood, len(vertices))
	if !d.status.get().loaded {
		return found, nil
	}
	g := d.state.graph
	return found, d.state.with(ctx, func() error {
		for i, name := range vertices {
			v, ok := g.Lookup(name)
			if !ok {
				continue
			}
			ids, weights := g.Neighbors(v)
			found[i].Degree = len(ids)
			for j, id := range ids[:min(limit, len(ids))] {
				weight := 1.0
				if weights != nil {
					weight = weights[j]
				}
				found[i].Neighbors = append(found[i].Neighbors, g.Name(id))
				found[i].Weights = append(found[i].Weights, weight)
			}
		}
		return nil
	})
}

// An observer hands finished epochs to the view and the metrics.
type observer struct{ d *daemon }

func (o observer) Reset(last *message.Epoch, all iter.Seq2[string, message.ClusterID], recent []message.History) {
	if o.d.cfg.Listen != "" {
		o.d.view.Reset(last, all, recent)
	}
}

func (o observer) Apply(record message.Epoch, changes []message.Assignment, history []message.History, measures []message.ClusterMeasures) {
	if o.d.cfg.Listen != "" {
		o.d.view.Apply(record, changes, history, measures)
	}
	o.d.metrics.Epoch(record)
	o.d.status.update(func(p *progress) { p.serving = true })
}
