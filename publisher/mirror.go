package publisher

import (
	"iter"
	"slices"
	"time"

	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/storage/intern"
)

// A mirror is the output topic, folded.
type mirror struct {
	topicID     string
	offsets     message.Offsets // how far each partition in use is folded
	current     time.Time       // when offsets were last known to be the topic's end
	epoch       int64           // the highest epoch folded
	fromDeleted bool            // it is still that of a deleted topic

	names    intern.Table
	clusters []message.ClusterID // by slot in names
	sizes    map[message.ClusterID]int

	// repairs holds the vertices of which some subscriber may believe something else.
	repairs map[string]repair
}

// A repair is a reason to publish a vertex again although its cluster did not change.
type repair struct {
	held message.ClusterID // what a subscriber who reads committed records holds
	// conflict is set when an aborted or foreign record is the vertex's last, and unset
	// when the topic merely lacks a record.
	conflict bool
}

func newMirror() *mirror {
	return &mirror{
		offsets: message.Offsets{},
		sizes:   map[message.ClusterID]int{},
		repairs: map[string]repair{},
	}
}

func (m *mirror) cluster(vertex string) message.ClusterID {
	if slot, ok := m.names.Lookup(vertex); ok {
		return m.clusters[slot]
	}
	return message.NoCluster
}

// set puts vertex in cluster, and returns where it was.
func (m *mirror) set(vertex string, cluster message.ClusterID) (previous message.ClusterID) {
	slot, _ := m.names.Intern(vertex)
	for int(slot) >= len(m.clusters) {
		m.clusters = append(m.clusters, message.NoCluster)
	}
	previous, m.clusters[slot] = m.clusters[slot], cluster
	if cluster == message.NoCluster {
		m.names.Release(slot)
	} else {
		m.sizes[cluster]++
	}
	if previous != message.NoCluster {
		if m.sizes[previous]--; m.sizes[previous] == 0 {
			delete(m.sizes, previous)
		}
	}
	return previous
}

// apply folds one epoch's changes.
func (m *mirror) apply(changes []message.Assignment) {
	newcomers := max(len(changes)-m.names.Len(), 0) // at least
	m.names.Grow(newcomers)
	m.clusters = slices.Grow(m.clusters, newcomers)
	for _, c := range changes {
		m.set(c.Vertex, c.Cluster)
	}
}

// shrink gives back the memory of vertices that have left, once they are most of those that there have been.
func (m *mirror) shrink() {
	const leastSlots = 1 << 12
	if len(m.clusters) < max(4*m.names.Len(), leastSlots) {
		return
	}
	dense := newMirror()
	for vertex, cluster := range m.all() {
		dense.set(vertex, cluster)
	}
	m.names, m.clusters, m.sizes = dense.names, dense.clusters, dense.sizes
}

// undo takes back an apply.
func (m *mirror) undo(changes []message.Assignment) {
	for _, c := range slices.Backward(changes) {
		m.set(c.Vertex, c.Previous)
	}
}

func (m *mirror) all() iter.Seq2[string, message.ClusterID] {
	return func(yield func(string, message.ClusterID) bool) {
		for slot, cluster := range m.clusters {
			if cluster != message.NoCluster && !yield(m.names.Name(int32(slot)), cluster) {
				return
			}
		}
	}
}

// noteConflict notes a record that no leader stands by.
func (m *mirror) noteConflict(r outputRecord) {
	fix, known := m.repairs[r.Vertex]
	switch {
	case !r.aborted:
		fix.held = r.Cluster
	case !known:
		fix.held = m.cluster(r.Vertex)
	}
	fix.conflict = true
	m.repairs[r.Vertex] = fix
}

// evict takes a vertex out of a cluster that the topic may still show it in.
func (m *mirror) evict(vertex string) {
	held := m.set(vertex, message.NoCluster)
	if _, known := m.repairs[vertex]; !known {
		m.repairs[vertex] = repair{held: held}
	}
}

// moveTo carries the assignments over to an empty topic, which lacks them all.
func (m *mirror) moveTo(topicID string) {
	m.topicID, m.offsets = topicID, message.Offsets{}
	clear(m.repairs)
	for vertex := range m.all() {
		m.repairs[vertex] = repair{}
	}
}
