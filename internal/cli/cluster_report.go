package cli

import (
	"io"
	"slices"
	"time"

	"golang.org/x/text/language"
	textmessage "golang.org/x/text/message"

	"github.com/starling-graph/starling/algo"
	"github.com/starling-graph/starling/internal/message"
)

// A clusterReport is what --report writes.
type clusterReport struct {
	message.Measures
	Density     float64 `json:"density"`
	UpperBound  float64 `json:"upper_bound"`
	ForestBound float64 `json:"forest_bound"`
	SelfLoops   int     `json:"self_loops"`
	ReadSeconds float64 `json:"read_seconds"` // from the file to adjacency arrays
	Seconds     float64 `json:"seconds"`      // from there to the partition, without the bounds
}

func newReport(g *fileGraph, result *algo.Result, took time.Duration) clusterReport {
	m := result.Measures
	return clusterReport{
		Measures: message.Measures{
			Vertices: m.Vertices, Edges: m.Edges, Clusters: m.Clusters, Lambda: m.Lambda,
			Objective: m.Objective, NAssoc: m.NAssoc, NCut: m.NCut, NMod: m.NMod, Modularity: m.Modularity,
		},
		Density: m.Density, SelfLoops: g.selfLoops, ReadSeconds: g.took.Seconds(), Seconds: took.Seconds(),
	}
}

// summarize tells a person what came out. sizes fall.
// The bound covers every number of clusters, so a result with a fixed number is not measured against it.
func (r clusterReport) summarize(w io.Writer, sizes []int, fixedK bool) {
	printer := textmessage.NewPrinter(language.English)
	say := func(format string, a ...any) { _, _ = printer.Fprintf(w, format, a...) }
	say("Graph      %d vertices, %s", r.Vertices, counted(printer, r.Edges, "edge"))
	if r.SelfLoops > 0 {
		say(" (%s skipped)", counted(printer, r.SelfLoops, "self-loop"))
	}
	if len(sizes) == 0 {
		say("\nThere is nothing to cluster.\n")
		return
	}
	say("\nClusters   %d at λ = %.4g\n", r.Clusters, r.Lambda)
	say("Sizes      largest %d (%.1f%% of the vertices), median %d", sizes[0], 100*float64(sizes[0])/float64(r.Vertices), sizes[len(sizes)/2])
	if first := slices.Index(sizes, 1); first >= 0 {
		say(", %s", counted(printer, len(sizes)-first, "singleton"))
	}
	say("\nMeasures   modularity %.4f, normalized cut %.4f, normalized association %.4f\n", r.Modularity, r.NCut, r.NAssoc)
	say("Objective  %.4f; no clustering exceeds %.4f at this λ", r.Objective, r.UpperBound)
	if !fixedK && r.Objective > 0 && r.UpperBound > 0 {
		say(" (%.1f%% of the bound)", 100*r.Objective/r.UpperBound)
	}
	say("\nTime       %.2f s to read, %.2f s to cluster\n", r.ReadSeconds, r.Seconds)
	if fixedK && 10*sizes[0] > 9*r.Vertices && len(sizes) > 1 {
		say("Note       the lowest cut is not a balanced one; --max-cluster-size evens the sizes\n")
	}
}

func counted(printer *textmessage.Printer, n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return printer.Sprintf("%d %s", n, noun)
}
