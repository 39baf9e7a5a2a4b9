//go:build linux

package main

import (
	"context"
	"fmt"
	"log"
	"slices"
	"strconv"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/starling-graph/starling/internal/testkit/planted"
)

const (
	idsSize   = 5_000_000
	idsRounds = 3
	// unreadEvents follow those that are measured. They keep the daemon in its backlog, where it makes
	// no epoch: the start of one would add far more to the peak than the ids do.
	unreadEvents = 300_000
	// backlogEpochs is when a daemon makes an epoch in spite of a backlog.
	backlogEpochs = 30 * time.Second
)

// An idCost compares the peaks of ingesting the same edges with one kind of id and without, in bytes an edge.
type idCost struct {
	Kind          string
	Edges         int
	With, Without []float64 // of each round
}

func (s *suite) ids(ctx context.Context) error {
	kinds := []struct {
		name string
		of   func(i int, e planted.Edge) string
	}{
		{"none", nil},
		{"an integer", func(i int, _ planted.Edge) string { return strconv.Itoa(i) }},
		{"a key of two columns", func(_ int, e planted.Edge) string { return fmt.Sprintf("[%d,%d]", e[0]+1e8, e[1]+1e8) }},
		{"a UUID", func(i int, e planted.Edge) string { return fmt.Sprintf("%08x-0000-4000-8000-%012x", e[0], i) }},
	}
	measured := s.scaled(idsSize)
	edges := generate(measured/edgesPerVertex, measured).Edges
	var costs []idCost
	err := s.withTopic(ctx, func(first *topic) error {
		for k, kind := range kinds {
			t, err := first.another(ctx, strconv.Itoa(k), partitions)
			if err != nil {
				return err
			}
			err = t.produce(ctx, measured+unreadEvents, func(i int) *kgo.Record {
				i %= measured // the unread events repeat the first ones, and so take no room
				r := addition(i%partitions, edges[i])
				if kind.of != nil {
					r.Value = fmt.Appendf(r.Value[:len(r.Value)-1], `,"id":%q}`, kind.of(i, edges[i]))
				}
				return r
			})
			if err != nil {
				return err
			}
			cost := idCost{Kind: kind.name, Edges: measured}
			for round := range idsRounds {
				peak, err := s.ingestionPeak(ctx, t, strconv.Itoa(round), measured)
				if err != nil {
					return err
				}
				log.Printf("id: %s: %s", kind.name, perEdge(peak, measured))
				cost.With = append(cost.With, peak/float64(measured))
			}
			costs = append(costs, cost)
			costs[k].Without = costs[0].With
		}
		return nil
	})
	if err == nil {
		s.results.IDs = costs[1:]
	}
	return err
}

// ingestionPeak returns a daemon's peak resident bytes until it has read so many events.
func (s *suite) ingestionPeak(ctx context.Context, t *topic, name string, events int) (float64, error) {
	d, err := s.startDaemon(ctx, t, name)
	if err != nil {
		return 0, err
	}
	defer d.kill()
	now, err := d.await(ctx, func(s status) bool { return s.Events >= events })
	peak := d.peak()
	if err == nil && (d.age() > backlogEpochs.Seconds() || now.Events == events+unreadEvents) {
		err = fmt.Errorf("an epoch may have begun, after %d events in %s: use an idle machine or a lower --scale", now.Events, duration(d.age()))
	}
	return peak, err
}

func (c idCost) target() target {
	rounds := func(peaks []float64) string {
		return rounded(slices.Min(peaks)) + "–" + rounded(slices.Max(peaks)) + " B"
	}
	return target{
		fmt.Sprintf("Memory for an edge's id, %s edges: %s", count(c.Edges), c.Kind),
		"peaks of " + rounds(c.With) + " an edge against " + rounds(c.Without),
		spreadOf(c.With).Median - spreadOf(c.Without).Median, atMost(40, " B"),
	}
}
