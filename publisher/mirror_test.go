package publisher

import (
	"maps"
	"strconv"
	"testing"

	"github.com/starling-graph/starling/internal/message"
)

func TestTheMirrorShrinksWithTheClustering(t *testing.T) {
	const vertices, oneIn = 10_000, 10
	m, want := newMirror(), map[string]message.ClusterID{}
	for v := range vertices {
		m.set(strconv.Itoa(v), message.ClusterID(1+v/100))
	}
	for v := range vertices {
		if name := strconv.Itoa(v); v%oneIn == oneIn-1 {
			want[name] = m.cluster(name)
		} else {
			m.set(name, message.NoCluster)
		}
	}
	sizes := maps.Clone(m.sizes)
	m.shrink()
	if len(m.clusters) != len(want) || !maps.Equal(maps.Collect(m.all()), want) || !maps.Equal(m.sizes, sizes) {
		t.Errorf("%d slots hold %d vertices in %d clusters, want %d in %d", len(m.clusters), m.names.Len(), len(m.sizes), len(want), len(sizes))
	}
}
