package cli

import (
	"context"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/text/unicode/norm"

	"github.com/starling-graph/starling/algo"
	"github.com/starling-graph/starling/config"
	"github.com/starling-graph/starling/internal/format/edgefile"
	"github.com/starling-graph/starling/internal/format/export"
	"github.com/starling-graph/starling/internal/wiring"
	"github.com/starling-graph/starling/snapshot"
)

// graphFlags are those of the commands that cluster a whole file at once.
type graphFlags struct {
	input                 inputFlags
	settings              func() (config.Config, error)
	effort, vertexWeights string
}

func (f *graphFlags) register(cmd *cobra.Command, groups ...config.Group) {
	cmd.Flags().StringVar(&f.effort, "effort", "default", "The `level` of search: default, or best for up to about 20 times the work.")
	cmd.Flags().StringVar(&f.vertexWeights, "vertex-weights", "", "A `file` of vertices and their weights. Implies --vertex-weight given.")
	_ = cmd.RegisterFlagCompletionFunc("effort", cobra.FixedCompletions([]string{"default", "best"}, cobra.ShellCompDirectiveNoFileComp))
	f.input.register(cmd.Flags())
	f.settings = bindSettings(cmd, append(groups, config.Formats, "edge-ttl")...)
}

// resolve returns the settings and the options that they and the flags make.
func (f *graphFlags) resolve(cmd *cobra.Command, path string) (config.Config, algo.Options, error) {
	cfg, err := f.settings()
	stated := cfg.VertexWeight
	if f.vertexWeights != "" {
		cfg.VertexWeight = "given" // before the objective is chosen, which depends on it
	}
	o := wiring.Algo(cfg)
	switch {
	case err != nil:
	case f.effort != "default" && f.effort != "best":
		err = usageErrorf("--effort is %q; it must be default or best", f.effort)
	case f.vertexWeights != "" && stated != cfg.VertexWeight && cmd.Flags().Changed("vertex-weight"):
		err = usageErrorf("--vertex-weights would go unused with --vertex-weight %s", stated)
	case f.vertexWeights == "-" && path == "-":
		err = usageErrorf("the edges and --vertex-weights cannot both come from standard input")
	case f.effort == "best" && o.Algorithm == algo.Paper:
		err = usageErrorf("--effort best needs --algorithm refined")
	default:
		err = f.input.settleTTL(cmd, &cfg)
	}
	if f.effort == "best" {
		o.Effort = algo.BestEffort
	}
	return cfg, o, err
}

// A fileGraph is what a file's events leave behind. Its vertices have
// the keys that the daemon's graph gives them, and so the same clusters.
type fileGraph struct {
	live      namedGraph
	arrays    *algo.Graph
	selfLoops int
	took      time.Duration
}

type namedGraph interface {
	export.Graph
	Lookup(name string) (slot int32, ok bool)
}

func (f *graphFlags) read(cmd *cobra.Command, cfg config.Config, path string) (*fileGraph, error) {
	started := time.Now()
	file, err := f.input.open(cmd, cfg, path)
	if err != nil {
		return nil, err
	}
	g, err := readGraph(cmd.Context(), file, cfg.EdgeTTL)
	if err == nil && f.vertexWeights != "" {
		err = f.weighVertices(cmd, g)
	}
	if err != nil {
		return nil, err
	}
	if a, b := g.lookAlikes(); a != "" {
		printNote(cmd, "%+q and %+q are two vertices, since ids are compared exactly", a, b)
	}
	runtime.GC() // so that clustering reuses what reading has left
	g.took = time.Since(started)
	return g, nil
}

// readGraph builds the arrays of a mere list of edges at once, and applies any other file event by event. It closes the file.
func readGraph(ctx context.Context, file *edgefile.Reader, ttl time.Duration) (*fileGraph, error) {
	if ttl == 0 && file.OnlyAdds() {
		defer file.Close()
		built, err := file.Graph(ctx)
		if err != nil {
			return nil, err
		}
		return &fileGraph{live: built, arrays: (*algo.Graph)(&built.Frozen), selfLoops: built.SelfLoops}, nil
	}
	live, selfLoops := snapshot.NewGraph(snapshot.Options{TTL: ttl, TrustUntil: time.Now()}), 0
	if err := drain(ctx, file, func(events []snapshot.Event) { selfLoops += live.Apply(events).SelfLoops }); err != nil {
		return nil, err
	}
	return &fileGraph{live: live, arrays: (*algo.Graph)(live.FreezeShared()()), selfLoops: selfLoops}, nil
}

func (g *fileGraph) hasEdge(slot int32) bool {
	return g.arrays.Offsets[slot+1] > g.arrays.Offsets[slot]
}

// vertex returns the slot of a name that has an edge.
func (g *fileGraph) vertex(name string) (int32, bool) {
	slot, ok := g.live.Lookup(name)
	return slot, ok && g.hasEdge(slot)
}

// lookAlikes returns two ids that differ only in letter case or Unicode form, if there are any.
func (g *fileGraph) lookAlikes() (a, b string) {
	spelled := map[string]string{} // only ids that folding changes
	for v := range int32(len(g.arrays.Keys)) {
		if !g.hasEdge(v) {
			continue
		}
		name := g.live.Name(v)
		folded := strings.ToLower(norm.NFKC.String(name))
		if folded == name {
			continue
		}
		if _, ok := g.vertex(folded); ok {
			return name, folded
		}
		if other, ok := spelled[folded]; ok {
			return other, name
		}
		spelled[folded] = name
	}
	return "", ""
}

func (f *graphFlags) weighVertices(cmd *cobra.Command, g *fileGraph) error {
	o := f.input.options
	file, err := f.input.openWith(cmd, f.vertexWeights, edgefile.Options{VertexWeights: true, Encoding: o.Encoding, Decimal: o.Decimal, Comments: o.Comments})
	if err != nil {
		return err
	}
	weighed, unknown, missing := make([]bool, len(g.arrays.Keys)), 0, 0
	if g.arrays.VertexWeights == nil {
		g.arrays.VertexWeights = slices.Repeat([]float64{1}, len(weighed))
	}
	err = drain(cmd.Context(), file, func(events []snapshot.Event) {
		for _, e := range events {
			if v, ok := g.vertex(e.U); ok {
				g.arrays.VertexWeights[v], weighed[v] = e.Weight, true
			} else {
				unknown++
			}
		}
	})
	for v, done := range weighed {
		if !done && g.hasEdge(int32(v)) {
			missing++
		}
	}
	if err == nil && unknown+missing > 0 {
		printNote(cmd, "%s: rows that name no vertex of the graph: %d; vertices without a row: %d", f.vertexWeights, unknown, missing)
	}
	return err
}
