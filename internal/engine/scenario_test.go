package engine

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/starling-graph/starling/algo"
	"github.com/starling-graph/starling/snapshot"
)

// TestScenarios runs the files in testdata. Their commands are:
//
//	lambda X, stability X, limit N    settings, which take effect at the next restart or first epoch
//	objective NAME [γ], levels X ...  more settings
//	min-size N, max-degree N          and more
//	+ u v [weight], - u v, drop u     events
//	clique u v ...                    adds all edges among the vertices
//	link u,... v,..., unlink ...      adds or removes all edges between two lists
//	epoch, run, restart               an epoch; a full run and its adoption; a new engine and its first epoch
//
// The last three are followed by their changes, indented, as "previous -> cluster: vertices".
// Those of a finer level begin with its number.
func TestScenarios(t *testing.T) {
	paths, err := filepath.Glob("testdata/*.txt")
	if err != nil || len(paths) == 0 {
		t.Fatalf("no scenarios: %v", err)
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			want, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			if got := play(t, string(want)); got != strings.ReplaceAll(string(want), "\r", "") {
				t.Errorf("the scenario went:\n%s", got)
			}
		})
	}
}

// play returns the script with the changes that it really gave.
func play(t *testing.T, script string) string {
	s := scenario{harness: newHarness(t, refined(-0.5))}
	var out strings.Builder
	for line := range strings.Lines(script) {
		if strings.HasPrefix(line, " ") {
			continue
		}
		out.WriteString(strings.TrimSpace(line) + "\n")
		if words := strings.Fields(line); len(words) > 0 && words[0] != "#" {
			for _, change := range describe(s.do(words[0], words[1:])) {
				out.WriteString("  " + change + "\n")
			}
		}
	}
	return out.String()
}

type scenario struct {
	*harness
	settingsChanged bool
}

func (s *scenario) do(command string, args []string) []Epoch {
	switch command {
	case "epoch":
		if s.number == 0 {
			s.engine, s.settingsChanged = New(s.graph, s.options, Prior{}), false
		}
		return []Epoch{s.epoch()}
	case "run":
		return s.adopt(s.run())
	case "restart":
		s.restart(!s.settingsChanged, !s.graph.Changed())
		s.settingsChanged = false
		return []Epoch{s.epoch()}
	case "lambda":
		s.options.Algo.Lambda, s.settingsChanged = s.parse(args[0]), true
	case "stability":
		s.options.Stability, s.settingsChanged = s.parse(args[0]), true
	case "limit":
		s.options.Algo.MaxClusterSize, s.settingsChanged = int(s.parse(args[0])), true
	case "min-size":
		s.options.Algo.MinClusterSize, s.settingsChanged = int(s.parse(args[0])), true
	case "max-degree":
		s.options.Algo.MaxDegree, s.settingsChanged = int(s.parse(args[0])), true
	case "objective":
		o := &s.options.Algo
		o.Objective = map[string]algo.Objective{"balanced": algo.Balanced, "modularity": algo.Modularity, "cpm": algo.CPM}[args[0]]
		o.Lambda, o.Resolution, s.settingsChanged = 0, s.parse(append(slices.Clip(args), "0")[1]), true
	case "levels":
		s.options.Levels = nil
		for _, arg := range args {
			s.options.Levels = append(s.options.Levels, s.parse(arg))
		}
	default:
		s.edit(command, args)
	}
	return nil
}

func (s *scenario) edit(command string, args []string) {
	switch command {
	case "+":
		s.link(snapshot.Add, args[:1], args[1:2], s.parse(append(slices.Clip(args), "1")[2]))
	case "-", "unlink":
		s.link(snapshot.Remove, strings.Split(args[0], ","), strings.Split(args[1], ","), 0)
	case "link":
		s.link(snapshot.Add, strings.Split(args[0], ","), strings.Split(args[1], ","), 1)
	case "clique":
		s.link(snapshot.Add, args, args, 1)
	case "drop":
		s.graph.Apply([]snapshot.Event{{Op: snapshot.RemoveVertex, U: args[0]}})
	default:
		s.Fatalf("unknown command %q", command)
	}
}

func (s *scenario) link(op snapshot.Op, us, vs []string, weight float64) {
	for _, u := range us {
		for _, v := range vs {
			s.graph.Apply([]snapshot.Event{{Op: op, U: u, V: v, Weight: weight}})
		}
	}
}

func (s *scenario) parse(number string) float64 {
	value, err := strconv.ParseFloat(number, 64)
	if err != nil {
		s.Fatal(err)
	}
	return value
}

// describe lists changes in a fixed order, with the vertices that share a route on one line.
func describe(epochs []Epoch) (lines []string) {
	routes := map[string][]string{}
	for _, epoch := range epochs {
		for i, level := range levelsOf(epoch) {
			for _, a := range level.Changes {
				previous, _ := a.Previous.MarshalJSON()
				cluster, _ := a.Cluster.MarshalJSON()
				route := strings.TrimPrefix(fmt.Sprintf("level %d: %s -> %s:", i, previous, cluster), "level 0: ")
				routes[route] = append(routes[route], a.Vertex)
			}
		}
	}
	for _, route := range slices.Sorted(maps.Keys(routes)) {
		slices.Sort(routes[route])
		lines = append(lines, route+" "+strings.Join(routes[route], " "))
	}
	return lines
}
