package publisher

import (
	"context"

	"github.com/starling-graph/starling/internal/message"
)

// recentHistory is how many records of the history topic an Observer starts with.
const recentHistory = 10_000

// unobserved is what the Observer has yet to learn. It waits for an epoch record,
// so that the Observer never sees part of an epoch.
type unobserved struct {
	reset       bool // the mirror was replaced, so changes do not describe it
	changes     []message.Assignment
	history     []message.History // of unfinished epochs
	epoch       int64             // the last that was announced
	historyRead int64
}

func (n *unobserved) add(changes ...message.Assignment) {
	if !n.reset {
		n.changes = append(n.changes, changes...)
	}
}

// announce brings the Observer up to the last epoch record, reading the history for it.
func (p *Publisher) announce(ctx context.Context) error {
	if p.last == nil || !p.unobserved.reset && p.unobserved.epoch == p.last.Epoch {
		return nil
	}
	from := max(p.unobserved.historyRead, p.last.HistoryOffset-recentHistory)
	if p.unobserved.reset {
		from = max(0, p.last.HistoryOffset-recentHistory)
	}
	var history []message.History
	if from < p.last.HistoryOffset {
		_, err := p.scanHistory(ctx, from, toStable, func(h message.History) {
			if h.Epoch <= p.last.Epoch {
				history = append(history, h)
			}
		})
		if err != nil {
			return err
		}
	}
	p.notify(history, nil)
	return nil
}

func (p *Publisher) notify(history []message.History, measures []message.ClusterMeasures) {
	if p.unobserved.reset {
		p.opts.Observer.Reset(p.last, p.mirror.all(), history)
		history = nil
	}
	p.opts.Observer.Apply(*p.last, p.unobserved.changes, history, measures)
	p.unobserved = unobserved{epoch: p.last.Epoch, historyRead: p.last.HistoryOffset}
}
