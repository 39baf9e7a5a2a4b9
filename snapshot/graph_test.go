package snapshot

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"testing"
	"time"
)

func TestGraphMatchesModel(t *testing.T) {
	for seed := range uint64(30) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			ttl := int64(seed%2) * streamTTL
			g, m := NewGraph(Options{TTL: time.Duration(ttl) * time.Millisecond}), newModel(ttl)
			r, mirror := rand.New(rand.NewPCG(seed, 1)), map[ends]float64{}
			for events := randomStream(seed, 1500); len(events) > 0; {
				n := min(len(events), 1+r.IntN(200))
				tally := g.Apply(events[:n])
				if tally.Changed+tally.Unchanged+tally.SelfLoops != n {
					t.Fatalf("%d events gave %+v", n, tally)
				}
				for _, e := range events[:n] {
					m.apply(e)
				}
				events = events[n:]
				m.compare(t, g)
				follow(t, g, mirror)
			}
		})
	}
}

// follow applies the graph's changes to a mirror, which must then equal it.
func follow(t *testing.T, g *Graph, mirror map[ends]float64) {
	t.Helper()
	for _, c := range g.TakeChanges().Edges {
		pair := endsOf(g.Name(c.U), g.Name(c.V))
		if mirror[pair] != c.Old || c.Old == c.New {
			t.Fatalf("%v weighed %v, but the change is %+v", pair, mirror[pair], c)
		}
		if mirror[pair] = c.New; c.New == 0 {
			delete(mirror, pair)
		}
	}
	g.Recycle()
	if got := pairsOf(t, g); !maps.Equal(got, mirror) {
		t.Fatalf("the changes lead to %v, not %v", mirror, got)
	}
}
