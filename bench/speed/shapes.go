//go:build linux

package main

import (
	"bufio"
	"cmp"
	"context"
	"fmt"
	"io"
	"log"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strconv"
)

const shapeEvents = 200_000

// A shape writes a stream of n events, one to a line.
type shape struct {
	name  string
	write func(w io.Writer, n int, random *rand.Rand)
}

// shapes begins with the ordinary one, to which the others are compared.
func shapes() []shape {
	return []shape{
		{"planted", func(w io.Writer, n int, _ *rand.Rand) {
			for _, e := range generate(n/4, n).Edges {
				fmt.Fprintln(w, "+", e[0], e[1])
			}
		}},
		{"path", tree(func(v int, _ *rand.Rand) int { return v - 1 })},
		{"star", tree(func(int, *rand.Rand) int { return 0 })},
		{"random tree", tree(func(v int, random *rand.Rand) int { return random.IntN(v) })},
		{"grid", func(w io.Writer, n int, _ *rand.Rand) {
			side := int(math.Sqrt(float64(n / 2)))
			for i := range n {
				fmt.Fprintln(w, "+", i/2, i/2+[]int{1, side}[i%2])
			}
		}},
		{"random edges with ids", func(w io.Writer, n int, random *rand.Rand) {
			for id := range n {
				fmt.Fprintf(w, `{"op":"add","u":%d,"v":%d,"id":%d}`+"\n", random.IntN(n/4), random.IntN(n/4), id)
			}
		}},
		{"random edges in a window", func(w io.Writer, n int, random *rand.Rand) {
			var window [][2]int
			for range n {
				if len(window) > n/6 {
					fmt.Fprintln(w, "-", window[0][0], window[0][1])
					window = window[1:]
					continue
				}
				u, v := random.IntN(n/20), random.IntN(n/20)
				fmt.Fprintln(w, "+", u, v)
				window = append(window, [2]int{u, v})
			}
		}},
	}
}

func tree(parent func(v int, random *rand.Rand) int) func(io.Writer, int, *rand.Rand) {
	return func(w io.Writer, n int, random *rand.Rand) {
		for v := 1; v <= n; v++ {
			fmt.Fprintln(w, "+", parent(v, random), v)
		}
	}
}

// shapeCost is what it takes to replay one shape.
type shapeCost struct {
	Shape            string
	Events           int
	ProcessorSeconds float64 // of the whole command
	EpochSeconds     float64
	Modularity       float64 // at the end
}

type shapeCosts []shapeCost

func (s *suite) shapes(ctx context.Context) error {
	costs, err := collect(shapes(), func(sh shape) (shapeCost, error) { return s.replayShape(ctx, sh) })
	if err == nil {
		s.results.Shapes = costs
	}
	return err
}

func (s *suite) replayShape(ctx context.Context, sh shape) (shapeCost, error) {
	cost := shapeCost{Shape: sh.name, Events: s.scaled(shapeEvents)}
	stream, recordsFile := filepath.Join(s.work, "stream"), filepath.Join(s.work, "epochs.jsonl")
	if err := writeFile(stream, func(w *bufio.Writer) { sh.write(w, cost.Events, rand.New(rand.NewPCG(1, 0))) }); err != nil {
		return cost, err
	}
	p, err := start(ctx, nil, s.binary(), "replay", stream, "--epochs", recordsFile, "--batch", strconv.Itoa(eventsPerEpoch))
	if err != nil {
		return cost, err
	}
	<-p.exited
	if p.err != nil {
		return cost, p.err
	}
	cost.ProcessorSeconds = (p.cmd.ProcessState.UserTime() + p.cmd.ProcessState.SystemTime()).Seconds()
	log.Printf("%s: %s", sh.name, duration(cost.ProcessorSeconds))
	records, err := readEpochs(recordsFile, (cost.Events+eventsPerEpoch-1)/eventsPerEpoch)
	for _, record := range records {
		cost.EpochSeconds += record.Seconds
		cost.Modularity = record.Modularity
	}
	return cost, err
}

func (costs shapeCosts) target() target {
	ordinary := costs[0]
	worst := slices.MaxFunc(costs[1:], func(a, b shapeCost) int { return cmp.Compare(a.ProcessorSeconds, b.ProcessorSeconds) })
	return target{
		fmt.Sprintf("Replay of %s events: the slowest shape's processor time over that of planted communities", count(worst.Events)),
		worst.Shape + ", " + against(worst.ProcessorSeconds, ordinary.ProcessorSeconds), worst.ProcessorSeconds / ordinary.ProcessorSeconds, atMost(2, "×"),
	}
}

func (costs shapeCosts) rows() (rows [][]string) {
	for _, c := range costs {
		rows = append(rows, []string{c.Shape, count(c.Events), duration(c.ProcessorSeconds), duration(c.EpochSeconds), fmt.Sprintf("%.4f", c.Modularity)})
	}
	return rows
}
