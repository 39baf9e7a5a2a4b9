package publisher

import (
	"context"
	"maps"
	"slices"

	"go.uber.org/zap"

	"github.com/starling-graph/starling/internal/message"
)

// carryOver keeps the ids of a deleted output topic for the one that replaces it,
// until some instance has filled that one.
func (p *Publisher) carryOver() {
	m := p.mirror
	if m.topicID != p.output.ID {
		m.carried = m.names.Len() > 0 || p.last != nil
		m.moveTo(p.output.ID)
		p.news = news{reset: true}
		if m.carried && !p.lastDescribesOutput() {
			p.log.Warn("the output topic was re-created, so every assignment will be published again",
				zap.String("topic", p.output.Name))
		}
	}
	if m.carried && p.lastDescribesOutput() {
		p.forgetOutput()
	}
}

// reconcileHistory makes the mirror of a deleted or truncated topic and the history agree.
// The mirror may be some epochs behind, and the assignments that lay between are gone.
// So it drops the clusters that have ceased, and the history ends those that it never saw.
func (p *Publisher) reconcileHistory(ctx context.Context) error {
	m := p.mirror
	unannounced := map[message.ClusterID]bool{}
	for _, h := range p.owed {
		unannounced[h.Cluster] = h.Began()
	}
	lost, ceased := map[message.ClusterID]int{}, map[message.ClusterID]bool{}
	epoch := m.epoch
	_, err := p.scanHistory(ctx, 0, toEnd, func(h message.History) {
		epoch = max(epoch, h.Epoch)
		delete(unannounced, h.Cluster)
		switch held := m.sizes[h.Cluster] > 0; {
		case held && !h.Began():
			ceased[h.Cluster] = true
		case !held && h.Began():
			lost[h.Cluster] = h.Size
		case !held:
			delete(lost, h.Cluster)
		}
	})
	if err != nil {
		return err
	}
	for vertex, cluster := range m.all() {
		if ceased[cluster] {
			m.disown(vertex)
		}
	}

	if p.last != nil {
		epoch = max(epoch, p.last.Epoch)
	}
	p.owed = nil
	for _, cluster := range slices.Sorted(maps.Keys(unannounced)) {
		if size := m.sizes[cluster]; size > 0 && unannounced[cluster] {
			p.owed = append(p.owed, message.History{Event: message.Born, Cluster: cluster, Size: size, Epoch: epoch + 1})
		}
	}
	for _, cluster := range slices.Sorted(maps.Keys(lost)) {
		p.owed = append(p.owed, message.History{Event: message.Ended, Cluster: cluster, Size: lost[cluster], Epoch: epoch + 1})
	}
	if len(p.owed) > 0 {
		m.epoch = epoch + 1
	}
	return nil
}
