package publisher

import (
	"fmt"
	"maps"
	"testing"

	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/testkit/rig"
	"github.com/starling-graph/starling/snapshot"
)

func TestCacheOfEveryFormatIsUnderstood(t *testing.T) {
	for version := 1; version <= snapshot.FormatVersion; version++ {
		t.Run(fmt.Sprint(version), func(t *testing.T) {
			p := &Publisher{store: storeOfFixture(t, version)}
			if err := p.loadCache(); err != nil || p.mirror == nil {
				t.Fatalf("the cache was not loaded: %v", err)
			}
			m := p.mirror
			if m.topicID == "" || m.current.IsZero() || m.epoch != 1 || p.term != 1 || !maps.Equal(m.offsets, message.Offsets{0: 1, 1: 1}) {
				t.Errorf("topic id %q, time %v, epoch %d, term %d, offsets %v", m.topicID, m.current, m.epoch, p.term, m.offsets)
			}
			if got := maps.Collect(m.all()); !maps.Equal(got, map[string]message.ClusterID{"alice": 1, "zoë": 1}) {
				t.Errorf("the assignments are %v", got)
			}
		})
	}
}

func storeOfFixture(t *testing.T, version int) *snapshot.Store {
	t.Helper()
	store, err := snapshot.Open(rig.FixtureFolder(t, version), snapshot.Options{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = store.Close() })
	return store
}
