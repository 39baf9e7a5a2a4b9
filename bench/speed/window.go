//go:build linux

package main

import (
	"cmp"
	"context"
	"fmt"
	"log"
	"time"

	"github.com/starling-graph/starling/internal/testkit/planted"
	"github.com/starling-graph/starling/snapshot"
)

const (
	replacements = 10
	// windowTTL is so long that next to nothing expires by the wall clock during the part.
	windowTTL = 7 * 24 * time.Hour
)

// windowFigures follow a daemon while a sliding window replaces its graph.
type windowFigures struct {
	Edges   int
	Turns   []footprint // the first fills the window, and each other replaces it
	Seconds float64
	Epochs  int64
}

// A footprint holds peaks, in bytes.
type footprint struct{ Memory, Store float64 }

func (s *suite) window(ctx context.Context) error {
	figures := &windowFigures{Edges: s.scaled(mainSize)}
	err := s.withTopic(ctx, func(t *topic) error {
		// All is sent first: in a pause of the input, the wall clock would expire the graph.
		if err := sendTurns(ctx, t, figures.Edges); err != nil {
			return err
		}
		d, err := s.startDaemon(ctx, t, "window", "--edge-ttl="+windowTTL.String())
		if err != nil {
			return err
		}
		return cmp.Or(figures.watch(ctx, d, t), d.stop())
	})
	if err == nil {
		s.results.Window = figures
	}
	return err
}

// sendTurns sends one graph again and again, each time over one TTL, ending now. Each turn shifts
// the shuffled ids by one, which gives other edges, communities and degrees.
func sendTurns(ctx context.Context, t *topic, edges int) error {
	vertices := int32(edges / edgesPerVertex)
	list := generate(int(vertices), edges).Edges
	log.Printf("sending %s events", count((1+replacements)*edges))
	step := float64(windowTTL.Milliseconds()) / float64(edges)
	first := time.Now().Add(-(1 + replacements) * windowTTL).UnixMilli()
	events := make([]snapshot.Event, 0, sendChunk)
	for i := range (1 + replacements) * edges {
		e, turn := list[i%edges], int32(i/edges)
		event := planted.Edge{(e[0] + turn) % vertices, (e[1] + turn) % vertices}.Event(snapshot.Add)
		event.Time = first + int64(float64(i)*step)
		events = append(events, event)
		if len(events) == sendChunk {
			if err := t.Send(ctx, events); err != nil {
				return err
			}
			events = events[:0]
		}
	}
	return t.Send(ctx, events)
}

// watch notes each turn's peaks. The last turn ends with the epoch that covers it.
func (w *windowFigures) watch(ctx context.Context, d *daemon, t *topic) error {
	ends := t.Offsets()
	for turn := range 1 + replacements {
		var peak footprint
		last, err := d.await(ctx, func(s status) bool {
			peak.Store = max(peak.Store, d.storeBytes())
			return s.Events >= (turn+1)*w.Edges && (turn < replacements || s.Epoch.InputOffsets.Reached(ends))
		})
		if err != nil {
			return err
		}
		if peak.Memory, err = d.takePeak(); err != nil {
			return err
		}
		w.Turns, w.Seconds, w.Epochs = append(w.Turns, peak), d.age(), last.Epoch.Epoch
		log.Printf("turn %d: memory %s, store %s", turn, perEdge(peak.Memory, w.Edges), perEdge(peak.Store, w.Edges))
		if held := last.Epoch.Edges; turn == replacements && max(held-w.Edges, w.Edges-held) > w.Edges/100 {
			return fmt.Errorf("the window ends with %d edges instead of %d", held, w.Edges)
		}
	}
	return nil
}

// peakOver returns the highest figures of some turns.
func peakOver(turns []footprint) (peak footprint) {
	for _, turn := range turns {
		peak = footprint{max(peak.Memory, turn.Memory), max(peak.Store, turn.Store)}
	}
	return peak
}
