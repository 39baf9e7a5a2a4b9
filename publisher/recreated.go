package publisher

import (
	"context"
	"maps"
	"slices"

	"go.uber.org/zap"

	"github.com/starling-graph/starling/internal/message"
)

// keepIDsOfDeletedOutput keeps the ids of a deleted output topic for the one that replaces it,
// until some instance has filled that one.
func (p *Publisher) keepIDsOfDeletedOutput() {
	m := p.mirror
	if m.topicID != p.output.ID {
		m.fromDeleted = m.names.Len() > 0 || p.last != nil
		m.moveTo(p.output.ID)
		p.unobserved = unobserved{reset: true}
		if m.fromDeleted && !p.lastDescribesOutput() {
			p.log.Warn("the output topic was re-created, so every assignment will be published again",
				zap.String("topic", p.output.Name))
		}
	}
	if m.fromDeleted && p.lastDescribesOutput() {
		p.forgetOutput()
	}
}

// reconcileHistory makes the mirror of a deleted or truncated topic and the history agree.
// The mirror may be some epochs behind, and the assignments that lay between are gone.
// So it drops the clusters that have ceased, and the history ends those that it never saw.
func (p *Publisher) reconcileHistory(ctx context.Context) error {
	m := p.mirror
	unannounced := map[message.ClusterID]bool{}
	for _, h := range p.unwritten {
		unannounced[h.Cluster] = h.Began()
	}
	lost, ceased := map[message.ClusterID]int{}, map[message.ClusterID]bool{}
	epoch := m.epoch
	_, err := p.scanHistory(ctx, 0, toEnd, func(h message.History) {
		epoch = max(epoch, h.Epoch)
		delete(unannounced, h.Cluster)
		held := m.sizes[h.Cluster] > 0
		switch {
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
			m.evict(vertex)
		}
	}

	if p.last != nil {
		epoch = max(epoch, p.last.Epoch)
	}
	p.unwritten = nil
	for _, cluster := range slices.Sorted(maps.Keys(unannounced)) {
		if size := m.sizes[cluster]; size > 0 && unannounced[cluster] {
			p.unwritten = append(p.unwritten, message.History{Event: message.Born, Cluster: cluster, Size: size, Epoch: epoch + 1})
		}
	}
	for _, cluster := range slices.Sorted(maps.Keys(lost)) {
		p.unwritten = append(p.unwritten, message.History{Event: message.Ended, Cluster: cluster, Size: lost[cluster], Epoch: epoch + 1})
	}
	if len(p.unwritten) > 0 {
		m.epoch = epoch + 1
	}
	return nil
}
