package cli

import (
	"strings"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/text/unicode/norm"

	"github.com/starling-graph/starling/algo"
	"github.com/starling-graph/starling/config"
	"github.com/starling-graph/starling/internal/format/edgefile"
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

// A fileGraph is what a file's events leave behind. It goes through the daemon's own
// graph, so that both give a vertex the same key, and so the same cluster.
type fileGraph struct {
	live      *snapshot.Graph
	arrays    *algo.Graph
	selfLoops int
	took      time.Duration
}

func (f *graphFlags) read(cmd *cobra.Command, cfg config.Config, path string) (*fileGraph, error) {
	started := time.Now()
	file, err := f.input.open(cmd, cfg, path)
	if err != nil {
		return nil, err
	}
	g := &fileGraph{live: snapshot.NewGraph(snapshot.Options{TTL: cfg.EdgeTTL, TrustUntil: started})}
	err = drain(cmd.Context(), file, func(events []snapshot.Event) { g.selfLoops += g.live.Apply(events).SelfLoops })
	if err == nil && f.vertexWeights != "" {
		err = f.weighVertices(cmd, g.live)
	}
	if err != nil {
		return nil, err
	}
	g.arrays = (*algo.Graph)(g.live.Freeze())
	g.took = time.Since(started)
	if a, b := lookAlikes(g.live); a != "" {
		printNote(cmd, "%+q and %+q are two vertices, since ids are compared exactly", a, b)
	}
	return g, nil
}

// lookAlikes returns two ids that differ only in letter case or Unicode form, if there are any.
func lookAlikes(g *snapshot.Graph) (a, b string) {
	spelled := map[string]string{} // only ids that folding changes
	for v := range int32(g.Slots()) {
		if g.Degree(v) == 0 {
			continue
		}
		name := g.Name(v)
		folded := strings.ToLower(norm.NFKC.String(name))
		if folded == name {
			continue
		}
		if other, ok := g.Lookup(folded); ok && g.Degree(other) > 0 {
			return name, folded
		}
		if other, ok := spelled[folded]; ok {
			return other, name
		}
		spelled[folded] = name
	}
	return "", ""
}

func (f *graphFlags) weighVertices(cmd *cobra.Command, g *snapshot.Graph) error {
	o := f.input.options
	file, err := f.input.openWith(cmd, f.vertexWeights, edgefile.Options{VertexWeights: true, Encoding: o.Encoding, Decimal: o.Decimal, Comments: o.Comments})
	if err != nil {
		return err
	}
	weighed, unknown := make([]bool, g.Slots()), 0
	missing := g.Vertices()
	err = drain(cmd.Context(), file, func(events []snapshot.Event) {
		for _, e := range events {
			if v, ok := g.Lookup(e.U); !ok || g.Degree(v) == 0 {
				unknown++
			} else if !weighed[v] {
				weighed[v] = true
				missing--
			}
		}
		g.Apply(events)
	})
	if err == nil && unknown+missing > 0 {
		printNote(cmd, "%s: rows that name no vertex of the graph: %d; vertices without a row: %d", f.vertexWeights, unknown, missing)
	}
	return err
}
