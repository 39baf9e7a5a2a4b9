//go:build linux

package main

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"log"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"

	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/testkit/planted"
	"github.com/starling-graph/starling/snapshot"
)

const (
	eventsPerEpoch = 1000
	timedEpochs    = 500
	// Repairs are amortised, so timing starts once this share of the edges has changed.
	warmUpShare = 0.05
)

// epochCost is what incremental epochs cost on one graph.
type epochCost struct {
	Graph      string
	Edges      int
	Seconds    spread
	Changes    float64 // assignments an epoch
	Modularity float64 // at the end
	PLM        timing  // on the graph at the end
}

func (s *suite) epochs(ctx context.Context) error {
	costs, err := collect([]int{smallSize, mainSize}, func(size int) (epochCost, error) { return s.replay(ctx, s.scaled(size)) })
	if err == nil {
		s.results.Epochs = costs
	}
	return err
}

func (s *suite) replay(ctx context.Context, edges int) (epochCost, error) {
	source := generate(edges/edgesPerVertex, edges)
	return s.replayChurn(ctx, "planted", func() []planted.Edge { return source.Edges }, source.Churn)
}

// replayFile holds a twentieth of a file's edges back. Each insertion takes one of those, and each deletion adds one to them.
func (s *suite) replayFile(ctx context.Context, path string) (epochCost, error) {
	g, edges, err := s.importGraph(path)
	if err != nil {
		return epochCost{}, err
	}
	rng := rand.New(rand.NewPCG(1, 0))
	rng.Shuffle(len(edges), func(i, j int) { edges[i], edges[j] = edges[j], edges[i] })
	held, live := edges[:len(edges)/20+1], edges[len(edges)/20+1:]
	return s.replayChurn(ctx, g.name, func() []planted.Edge { return live }, func(n int) (events []snapshot.Event) {
		for range n / 2 {
			in, out := &held[rng.IntN(len(held))], &live[rng.IntN(len(live))]
			events = append(events, in.Event(snapshot.Add), out.Event(snapshot.Remove))
			*in, *out = *out, *in
		}
		return events
	})
}

func (s *suite) replayChurn(ctx context.Context, name string, present func() []planted.Edge, churn func(int) []snapshot.Event) (epochCost, error) {
	edges := len(present())
	cost, timed := epochCost{Graph: name, Edges: edges}, s.scaled(timedEpochs)
	epochs := int(warmUpShare*float64(edges)/eventsPerEpoch) + timed
	stream, recordsFile := filepath.Join(s.work, "stream.events"), filepath.Join(s.work, "epochs.jsonl")
	if err := writeFile(stream, func(w *bufio.Writer) { writeStream(w, present(), churn, epochs) }); err != nil {
		return cost, err
	}
	if _, err := peakOf(ctx, nil, s.binary(), "replay", stream, "--epochs", recordsFile,
		"--preload", strconv.Itoa(edges), "--batch", strconv.Itoa(eventsPerEpoch)); err != nil {
		return cost, err
	}
	records, err := readEpochs(recordsFile, 1+epochs)
	if err != nil {
		return cost, err
	}
	var seconds []float64
	for _, record := range records[len(records)-timed:] {
		seconds = append(seconds, record.Seconds)
		cost.Changes += float64(record.Changed) / float64(timed)
		cost.Modularity = record.Modularity
	}
	cost.Seconds = spreadOf(seconds)
	log.Printf("%s edges: %s an epoch", count(edges), duration(cost.Seconds.Mean))

	final := graph{name: name, stem: filepath.Join(s.work, "final")}
	if err := final.write(present()); err != nil {
		return cost, err
	}
	peer, err := s.compare(ctx, final, []method{plm})
	cost.PLM = peer.Timings[plm]
	return cost, err
}

func writeStream(w *bufio.Writer, edges []planted.Edge, churn func(int) []snapshot.Event, epochs int) {
	writeLines(w, "+ ", edges)
	signs := map[snapshot.Op]string{snapshot.Add: "+", snapshot.Remove: "-"}
	for range epochs {
		for _, e := range churn(eventsPerEpoch) {
			fmt.Fprintln(w, signs[e.Op], e.U, e.V)
		}
	}
}

func readEpochs(path string, n int) ([]message.Epoch, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	records, decoder := make([]message.Epoch, n), json.NewDecoder(file)
	for i := range records {
		if err := decoder.Decode(&records[i]); err != nil {
			return nil, fmt.Errorf("epoch record %d of %d: %w", i+1, n, err)
		}
	}
	return records, nil
}
