package cli

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"golang.org/x/text/language"
	textmessage "golang.org/x/text/message"

	"github.com/starling-graph/starling/algo"
)

// A clusterSummary tells a person what came out.
type clusterSummary struct {
	clusterReport
	options algo.Options
	sizes   []int // of the main level's clusters, falling
	hubs    int
}

func (s clusterSummary) print(w io.Writer) {
	printer := textmessage.NewPrinter(language.English)
	say := func(format string, a ...any) { _, _ = printer.Fprintf(w, format, a...) }
	say("Graph      %d vertices, %s", s.Vertices, counted(printer, s.Edges, "edge"))
	if s.SelfLoops > 0 {
		say(" (%s skipped)", counted(printer, s.SelfLoops, "self-loop"))
	}
	if len(s.sizes) == 0 {
		say("\nThere is nothing to cluster.\n")
		return
	}
	say("\nClusters   %d", s.Clusters)
	if hasLambda(s.options.Objective) {
		say(" at λ = %.4g", s.Lambda)
	}
	if s.options.MaxDegree > 0 {
		say(", with %s set apart", counted(printer, s.hubs, "hub"))
	}
	say("\nSizes      largest %d (%.1f%% of the vertices), median %d", s.sizes[0], 100*float64(s.sizes[0])/float64(s.Vertices), s.sizes[len(s.sizes)/2])
	if first := slices.Index(s.sizes, 1); first >= 0 {
		say(", %s", counted(printer, len(s.sizes)-first, "singleton"))
	}
	for i, level := range s.Levels {
		say("\nLevel %-4d %s at λ = %.4g, modularity %.4f", i+1, counted(printer, level.Clusters, "cluster"), level.Lambda, level.Modularity)
	}
	say("\nMeasures   modularity %.4f, normalized cut %.4f, normalized association %.4f\n", s.Modularity, s.NCut, s.NAssoc)
	say("Objective  %s, score %.4f", s.ObjectiveName, s.Score)
	// The bound is loose for large clusters, where a low share would read as a failure.
	if boundApplies(s.options) && s.UpperBound > 0 && s.Score >= s.UpperBound/2 {
		say("; no clustering exceeds %.4f at this λ (%.1f%% of the bound)", s.UpperBound, 100*s.Score/s.UpperBound)
	}
	say("\nFlags      %s\n", s.flags())
	say("Time       %.2f s to read, %.2f s to cluster\n", s.ReadSeconds, s.Seconds)
	if s.options.K > 1 && 10*s.sizes[0] > 9*s.Vertices {
		say("Note       the lowest cut is not a balanced one; --max-cluster-size evens the sizes\n")
	}
	if s.options.Objective == algo.CPM && 2*s.Clusters > s.Vertices {
		say("Note       under cpm a cluster's density must exceed --resolution, here %v; a lower one gives larger clusters\n", s.Resolution)
	}
	if first := slices.IndexFunc(s.sizes, func(size int) bool { return size < s.options.MinClusterSize }); first >= 0 {
		say("Note       %s below --min-cluster-size had no neighbour to join\n", counted(printer, len(s.sizes)-first, "cluster"))
	}
}

func hasLambda(o algo.Objective) bool { return o == algo.Normalized || o == algo.Balanced }

// boundApplies reports whether the search maximised what the bound bounds, with no constraint.
func boundApplies(o algo.Options) bool {
	return o.Objective == algo.Normalized && o.K == 0 && o.MaxDegree == 0 && o.MaxClusterSize == 0 && o.MinClusterSize <= 1
}

// flags are those that give this clustering of this graph again, whatever the defaults would choose.
func (s clusterSummary) flags() string {
	o := s.options
	flags := []string{"--objective " + s.ObjectiveName}
	add := func(needed bool, name string, value any) {
		if needed {
			flags = append(flags, fmt.Sprintf("--%s %v", name, value))
		}
	}
	var levels []string
	for _, level := range s.Levels {
		levels = append(levels, fmt.Sprint(level.Lambda))
	}
	add(o.K > 0, "k", o.K)
	add(hasLambda(o.Objective) && o.K == 0, "lambda", s.Lambda)
	add(!hasLambda(o.Objective), "resolution", s.Resolution)
	add(len(levels) > 0, "levels", strings.Join(levels, ","))
	add(o.Algorithm == algo.Paper, "algorithm", "paper")
	add(o.VertexWeight == algo.UnitWeight, "vertex-weight", "unit")
	add(o.VertexWeight == algo.GivenWeight, "vertex-weight", "given")
	add(o.MinClusterSize > 0, "min-cluster-size", o.MinClusterSize)
	add(o.MaxClusterSize > 0, "max-cluster-size", o.MaxClusterSize)
	add(o.MaxDegree > 0, "max-degree", o.MaxDegree)
	add(o.Effort == algo.BestEffort, "effort", "best")
	add(o.Seed != 0, "seed", o.Seed)
	return strings.Join(flags, " ")
}

func countHubs(g *algo.Graph, maxDegree int) (hubs int) {
	for v := 1; maxDegree > 0 && v < len(g.Offsets); v++ {
		if g.Offsets[v]-g.Offsets[v-1] > maxDegree {
			hubs++
		}
	}
	return hubs
}

func counted(printer *textmessage.Printer, n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return printer.Sprintf("%d %s", n, noun)
}
