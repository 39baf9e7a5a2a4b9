package subscriber

import (
	"slices"
	"strings"

	"github.com/starling-graph/starling/internal/message"
)

// A graph is what a subscriber knows of one shard, or of the whole output if there are no shards.
type graph struct {
	next  int64   // in its partition of the epoch topic
	term  int64   // the highest so far
	queue []Epoch // the records that have yet to be handed over
	// following is the number of the epoch that would follow the last update without a gap.
	// It is 0 while the graph makes for the latest epoch instead.
	following int64

	topicID  string                // of the output topic
	position message.Offsets       // in the partitions of that topic that have had records
	held     map[string]ClusterID  // as of the last update
	pending  map[string]Assignment // each vertex's last record since then
	afresh   bool                  // pending was read from the topic's start, and replaces held
}

func newGraph() *graph {
	g := &graph{held: map[string]ClusterID{}}
	g.startOver()
	return g
}

// skipAhead makes for the latest epoch.
func (g *graph) skipAhead() { g.following, g.queue = 0, g.queue[max(0, len(g.queue)-1):] }

func (g *graph) startOver() {
	g.position, g.pending, g.afresh = message.Offsets{}, map[string]Assignment{}, true
}

// sawAllOf reports whether compaction has spared the records that the epoch wrote.
func (g *graph) sawAllOf(epoch Epoch) bool {
	seen := 0
	for _, a := range g.pending {
		if a.Epoch == epoch.Epoch {
			seen++
		}
	}
	return seen >= epoch.Changed
}

// vertices counts those that have a cluster at the graph's position.
func (g *graph) vertices() int {
	n := 0
	if !g.afresh {
		n = len(g.held)
	}
	for vertex, a := range g.pending {
		if a.Cluster != NoCluster {
			n++
		}
		if !g.afresh && g.held[vertex] != NoCluster {
			n--
		}
	}
	return n
}

// handOver makes the pending records an update.
func (g *graph) handOver(epoch Epoch) Update {
	if g.afresh {
		for vertex := range g.held {
			if _, ok := g.pending[vertex]; !ok {
				g.pending[vertex] = Assignment{Vertex: vertex, Epoch: epoch.Epoch}
			}
		}
	}
	update := Update{Epoch: epoch, Full: g.afresh, Changes: make([]Assignment, 0, len(g.pending))}
	for vertex, a := range g.pending {
		if !g.afresh || a.Cluster == NoCluster {
			a.Previous = g.held[vertex]
			if a.Cluster == a.Previous {
				continue
			}
		}
		a.Shard = epoch.Shard
		update.Changes = append(update.Changes, a)
		if a.Cluster == NoCluster {
			delete(g.held, vertex)
		} else {
			g.held[vertex] = a.Cluster
		}
	}
	slices.SortFunc(update.Changes, func(a, b Assignment) int { return strings.Compare(a.Vertex, b.Vertex) })
	g.pending, g.afresh = map[string]Assignment{}, false
	g.queue, g.following = g.queue[1:], epoch.Epoch+1
	return update
}
